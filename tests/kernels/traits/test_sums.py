import itertools

import numpy as np
import pytest

from dpdask.exact import TRAIT_UNIT
from dpdask.kernels.traits import order as trait_order
from dpdask.kernels.traits.counts import count_sums
from dpdask.kernels.traits.order import order_by_trait
from dpdask.kernels.traits.panels import WIDTH, genotype_sums
from dpdask.kernels.traits.values import value_sums
from dpdask.support.packed import pack
from tests.trait_support import as_numbers, by_definition

N = 700
TRAITS = {
    "untied": lambda r: r.normal(size=N),
    "short runs": lambda r: r.normal(size=N).round(2),
    "runs of any length": lambda r: r.normal(size=N).round(1),
    "the longest short runs": lambda r: 1.0 * (np.arange(N) // trait_order.MAX_SHORT_RUN),
    "binary": lambda r: 1.0 * (r.random(N) < 0.2),
    "infinite": lambda r: r.choice([-np.inf, 0, -0.0, 1, np.inf], N),
    "constant": lambda r: np.ones(N),
    "absent": lambda r: np.full(N, np.nan),
}
GROUPS = {
    "one": np.zeros(N, int),
    "three": np.arange(N) % 3,
    "couples": np.arange(N) // 2,
    "all sizes": np.sqrt(2 * np.arange(N) + 2.25).round().astype(int) % 30,
    "couples and others": np.where(np.arange(N) % 100 < 60, np.arange(N) // 2, 351),
}


def in_panels(counts, order, piece=100):
    pieces = [pack(counts[at : at + piece]) for at in range(0, len(counts), piece)]
    return np.concatenate(list(genotype_sums(pieces, [order])), axis=2)[:, 0]


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("trait", TRAITS)
def test_all_kernels_give_the_definitions_and_agree_to_the_last_bit(trait, group):
    random, group = np.random.default_rng(0), GROUPS[group]
    y = TRAITS[trait](random)
    counts = random.binomial(2, random.random((WIDTH + 9, 1)), (WIDTH + 9, N)).astype(np.int8)
    counts[::2][random.random(counts[::2].shape) < 0.2] = -1
    counts[1, np.argsort(y)] = np.arange(N) * 3 // N  # the largest score that a block can have
    counts[3], counts[4], counts[5] = 2 - counts[1], -1, 2
    if trait != "the longest short runs":
        y[random.random(N) < 0.1] = np.nan
    order = order_by_trait(y, group)
    sums = in_panels(counts, order)
    assert np.array_equal(sums, value_sums(counts, group, [order])[:, 0])
    measured = count_sums(counts, order)
    assert np.array_equal(sums, measured[:2])
    for row in (0, 1):
        found = measured[:, row]
        expected = by_definition(as_numbers(counts[row]), y, group)
        assert np.abs(found - expected * TRAIT_UNIT).max() <= len(np.unique(group))


def test_any_ordered_values_give_the_definitions():
    random, group = np.random.default_rng(1), np.arange(90) % 4
    table = random.normal(size=(7, 90)).round(1)
    table[random.random(table.shape) < 0.15] = np.nan
    table[2, :9] = [np.inf, -np.inf, 0.0] * 3
    sums = value_sums(table[1:], group, [order_by_trait(table[0], group)])[:, 0]
    expected = [by_definition(x, table[0], group)[:2] for x in table[1:]]
    assert pytest.approx(np.array(expected), abs=1e-6) == sums.T / TRAIT_UNIT


@pytest.mark.parametrize(
    "y", [[1, 2, 3, 4, 5, 6, 7], [0, 0, 1, 1, 1, 2, 3], [0, 1, 0, 0, np.nan, 1, 0]]
)
def test_v_is_the_variance_of_t_over_all_permutations(y):
    y, group = np.array(y, float), np.zeros(7, int)
    counts = np.array([0, 0, 1, -1, 2, 1, 0], np.int8)
    both = np.flatnonzero((counts >= 0) & ~np.isnan(y))
    # Shuffling the calls among those people is the same as shuffling the trait.
    shuffled = np.tile(counts, (len(orders := list(itertools.permutations(both))), 1))
    shuffled[:, both] = counts[np.array(orders)]
    statistic, variance = in_panels(shuffled, order_by_trait(y, group)) / TRAIT_UNIT
    assert statistic.mean() == pytest.approx(0, abs=1e-6)
    assert variance == pytest.approx(statistic.var(), abs=1e-6)
    assert variance.min() > 0.5


def test_a_group_whose_counts_pass_32_bits():
    n = 300_000
    counts = (np.arange(n) * 3 // n).astype(np.int8)[None]
    statistic, variance = in_panels(counts, order_by_trait(1.0 * counts[0], np.zeros(n, int)))
    assert statistic / TRAIT_UNIT == pytest.approx(2 * 3 * (n / 3) ** 2 / (n - 1))
    assert variance / TRAIT_UNIT == pytest.approx(4 * n * (8 / 27) ** 2, rel=1e-4)
