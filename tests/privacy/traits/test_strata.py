"""Each sensitivity within private strata, on neighbours who change stratum or become missing."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from dpdask.compute.checkpoints import Checkpoints
from dpdask.exact import Margin, RiskScores
from dpdask.inference.traits import fit
from dpdask.io.data.traits import Adjustment
from dpdask.kernels.traits.chains import fixed_order
from dpdask.kernels.traits.counts import count_sums
from dpdask.kernels.traits.order import order_in_strata
from dpdask.kernels.traits.values import value_sums
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.noise import SeededNoise
from dpdask.privacy.traits import sensitivity
from dpdask.scan.traits.covariates import CovariateSums
from tests.trait_support import genotypes, scan_of, with_traits

NAN = np.nan


def moves(others, traits, calls):
    """How a stratum's sums move as one person joins it, in any way, or stays out."""
    rows = np.column_stack([np.tile(calls, len(others)), np.repeat(others, len(calls), axis=0)])
    levels, stratum = np.unique(traits), np.zeros(len(traits) + 1, np.int64)
    values = [0, 1] if set(levels) <= {0, 1} else [-99, *levels, *(levels + 0.01)]
    orders = [order_in_strata(np.append(value, traits), stratum) for value in [NAN, *values]]
    if rows.dtype == np.int8:
        t, v, one, two = np.stack([count_sums(rows, order) for order in orders], axis=1)
        sums = np.array([t, v, one + 2 * two, two])
    else:
        sums = value_sums(rows, None, orders)
    return (sums - sums[:, :1]).reshape(len(sums), -1)


def spans(strata, calls):
    """The most that each sum moves as one person leaves one of these strata and one joins one."""
    return np.ptp(
        np.concatenate([moves(x, np.array(y, float), calls) for x, y in strata], axis=1), axis=1
    )


def small_strata(calls, levels):
    for m in range(1, 6):
        others = np.array(list(itertools.product(calls, repeat=m)), calls.dtype)
        for traits in itertools.combinations_with_replacement(levels, m):
            yield others, traits


@pytest.mark.parametrize("binary", [True, False])
def test_genotypes_stay_within_their_sensitivities_and_nearly_reach_them(binary):
    calls, m = np.arange(-1, 3, dtype=np.int8), 200
    traits = np.arange(m) >= m // 2 if binary else np.arange(m) + 2
    patterns = itertools.product(calls, repeat=2)
    halves = np.array([np.repeat(each, m // 2) for each in patterns], np.int8)
    large = [(halves, traits), (halves, np.zeros(m))]
    t, v, apart, two_apart = spans(
        [*small_strata(calls, (0, 1) if binary else (2, 3, 4)), *large], calls
    )
    limits = sensitivity.in_strata(genotypes=True, binary=binary)
    assert 0.95 * limits.statistic < t <= limits.statistic
    assert 0.3 * limits.variance < v <= limits.variance
    assert 0.95 * limits.comparisons < np.hypot(apart, two_apart) <= limits.comparisons


@pytest.mark.parametrize("binary", [True, False])
def test_any_values_stay_within_theirs(binary):
    calls, m = np.array([NAN, -1, 0, 0.5, 1, 999]), 200
    traits = np.arange(m) >= m // 2 if binary else np.arange(m) + 2
    large = np.array([np.arange(m), np.arange(m)[::-1], np.zeros(m)]), traits
    small = small_strata(np.array([NAN, 0, 1]), (0, 1) if binary else (2, 3, 4))
    t, v = spans([*small, large, (large[0], np.zeros(m))], calls)
    limits = sensitivity.in_strata(genotypes=False, binary=binary)
    assert 0.95 * limits.statistic < t <= limits.statistic
    assert v <= limits.variance


def test_the_scans_answers_stay_within_them_as_a_person_changes_label_band_or_anything():
    random, n = np.random.default_rng(0), 14
    limits = sensitivity.in_strata(genotypes=True, binary=False)
    margin = Margin(5.0, 0.5, (9.0, 1.0))
    scores = RiskScores(np.eye(1), np.array([[0.5], [0.0]]), np.array(margin.factors))
    claimed = [
        limits.statistic,
        limits.variance,
        limits.comparisons,
        sensitivity.OF_FREQUENCY,
        sensitivity.OF_PEOPLE,
        sensitivity.OF_CASES_AND_CONTROLS,
        sensitivity.of_margin(margin, limits),
    ]

    def draw(size):
        values = [
            [-1, 0, 0, 0, 1, 2],
            [NAN, 0, 0, 1, 1, 2],
            [-1, 0, 0, 0, 1],
            [NAN, 1e13, 0, 0, 0, 1, 1, 3],
        ]
        return np.array([random.choice(each, size) for each in values])

    def answers(people):
        counts, trait, labels, covariate = people
        dataset = with_traits(genotypes([counts]), [trait, -trait], np.arange(n) % 7 == 6)
        adjustment = Adjustment(labels.astype(np.int64), ("x",), covariate[None])
        scan = scan_of(replace(dataset, traits=replace(dataset.traits, adjustment=adjustment)))
        sums, counted = (scan := scan.banded(scores)).sums([(0, 0)]), scan.people()[0]
        return [
            sums.statistic,
            sums.variance,
            np.append(sums.one_apart + 2 * sums.two_apart, sums.two_apart),
            np.ravel(sensitivity.minor_count_and_side(sums.counted, sums.others)),
            counted.sum(),
            counted,
            scan.cell_scores(margin)[0],
        ]

    largest = np.zeros(len(claimed))
    for _ in range(12):
        people, found = draw(n), []
        for _ in range(10):
            people[:, :1] = draw(1)
            found.append(answers(people))
        for one, other in itertools.combinations(found, 2):
            moved = [np.linalg.norm(a - b) for a, b in zip(one, other, strict=True)]
            largest = np.maximum(largest, np.divide(moved, claimed))
    assert (largest <= 1).all()
    assert (largest > 0.2).all()
    assert largest[-1] * claimed[-1] > limits.statistic  # so λV's part of a margin's is needed


def fit_moves(one, other):
    """How far each of the fit's sums is apart on two cohorts, over its sensitivity."""

    def answers(covariates, trait, stratum):
        sums = CovariateSums(covariates, trait[None], stratum, Checkpoints())
        basis, weights = np.eye(d := len(covariates)), np.eye(d)[-1] / 50
        return [
            np.append(*sums.differences()) / sensitivity.of_differences(d),
            sums.products(basis, 1.0) / sensitivity.OF_PRODUCTS,
            sums.pairs(0, fit.REACH) / sensitivity.of_pairs(fit.REACH),
            sums.gradient(0, fit.REACH, basis, 1.0, weights) / sensitivity.of_gradient(fit.REACH),
        ]

    return np.array(
        [np.linalg.norm(a - b) for a, b in zip(answers(*one), answers(*other), strict=True)]
    )


def test_the_fits_sums_stay_within_theirs_as_a_person_changes_stratum_or_becomes_missing():
    random, largest = np.random.default_rng(0), np.zeros(4)
    for n in [2, 3, 10, 40, 40, 150] * 40:
        covariates = random.choice(
            [0, 0.1, 1, -30, 70, 1e11], (2, n), p=random.dirichlet([0.5] * 6)
        )
        one = covariates, random.choice([NAN, 0, 0, 1, 1, 2], n), random.integers(-1, 2, n)
        other, person = [each.copy() for each in one], random.integers(n)
        other[0][:, person], other[1][person] = (
            99 * random.normal(size=2),
            random.choice([NAN, -1, 3]),
        )
        other[2][person] = random.integers(-1, 3)
        largest = np.maximum(largest, fit_moves(one, other))
    assert (largest <= 1).all()
    assert (largest > 0.3).all()


def test_a_person_between_two_unlike_halves_of_each_stratum_nearly_reaches_them():
    side, order = fit.REACH, fixed_order(4 * fit.REACH + 1)

    def cohort(first, second, own):
        """Two strata's halves before and after the person, each as (x, y, trait)."""
        rows = [*[first[0], second[0]] * side, own[:3], *[first[1], second[1]] * side]
        strata = [*[0, 1] * side, own[3], *[0, 1] * side]
        people = np.array(rows, float)[np.argsort(order)]
        return people[:, :2].T, people[:, 2], np.array(strata)[np.argsort(order)]

    def moved(first, second, leaving, joining):
        return fit_moves(cohort(first, second, (*leaving, 0)), cohort(first, second, (*joining, 1)))

    along, across = [(0, 0, 0), (2, 0, 0)], [(0, 0, 0), (0, 2, 0)]
    products = moved(across, along, (40, 1, 0), (1, 40, 0))[1]
    differences = moved(
        [(0, 0, 0), (1, 1, 0)], [(0, 0, 0), (20, 20, 0)], (25, 25, 0), (1.5, 1.5, 0)
    )[0]
    pairs = moved([(0, 0, 0)] * 2, [(0, 0, 0), (0, 0, 1)], (0, 0, 1), (0, 0, 0))[2]
    gradient = moved([(0, 0, 0), (-2, 0, 1)], [(0, 0, 0), (2, 0, 1)], (9, 0, 2), (-9, 0, 2))[3]
    assert 0.99 < products <= 1
    assert 0.8 < gradient <= 1
    assert 0.5 < min(differences, pairs) <= max(differences, pairs) <= 1


@pytest.mark.parametrize(("n", "traits", "share"), [(100, 1, 0.5), (4000, 2, 0.3), (10**5, 3, 0.2)])
def test_the_noise_that_the_fit_draws_adds_up_to_what_it_paid(n, traits, share):
    class Counting(SeededNoise):
        def _gaussian(self, values, deviation):
            drawn.append((len(values), deviation))
            return super()._gaussian(values, deviation)

    random, drawn, d = np.random.default_rng(0), [], 3
    people = random.normal(size=(d, 50)), random.normal(size=(traits, 50)), np.zeros(50, np.int64)
    paid = fit.pay_to_fit(budget := Budget(2, 1e-6, Counting(0)), n, d, traits)
    fit.fit_scores(CovariateSums(*people, Checkpoints()), n, traits, paid, budget.noise)
    of_size = {
        41 * d + 1: sensitivity.of_differences(d),
        d * d: sensitivity.OF_PRODUCTS,
        2: sensitivity.of_pairs(fit.REACH),
        d: sensitivity.of_gradient(fit.REACH),
    }
    spent = sum((of_size[size] / deviation) ** 2 / 2 for size, deviation in drawn)
    assert 2 * share * (1 - 1e-9) < spent <= 2 * share
    assert float(budget.unspent) == pytest.approx(1 - share)


def test_each_group_has_the_whole_budget_only_if_nothing_else_is_spent():
    def spend(budget, share=Fraction(1)):
        return budget.spend("sums", share, Mechanism.GAUSSIAN)

    first, second = (whole := Budget(1, 1e-6, SeededNoise(0))).apart(["a", "b"])
    assert spend(first) == spend(second) == 1
    assert [step.people for step in whole.statement().steps] == ["all"]
    for again in (
        lambda: spend(whole, Fraction(1, 9)),
        lambda: whole.apart(["a"]),
        lambda: first.apart(["c"]),
    ):
        with pytest.raises(RuntimeError):
            again()
