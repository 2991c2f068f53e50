"""Values that are likely mistakes: what the custodian is told, and what is refused."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal

import dpdask
from tests.io.selection.people_files import NAMED, opened, vcf


def trait_file(folder, values, **labels):
    frame = pd.DataFrame({"id": NAMED, "Y": np.resize(values, 12), **labels})
    frame.to_csv(path := folder / "t.csv", index=False)
    return path


def warnings_of(folder, values, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        opened(vcf(folder), phenotypes=trait_file(folder, values), trait="Y", **options)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([8.54, 6.3, -999, 7.1], "-999"),
        ([-0.5, 0.3, -999.9, 1.1], "-999.9"),
        ([7, 8, -1, 9, 6, -3], "-3,-1"),
        ([0, 1, 2, 3, -1], "-1"),
        ([21.5, 30.2, 44, 99, 888], "99,888"),
        ([1, 2, 3, 7, 9], "7,9"),
        ([1.5, inf, 2.5, -inf, 3.5], "-inf,inf"),
    ],
)
def test_a_likely_code_for_missing_is_named_and_the_advice_works(tmp_path, values, codes):
    (warning,) = warnings_of(tmp_path, values)
    assert warning.endswith(f"--missing={codes}")
    assert warnings_of(tmp_path, values, missing=codes) == []


@pytest.mark.parametrize(
    "values", [[-2, -1, 0, 1, 2], [-1, 0, 1], [40, 77, 88, 95, 99], [-1.5, -1, 0.2, 3], range(10)]
)
def test_ordinary_values_draw_no_warning(tmp_path, values):
    assert warnings_of(tmp_path, list(values)) == []


def test_plinks_codes_draw_a_warning_in_any_file(tmp_path):
    (warning,) = warnings_of(tmp_path, [0, 1, 2, -9])
    assert warning.endswith("--trait Y=2/1")


@pytest.mark.parametrize("true", ["TRUE", "True", "true"])
def test_a_truth_value_matches_in_any_case(tmp_path, true):
    frame = pd.DataFrame({"id": NAMED, "D": [True, False, None] * 4, "ok": np.arange(12) < 6})
    frame.to_excel(book := tmp_path / "t.xlsx", index=False)
    for source in (book, frame):
        dataset = opened(vcf(tmp_path), phenotypes=source, trait=f"D={true}/FALSE", where="ok=TRUE")
        assert_array_equal(dataset.traits.values, [[1, 0, nan] * 2])


@pytest.mark.parametrize(("values", "trait"), [([nan], "Y"), ([1, 2], "Y=1/0"), ([1, 2], "Y=a/b")])
def test_a_trait_with_nothing_to_compare_costs_nothing(tmp_path, cli, values, trait):
    dpdask.Ledger.create(ledger := tmp_path / "ledger", rho=5)
    before = ledger.read_bytes()
    files = vcf(tmp_path), "--phenotypes", trait_file(tmp_path, values), "--ledger", ledger
    run = cli("associate", *files, "--trait", trait, "--rho", 1)
    assert (run.status, run.out, "trait 'Y': no" in run.err) == (2, "", True)
    assert ledger.read_bytes() == before


def test_a_dry_run_describes_the_people_whom_the_run_keeps(tmp_path):
    values = [7, 7, 7, -1, -1, 9.5, inf, nan, 8, 6, 1000, 2000]
    path = trait_file(tmp_path, values, pop=[*"aaaaaabbbb", "alone", "NA"])
    options = {"phenotypes": path, "trait": "Y", "strata": "pop", "rho": 1}
    seen = dpdask.dry_run(dpdask.associate, vcf(tmp_path), **options)
    release = dpdask.associate(vcf(tmp_path), **options)
    assert seen.n_groups == len(release.groups.sizes) == 2
    assert "2 by pop: a (6), b (4); 1 left out for having no label" in str(seen)
    assert "Y: 9 values, 1 missing" in str(seen)
    shown = "Y: from -1 to 9.5; 1 infinite; most often 7 (3), -1 (2)"
    assert shown in str(seen)
    (trait,) = json.loads(seen.to_json())["traits"]
    assert (trait["min"], trait["max"], trait["infinite"]) == (-1, 9.5, 1)
    assert trait["commonest"][:2] == [{"value": 7, "people": 3}, {"value": -1, "people": 2}]
