"""Values on public data that two other implementations agree on."""

import numpy as np
import pytest

import dpdask

CHR22, APOE = "chr22_16.0-16.5Mb.vcf.gz", "common_APOE_1Mb.vcf.gz"
COMPARISONS = 3_133_756


@pytest.fixture(scope="module")
def stores(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stores")
    for name in (CHR22, APOE):
        dpdask.convert(real_data / "1000genomes" / name, folder / name)
    return folder


@pytest.mark.parametrize(
    ("name", "pairs", "largest", "pair", "gap", "rank"),
    [
        (CHR22, 18_656_886, 2_068_405, ("rs2236636", "rs2078653"), 111_906, 10),
        (APOE, 3_681_541, 2_064_384, ("rs203707", "rs203709"), 1_360, 3_835),
    ],
)
def test_exact_values(stores, name, pairs, largest, pair, gap, rank):
    found, whole = dpdask.inspect(stores / name), dpdask.inspect(stores / name, exhaustive=True)
    assert (found.n_pairs, found.top[0].a, found.top[0].b) == (pairs, *pair)
    assert found.top[0].value == largest / COMPARISONS
    assert (found.gaps[0].size, found.gaps[0].rank) == (gap / COMPARISONS, rank)
    assert (found.top, found.gaps) == (whole.top, whole.gaps)
    assert found.pairs_computed < whole.pairs_computed / 5 == pairs / 5


@pytest.mark.parametrize("name", [CHR22, APOE])
def test_lower_bounds(stores, name):
    def median(method):
        options = {"threshold": 0.493, "rho": 1, "method": method}
        runs = [dpdask.relevance_test(stores / name, seed=seed, **options) for seed in range(5)]
        return np.median([run.lower_bound for run in runs])

    assert median("gap") == pytest.approx(0.54, abs=0.01)
    assert median("split") >= 0.62


def test_a_panel_file_is_a_sample_list(stores, real_data):
    (panel,) = (real_data / "1000genomes").glob("*.panel")
    assert dpdask.inspect(stores / APOE, samples=panel).n_samples == 2504


@pytest.mark.parametrize(
    ("group", "n", "largest"), [("healthy", 81, 0.619136), ("cancer", 168, 0.678072)]
)
def test_spectra(real_data, group, n, largest):
    table = real_data / "tables" / "adam2002_subjects.csv"
    found = dpdask.inspect(table, id_column="sample", where=f"group={group}", min_distance=125)
    assert (found.n_samples, found.n_pairs) == (n, 9730)
    assert round(abs(found.top[0].value), 6) == largest
