import numpy as np
import pytest

from dpdask.io.reading.dosages import hard_calls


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
