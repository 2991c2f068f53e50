"""Weighted sums of packed calls, against a product of matrices."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array

from dpdask.kernels.traits.copies import CopySums
from dpdask.support.packed import pack


@pytest.mark.parametrize("n", [1, 7, 256, 1301])
@pytest.mark.parametrize(("count", "most"), [(1, None), (3, None), (19, None), (5, 2)])
def test_rare_and_common_alleles_add_up_in_any_pieces_and_a_missing_call_adds_nothing(
    n, count, most
):
    rng = np.random.default_rng(n)
    counts = rng.binomial(2, rng.choice([0, 0.002, 0.4], (150, 1)), (150, n)).astype(np.int8)
    counts[rng.random(counts.shape) < 0.003] = -1
    weights = np.ones((150, count), int) if most else rng.integers(-(10**9), 10**9, (150, count))
    weights *= rng.random(weights.shape) < (0.03 if most else 0.8)
    expected = weights.T @ np.maximum(counts, 0)
    for size in (1, 37, 150):
        adding = CopySums(csr_array(weights), n, most)
        for first in range(0, 150, size):
            adding.add(pack(counts[first : first + size]), first)
        assert_array_equal(adding.sums(), np.minimum(expected, most) if most else expected)
