import warnings

import numpy as np
import pytest

from dpdask import DpdaskWarning
from dpdask.io.reading.dosages import hard_calls
from tests.io.writers import Cohort, lines, write_bgen, write_pgen
from tests.support import read, vcf_of, write


def called(dosages, ploidy, threshold):
    calls = np.empty((len(dosages), 2), np.int8)
    hard_calls(np.array(dosages), np.full(len(dosages), ploidy, np.uint8), threshold, calls)
    return calls.tolist()


@pytest.mark.parametrize("threshold", [0, 0.1, 0.3, 0.499])
def test_an_allele_that_nobody_carries_changes_no_call(threshold):
    dosages = np.append(np.arange(-1000, 3000) / 1000, [np.nan, np.inf, -9, 1e30])[:, None]
    assert called(dosages, 2, threshold) == called(np.pad(dosages, [(0, 0), (0, 1)]), 2, threshold)


def test_the_distance_is_summed_over_the_alleles():
    dosages = [[0.95, 1.04], [0.06, 0.06], [0.06, 0.94], [2, 1], [0, 1.9]]
    assert called(dosages, 2, 0.1) == [[1, 2], [-1, -1], [0, 2], [-1, -1], [2, 2]]


def test_a_haploid_is_judged_on_the_scale_of_a_diploid():
    assert called([[0.04], [0.06], [0.96], [2]], 1, 0.1) == [[0, -2], [-1, -2], [1, -2], [-1, -2]]


def write_ds(stem, cohort):
    rows = zip(cohort.sites, cohort.table.T, strict=True)
    records = lines((*site, *"...", "DS", *row) for site, row in rows).replace("nan", ".")
    return write(stem.with_suffix(".vcf"), vcf_of(cohort.people, *records.splitlines()))


@pytest.mark.parametrize("writer", [write_ds, write_pgen, write_bgen])
def test_the_custodian_is_warned_where_many_dosages_are_lost(tmp_path, writer):
    table = np.tile([0.0, 1.02, 2, 1], (3, 5)).T
    table[:10, 0] = np.nan  # missing, but not for the threshold
    table[0, 1] = 0.6  # one call is not many
    with warnings.catch_warnings(action="error", category=DpdaskWarning):
        read(writer(tmp_path / "a", Cohort.of(table)))
    table[:5, 2] = 0.6
    path = writer(tmp_path / "b", Cohort.of(table))
    with pytest.warns(DpdaskWarning, match=r"such as (22:300|rs2)\).*--hard-call-threshold 0.49"):
        assert np.isnan(read(path)[0][:5, 2]).all()
    with warnings.catch_warnings(action="error", category=DpdaskWarning):
        assert read(path, hard_call_threshold=0.49)[0][:5, 2].tolist() == [1] * 5


@pytest.mark.parametrize(
    ("keys", "uncalled", "warns"),
    [("GT:DS", "./.:0.6", True), ("GT:DP:DS", ".:9:.6", True), ("GT:DP:DS", "./.:9:.", False)],
)
def test_the_custodian_is_warned_where_a_files_writer_lost_many(tmp_path, keys, uncalled, warns):
    site = ("A", "G", *"...", keys)
    rows = [("22", 100 * n, ".", *site, *[uncalled] * n, *["0/1"] * (10 - n)) for n in (1, 2)]
    path = write(tmp_path / "a.vcf", vcf_of(list("abcdefghij"), *lines(rows).splitlines()))
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(path)
    assert sum("22:200) have many people with DS" in str(w.message) for w in caught) == warns
