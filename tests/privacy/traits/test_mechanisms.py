import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import special, stats

from dpdask.exact import TRAIT_UNIT, Margin
from dpdask.io.data.matrices import from_array
from dpdask.kernels.traits.counts import count_sums
from dpdask.kernels.traits.order import order_by_trait
from dpdask.kernels.traits.values import value_sums
from dpdask.privacy.noise import SecureNoise, SeededNoise
from dpdask.privacy.traits import sensitivity
from dpdask.privacy.traits.choice import choose_trait_pairs
from tests.privacy.laws import assert_favour
from tests.trait_support import as_numbers, genotypes, scan_of, with_traits

MARGINS = [Margin(5.45, 1e-3), Margin(2.0, 1.0), Margin(5.45, 20.0), Margin(7.0, 1e8)]


def spans(others, traits, group, calls):
    """How far each sum and margin ranges, for each row of `others`, as person 0 is replaced."""
    rows = np.repeat(others, len(calls), axis=0)
    rows[:, 0] = np.tile(calls, len(others))
    levels = np.unique(traits[~np.isnan(traits)])
    orders = [
        order_by_trait(np.append(value, traits[1:]), group)
        for value in [np.nan, -99, *levels, *(levels + 0.01)]
    ]
    statistic, variance = value_sums(rows, group, orders)
    found = [statistic, variance, *(margin.of(statistic, variance) for margin in MARGINS)]
    return np.ptp(np.reshape(found, (len(found), len(orders), len(others), -1)), axis=(1, 3))


LIMITS = np.array(
    [sensitivity.OF_STATISTIC, sensitivity.OF_VARIANCE, *map(sensitivity.of_margin, MARGINS)]
)


@pytest.mark.parametrize("m", [2, 3, 4, 5, 6])
def test_every_small_group_stays_within_the_sensitivities(m):
    values = [np.nan, *range(min(m - 1, 3 if m == 6 else 4))]
    others = np.array([(0, *x) for x in itertools.product(values, repeat=m - 1)])
    calls = [np.nan, *np.arange(-0.5, len(values) - 1, 0.5)]
    largest = np.max(
        [
            spans(others, np.array([0, *y]), np.zeros(m, int), calls).max(axis=1)
            for y in itertools.combinations_with_replacement(values, m - 1)
        ],
        axis=0,
    )
    assert (largest <= LIMITS).all()
    assert largest[0] >= 4 * TRAIT_UNIT - 2
    assert m > 2 or largest[1] == 4 * TRAIT_UNIT


def test_larger_cohorts_with_groups_stay_within_them_and_nearly_reach_the_margins():
    random, largest = np.random.default_rng(0), np.zeros(len(LIMITS))
    for n in [7, 8, 12, 31, 80] * 4:
        group = random.integers(0, random.integers(1, 4), n)
        traits = random.normal(size=n).round(random.integers(0, 2))
        traits[random.random(n) < random.choice([0, 0.3])] = np.nan
        others = random.binomial(2, random.random((40, 1)) ** 3, (40, n)) + 0.0
        others[20:][random.random((20, n)) < 0.2] = np.nan
        found = spans(others, traits, group, [np.nan, 0, 1, 2])
        largest = np.maximum(largest, found.max(axis=1))
    assert (largest <= LIMITS).all()
    assert (largest > 0.3 * LIMITS).all()
    assert largest[2] > sensitivity.OF_STATISTIC  # so V's part of a margin's is needed


def test_the_comparisons_stay_within_their_sensitivity_and_reach_it():
    random, largest = np.random.default_rng(1), 0
    for n in [2, 3, 4, 7, 20] * 6:
        counts = random.choice(random.choice([-1, 0, 1, 2], 2), n).astype(np.int8)
        traits, found = random.integers(0, 3, n) + 0.0, []
        for counts[0], traits[0] in itertools.product([-1, 0, 1, 2], [np.nan, 0, 1, 9]):
            found.append(count_sums(counts[None], order_by_trait(traits, np.zeros(n, int)))[2:, 0])
        moves = (np.array(found)[:, None] - np.array(found)) @ [[1, 0], [2, 1]]  # as D and M₂
        largest = max(largest, np.linalg.norm(moves, axis=2).max())
    assert 0.999 * sensitivity.OF_COMPARISONS < largest <= sensitivity.OF_COMPARISONS


class Remembered:
    """A scan that answers each question once, so that many draws are quick."""

    def __init__(self, scan):
        self.windows, self.scores = scan.windows, scan.cell_scores(MARGIN)
        cells = list(np.ndindex(self.scores.shape))
        self.members = dict(zip(cells, scan.within(cells, MARGIN), strict=True))

    def cell_scores(self, margin):
        return self.scores

    def within(self, cells, margin):
        return map(self.members.get, cells)


MARGIN, RHO = Margin(2.0, 3.0), 8.0
RANDOM = np.random.default_rng(4)
COUNTS, TRAITS = RANDOM.integers(0, 3, (5, 30)), RANDOM.normal(size=(2, 30))
TRAITS[0] += COUNTS[1]
PLACES = [("1", 1), ("1", 2), ("1", 600), ("1", 1100), ("2", 5)]


def exact_law(data, scale):
    """The chance of each result of two draws, from the steps of the method written out."""
    law = Counter()
    first = special.softmax(data.scores / scale)
    for one in data.members:
        touching = {0: [0, 1], 1: [0, 1, 2], 2: [1, 2], 3: [3]}
        removed = [one[1]] if data.windows.are_single else touching[one[1]]
        left = [cell for cell in data.members if cell[0] != one[0] or cell[1] not in removed]
        second = special.softmax([data.scores[cell] / scale for cell in left])
        for other, chance in zip(left, second, strict=True):
            inner = [
                [((f, cell[0]), p) for f, p in zip(fs, special.softmax(ms / scale), strict=True)]
                for cell, (fs, ms) in ((cell, data.members[cell]) for cell in (one, other))
            ]
            for (a, p), (b, q) in itertools.product(*inner):
                law[tuple(sorted([a, b]))] += first[one] * chance * p * q
    return law


def fit(drawn, law):
    assert set(drawn) <= set(law)
    observed, expected = np.array([(drawn[key], law[key] * drawn.total()) for key in law]).T
    pooled = np.where(expected < 5, np.argmin(expected), np.arange(len(law)))
    observed, expected = (
        np.bincount(pooled, each)[np.unique(pooled)] for each in (observed, expected)
    )
    return stats.chisquare(observed, expected).pvalue


@pytest.mark.parametrize(
    ("dataset", "draws", "noise", "runs"),
    [
        (genotypes(COUNTS, PLACES), 4, SeededNoise(0), 2500),
        (from_array(as_numbers(COUNTS).T), 2, SeededNoise(0), 6000),
        (genotypes(COUNTS, PLACES), 4, SecureNoise(), 2400),
    ],
    ids=["windows", "a table", "OpenDP"],
)
def test_draws_follow_the_exact_law_and_not_one_with_another_scale(dataset, draws, noise, runs):
    data = Remembered(scan_of(with_traits(dataset, TRAITS)))
    drawn = Counter(tuple(choose_trait_pairs(data, MARGIN, 2, RHO, noise)) for _ in range(runs))
    scale = 2 * (4 + 2 * (np.sqrt(13) - 3)) * TRAIT_UNIT / np.sqrt(8 * RHO / draws)
    assert fit(drawn, exact_law(data, scale)) > (1e-9 if noise.private else 0.01)
    if noise.private:
        assert_favour(drawn, exact_law(data, scale), exact_law(data, 1.3 * scale))
    else:
        assert fit(drawn, exact_law(data, 1.3 * scale)) < 1e-6


def test_the_draws_stop_when_no_cell_is_left():
    scan = scan_of(with_traits(genotypes(COUNTS[:3], PLACES[:3]), TRAITS))
    chosen = choose_trait_pairs(scan, MARGIN, 4, RHO, SeededNoise(0))
    assert sorted(trait for _, trait in chosen) == [0, 1]
