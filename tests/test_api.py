import math
import subprocess
import sys

import allel
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr

import dpdask
from dpdask.inference.pairs.relevance_options import METHODS
from tests import support

TABLE = support.genotypes(60, 9, missing=0.05)
SEEDED = {"threshold": 0.3, "rho": 1, "seed": 0}


def values(inspection):
    return [pair.value for pair in inspection.top]


def test_every_public_name_exists():
    assert all(hasattr(dpdask, name) for name in dpdask.__all__)
    assert not hasattr(dpdask, "nothing")


def test_every_form_of_one_table_gives_one_result(tmp_path):
    calls = np.array([[0, 0], [0, 2], [1, 1], [-1, -1]])[np.nan_to_num(TABLE.T, nan=3).astype(int)]
    np.save(tmp_path / "a.npy", TABLE)
    zarr.save_array(tmp_path / "plain.zarr", TABLE)
    dpdask.convert(tmp_path / "a.npy", tmp_path / "ours.zarr")
    forms = [
        TABLE.tolist(),
        3.5 * TABLE - 1,
        np.ma.masked_equal(np.nan_to_num(TABLE, nan=9).astype(int), 9),
        pd.DataFrame(TABLE).astype("Int8"),
        da.from_array(TABLE, chunks=(7, 4)),
        allel.GenotypeArray(calls),
        *(tmp_path / name for name in ("a.npy", "plain.zarr", "ours.zarr")),
    ]
    expected = dpdask.relevance_test(TABLE, **SEEDED)
    for form in forms:
        assert dpdask.inspect(form, top=36) == dpdask.inspect(TABLE, top=36)
        assert dpdask.relevance_test(form, **SEEDED) == expected


def test_a_data_frame_has_names_ids_and_labels():
    frame = pd.DataFrame(TABLE, columns=list("abcdefghi")).assign(group=["x", "y"] * 30)
    with pytest.raises(dpdask.DpdaskError, match="'group' is not numeric"):
        dpdask.inspect(frame)
    found = dpdask.inspect(frame, where={"group": "y"}, ignore_columns=["a"])
    assert values(found) == values(dpdask.inspect(TABLE[1::2, 1:]))
    assert found.top[0].a in "bcdefgh"
    with pytest.raises(dpdask.DpdaskError, match="duplicate sample"):
        dpdask.inspect(frame, id_column="group")


def test_a_script_needs_no_main_guard_and_starts_no_cluster(tmp_path):
    script = support.write(
        tmp_path / "script.py",
        "import sys, numpy, dpdask\n"
        "release = dpdask.relevance_test(numpy.eye(30), threshold=0.5, rho=1)\n"
        "print(release.n_pairs, 'distributed' in sys.modules)\n",
    )
    assert subprocess.check_output([sys.executable, script]) == b"435 False\n"


class Concordance:
    order, bound = 2, 1.0

    def __call__(self, x, y):
        return 5 * np.sign(x[:, 0] - x[:, 1]) * np.sign(y[:, 0] - y[:, 1])  # clipped to the bound


@pytest.mark.parametrize("method", METHODS)
def test_a_users_kernel_and_a_users_vector_match_the_built_in_one(method):
    table = support.with_strong_pairs(60, 5)
    i, j = np.triu_indices(5, 1)

    def vector(rows, entries):
        signs = np.sign(rows[:, 0] - rows[:, 1])
        return signs[:, i[entries]] * signs[:, j[entries]]

    options = {"threshold": 0.2, "rho": 1e6, "seed": 1, "method": method}
    built_in = dpdask.relevance_test(table, **options)
    custom = dpdask.relevance_test(table, kernel=Concordance(), **options)
    general = dpdask.relevance_test_vector(table, vector, order=2, bound=1, size=10, **options)
    for result in (custom, general):
        assert result.branch == built_in.branch == method
        assert result.statistic == pytest.approx(built_in.statistic, abs=1e-3)
        assert result.lower_bound == pytest.approx(built_in.lower_bound, abs=0.02)
    assert custom.pairs == built_in.pairs
    assert [(str(i[int(k)]), str(j[int(k)])) for (k,) in general.pairs] == list(built_in.pairs)


def test_a_long_vector_of_means_on_a_cluster(monkeypatch):
    table = np.random.default_rng(0).uniform(-1, 1, (300, 2500))
    table[:, 2222] = -0.9
    options = {"order": 1, "bound": 1, "size": 2500, "threshold": 0.5, "rho": 5, "seed": 0}
    here = dpdask.relevance_test_vector(table, lambda rows, k: rows[:, 0, k], **options)
    assert (here.pairs, here.reject) == ((("2222",),), True)
    monkeypatch.setattr("dpdask.compute.job._WORTH_A_CLUSTER_SECONDS", 0)
    assert dpdask.relevance_test_vector(table, lambda rows, k: rows[:, 0, k], **options) == here


def test_other_kernels_run_on_genotypes(tmp_path):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(TABLE))
    for options, term, order in [
        ({"kernel": "spearman"}, support.spearman_term, 3),
        ({"kernel": "covariance", "bounds": (0, 3)}, support.covariance_term, 2),
    ]:
        (top,) = dpdask.inspect(vcf, top=1, **options).top
        x, y = TABLE[:, int(top.a[2:])], TABLE[:, int(top.b[2:])]
        assert top.value == pytest.approx(support.u_statistic(term, order, x, y))
        assert (
            dpdask.relevance_test(vcf, **SEEDED, **options).options["kernel"] == options["kernel"]
        )


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.zeros(5), {}, "samples × features"),
        ([[1, 2], [3]], {}, "not rectangular"),
        (np.array([["a", "b"]] * 5), {}, "real numbers"),
        (TABLE[:2], {}, "too few samples"),
        (TABLE[:5], {"method": "split"}, "too few samples"),
        (TABLE[:, :1], {}, "fewer than two features"),
        (np.zeros((9, 26)), {"method": "bootstrap"}, "at most 300 pairs"),
        (TABLE, {"rho": math.inf}, "rho must be"),
        (TABLE, {"rho": "1"}, "rho must be"),
        (TABLE, {"min_distance": 9}, "no two features"),
        (TABLE, {"min_distance_bp": 9}, "positions"),
        (TABLE, {"region": "22"}, "positions"),
        (TABLE, {"kernel": "covariance"}, "bounds"),
        (TABLE, {"kernel": "covariance", "bounds": (1, 1)}, "bounds"),
        (TABLE, {"regulariser": "linear"}, "weight"),
        (TABLE, {"budget_shares": (1, 0, 1)}, "budget_shares"),
    ],
)
def test_nonsense_is_refused_with_its_cause(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        dpdask.relevance_test(data, **{**SEEDED, **options})


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="regoin"):
        dpdask.relevance_test(TABLE, regoin="22", **SEEDED)
