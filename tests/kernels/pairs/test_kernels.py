import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from dpdask import DpdaskError
from dpdask.inference.pairs.jackknife import jackknife_covariance
from dpdask.kernels.pairs.covariance import Covariance
from dpdask.kernels.pairs.custom import CustomKernel
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.spearman import Spearman
from tests import support


class Product:
    order, bound = 1, 4.0

    def __call__(self, x, y):
        return x[:, 0] * y[:, 0]


def product_term(x, y):
    return np.clip(np.nan_to_num(x[0] * y[0]), -4, 4)


KERNELS = {
    "kendall": (Kendall(), support.kendall_term),
    "spearman": (Spearman(), support.spearman_term),
    "covariance": (Covariance(0, 3), support.covariance_term),
    "custom": (CustomKernel(Product()), product_term),
}
cells = st.sampled_from([0, 1, 2, 2.5, -1, 7, np.nan]) | st.floats(-4, 4, width=16)
features = st.integers(5, 11).flatmap(
    lambda n: arrays(float, (3, n), elements=cells, fill=st.nothing())
)


def all_scores(kernel, values):
    prepared = kernel.prepare(values)
    return kernel.scores(prepared, prepared)


def as_counts(table):
    return np.nan_to_num(table.T, nan=-1).astype(np.int8, order="C")


@pytest.mark.parametrize("name", KERNELS)
@given(values=features)
def test_scores_equal_the_mean_over_all_subsets(name, values):
    kernel, term = KERNELS[name]
    expected = [[support.u_statistic(term, kernel.order, x, y) for y in values] for x in values]
    found = all_scores(kernel, values) * kernel.scoring(values.shape[1]).unit
    np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("name", KERNELS)
@given(values=features)
def test_the_jackknife_equals_leaving_each_person_out(name, values):
    kernel, term = KERNELS[name]
    n, pairs = values.shape[1], [[0, 1], [0, 2], [1, 2]]

    def vector(columns):
        return np.array([support.u_statistic(term, kernel.order, *columns[p]) for p in pairs])

    changes = np.array([vector(np.delete(values, i, 1)) - vector(values) for i in range(n)])
    means = np.column_stack([kernel.person_means(values[pair]) for pair in pairs])
    found = jackknife_covariance(means, kernel.order)
    np.testing.assert_allclose(found, (n - 1) * changes.T @ changes, atol=1e-8)


@pytest.mark.parametrize("name", ["kendall", "spearman"])
@given(values=features)
def test_no_score_passes_a_ceiling(name, values):
    kernel, _ = KERNELS[name]
    ceilings = kernel.ceilings(values)
    assert (np.abs(all_scores(kernel, values)) <= np.minimum.outer(ceilings, ceilings)).all()
    complete = np.nan_to_num(values)
    assert (kernel.ceilings(complete) == np.diag(all_scores(kernel, complete))).all()


@given(
    n=st.sampled_from([2, 3, 63, 64, 65, 255, 256, 257]),
    seed=st.integers(0, 999),
    missing=st.sampled_from([0, 0.002, 0.3, 1]),
)
def test_bit_planes_equal_the_definition(n, seed, missing):
    table = support.genotypes(n, 12, seed, missing)
    expected = support.kendall_scores(table)
    assert (all_scores(GenotypeKendall(), as_counts(table)) == expected).all()
    assert (GenotypeKendall().ceilings(as_counts(table)) == np.diag(expected)).all()


@pytest.mark.parametrize("n", [1023, 1024, 1025, 16_384, 40_000])
@pytest.mark.parametrize("decimals", [0, 3, 12])
def test_ranks_agree_with_scipy_at_every_depth_of_the_sort(n, decimals):
    rng = np.random.default_rng(n)
    values = (rng.normal(size=(2, n)) + rng.normal(size=n)).round(decimals)
    values[1, rng.random(n) < 0.1 * (decimals == 3)] = np.nan
    x, y = values[:, ~np.isnan(values[1])]
    untied = [
        math.comb(len(v), 2) - sum(math.comb(c, 2) for c in np.unique_counts(v).counts)
        for v in (x, y)
    ]
    expected = round(stats.kendalltau(x, y).statistic * math.sqrt(untied[0] * untied[1]))
    assert all_scores(Kendall(), values)[[0, 1], [1, 0]].tolist() == [expected, expected]


def test_200000_people_do_not_overflow():
    third = 66_667
    x = np.repeat(np.array([0, 1, 2], np.int8), third)
    values = np.stack([x, 2 - x, np.ones_like(x)])
    expected = 3 * third**2 * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    assert expected.max() > 2**33
    assert (all_scores(GenotypeKendall(), values) == expected).all()
    assert (all_scores(Kendall(), values) == expected).all()
    assert all_scores(Spearman(), values)[0, 0] == 2 * (
        math.comb(len(x), 3) - 3 * math.comb(third, 3)
    )


def test_the_spearman_kernel_is_bounded_by_one():
    triples = np.array(list(itertools.product([0, 1, 2, np.nan], repeat=3))).T
    assert np.abs(support.spearman_term(triples[:, :, None], triples[:, None])).max() == 1


def test_covariance_is_numpys_and_the_same_in_any_tile():
    values = np.random.default_rng(0).uniform(0, 3, (37, 500))
    kernel = Covariance(0, 3)
    scores, prepared = all_scores(kernel, values), kernel.prepare(values)
    np.testing.assert_allclose(scores * kernel.scoring(500).unit, np.cov(values), atol=1e-10)
    assert (scores == scores.T).all()
    assert (kernel.scores(prepared[3:4], prepared[5:18]) == scores[3:4, 5:18]).all()


def test_a_custom_kernel_of_the_wrong_shape_or_size_is_refused():
    class Wrong(Product):
        def __call__(self, x, y):
            return 1.0

    with pytest.raises(DpdaskError, match="returned shape"):
        all_scores(CustomKernel(Wrong()), np.zeros((2, 5)))
    Wrong.order = 5
    with pytest.raises(DpdaskError, match="limit"):
        CustomKernel(Wrong()).scoring(1000)


CHECK = """
import gc
gc.disable()
import numpy as np
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.kendall import Kendall
from tests import support
table = support.genotypes(1100, 6, missing=0.0005)
for kernel in GenotypeKendall(), Kendall():
    prepared = kernel.prepare(np.nan_to_num(table.T, nan=-1).astype(np.int8))
    assert (kernel.scores(prepared, prepared) == support.kendall_scores(table)).all()
from tests.kernels.pairs.test_bounds import assert_hands_over_what_reaches
from tests.kernels.pairs.test_carriers import listed
values = support.linked(1100, 40, 0, missing=0.01)
assert (listed(values, values) == support.from_tables(values, values)).all()
assert_hands_over_what_reaches(values, values, 200_000)
print("equal")
"""


def test_the_oldest_cpu_and_an_unwritable_cache_give_the_same_scores():
    oldest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": os.devnull}
    printed = subprocess.check_output(
        [sys.executable, "-c", CHECK], env={**os.environ, **oldest}, cwd=support.ROOT
    )
    assert printed == b"equal\n"


@given(
    n=st.integers(1, 70) | st.sampled_from([127, 129, 255, 256, 257, 263, 511, 513, 600]),
    seed=st.integers(0, 999),
    missing=st.sampled_from([0, 0.01, 0.4]),
)
def test_features_sorted_side_by_side_equal_the_definition(n, seed, missing):
    rng = np.random.default_rng(seed)
    spread = rng.choice([0, 0.3, 3, 100, 1e9], (35, 1))
    values = (spread * rng.normal(size=(35, n))).round()
    values[1], values[2] = values[0], -values[0]
    values[rng.random(values.shape) < missing * rng.integers(0, 4, (35, 1))] = np.nan
    signs = [np.nan_to_num(np.sign(row - row[:, None])).astype(np.int8) for row in values]
    expected = [[(x * y).sum() // 2 for y in signs] for x in signs[:3]]
    ranked = Kendall().prepare(values)
    assert Kendall().scores(ranked[:3], ranked).tolist() == expected
    assert Kendall().scores(ranked, ranked[:3]).T.tolist() == expected


@pytest.mark.parametrize("n", [2049, 8200, 32_766, 32_767, 32_768, 100_001])
def test_the_most_inversions_overflow_no_count(n):
    rising = np.arange(n, dtype=float)
    lacking = np.where(rising < 5, np.nan, -rising)
    values = np.stack([rising, -rising, lacking, np.zeros(n)])
    pairs = math.comb(n, 2)
    assert all_scores(Kendall(), values)[0].tolist() == [pairs, -pairs, -math.comb(n - 5, 2), 0]
