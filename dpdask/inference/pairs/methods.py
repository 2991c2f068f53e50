"""The private tests of H0: max |θ| ≤ threshold, and the private search for the pairs above it."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from dpdask.exact import ExactStatistics, Floats, Ints, Scoring
from dpdask.inference.pairs import pvalues
from dpdask.inference.pairs.jackknife import covariance_of
from dpdask.inference.pairs.relevance_options import GapOptions, LocateOptions, RelevanceOptions
from dpdask.privacy.budget import Budget, Mechanism, Part
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.pairs.extremal_set import ExtremalSet, Regulariser, select_extremal_set
from dpdask.privacy.pairs.mechanisms import noisy_covariance, noisy_statistic
from dpdask.privacy.pairs.signed_choice import choose_signed

_WHOLE, _HALF, _QUARTER = Fraction(1), Fraction(1, 2), Fraction(1, 4)
_NO_KEYS = np.empty(0, np.int64)


class Evidence(NamedTuple):
    """What a test learned. All of it came through a mechanism that was paid for."""

    branch: str
    statistic: float
    pvalues: pvalues.PValues
    keys: Ints = _NO_KEYS
    covariance: Floats | None = None


def gather_evidence(data: ExactStatistics, options: RelevanceOptions, budget: Budget) -> Evidence:
    """Run the method that the options name."""
    methods: dict[str, Callable[[ExactStatistics, RelevanceOptions, Budget], Evidence]] = {
        "gap": _gap_test,
        "bootstrap": _bootstrap_test,
        "split": _split_test,
    }
    if options.method in methods:
        return methods[options.method](data, options, budget)
    return _maximum_test(data, options, budget, options.method, _WHOLE)


def locate_pairs(
    data: ExactStatistics, options: LocateOptions, budget: Budget
) -> ExtremalSet | None:
    """The pairs above a stable gap and the threshold, or None if there is no such gap."""
    over = math.floor(
        Fraction(options.threshold) / Fraction(data.scoring.bound) * data.scoring.denominator
    )
    return select_extremal_set(
        data, budget, _WHOLE, _regulariser(options), limit=options.max_pairs, over=over
    )


def chance_gap(scoring: Scoring, alpha: float) -> float:
    """The narrowest gap that chance would hardly open: z(1 − α/2) standard errors, in scores.

    Stable gaps shrink as 1/n and sampling error as 1/√n. That this width keeps the level rests
    on simulation, not on a proof.
    """
    return float(
        -scipy.special.ndtri(alpha / 2) * math.sqrt(scoring.order / scoring.n) * scoring.denominator
    )


def _regulariser(options: GapOptions) -> Regulariser:
    return Regulariser(options.regulariser, options.regulariser_weight or 0.0)


def _gap_test(data: ExactStatistics, options: RelevanceOptions, budget: Budget) -> Evidence:
    """The paper's P-HD-U-TEST."""
    for_selection, for_covariance, for_statistic = options.shares
    limit = max(1, math.ceil(math.log(data.n_candidates)))
    least = chance_gap(data.scoring, options.alpha)
    chosen = select_extremal_set(
        data, budget, for_selection, _regulariser(options), limit=limit, least_gap=least
    )
    if chosen is None:
        return _maximum_test(data, options, budget, options.fallback, 1 - for_selection)

    # These scores lie above a gap wider than t = 2s, so every neighbour has the same signs.
    scores = data.scores(chosen.keys)
    exact = covariance_of(data, data.person_means(chosen.keys) * np.sign(scores))
    rho = budget.spend("covariance", for_covariance, Mechanism.GAUSSIAN)
    covariance, _ = noisy_covariance(exact, data.scoring, rho, budget.noise)
    rho = budget.spend("statistic", for_statistic, Mechanism.GAUSSIAN)
    statistic = noisy_statistic(np.abs(scores).max(), data.scoring, rho, budget.noise)
    law = pvalues.bootstrap(
        statistic, covariance, data.scoring.n, options.alpha, budget.noise.chance
    )
    return Evidence("gap", statistic.value, law, chosen.keys, covariance)


def _maximum_test(
    data: ExactStatistics, options: RelevanceOptions, budget: Budget, branch: str, share: Fraction
) -> Evidence:
    """The noisy maximum over all candidates, against a Gumbel or a Hoeffding bound."""
    scoring, p = data.scoring, data.n_candidates
    statistic = noisy_statistic(
        data.maximum(), scoring, budget.spend("statistic", share, Mechanism.GAUSSIAN), budget.noise
    )
    if branch == "hoeffding" or p < 3:  # ln ln p is negative below 3
        return Evidence("hoeffding", statistic.value, pvalues.hoeffding(statistic, scoring, p))
    gamma = options.gamma or 0.05 * scoring.bound
    return Evidence("gumbel", statistic.value, pvalues.gumbel(statistic, scoring, p, gamma))


def _bootstrap_test(data: ExactStatistics, options: RelevanceOptions, budget: Budget) -> Evidence:
    """The fixed-dimension test, on all candidates in input order."""
    keys = np.sort([data.key(index) for index in range(data.n_candidates)])
    exact = covariance_of(data, data.person_means(keys))
    rho = budget.spend("covariance", _HALF, Mechanism.GAUSSIAN)
    covariance, _ = noisy_covariance(exact, data.scoring, rho, budget.noise)
    rho = budget.spend("statistic", _HALF, Mechanism.GAUSSIAN)
    statistic = noisy_statistic(data.maximum(), data.scoring, rho, budget.noise)
    law = pvalues.bootstrap(
        statistic, covariance, data.scoring.n, options.alpha, budget.noise.chance
    )
    return Evidence("bootstrap", statistic.value, law, keys, covariance)


def _split_test(data: ExactStatistics, options: RelevanceOptions, budget: Budget) -> Evidence:
    """Choose a pair and its sign on half of the people, and test it on the others."""
    first, second = map(
        data.among, data.split(budget.noise.chance.permutation, data.scoring.n // 2)
    )
    rho = budget.spend("pair choice", _WHOLE, Mechanism.EXPONENTIAL, Part.FIRST_HALF)
    key, sign = choose_signed(first, rho, budget.noise)

    keys, scoring = np.array([key]), second.scoring
    rho = budget.spend("statistic", 1 - _QUARTER, Mechanism.GAUSSIAN, Part.SECOND_HALF)
    statistic = noisy_statistic(sign * second.scores(keys)[0], scoring, rho, budget.noise)
    exact = covariance_of(second, second.person_means(keys))
    rho = budget.spend("covariance", _QUARTER, Mechanism.GAUSSIAN, Part.SECOND_HALF)
    variance, deviation = noisy_covariance(exact, scoring, rho, budget.noise)
    law = pvalues.normal(statistic, Noisy(variance[0, 0], deviation), scoring)
    return Evidence("split", statistic.value, law, keys, variance)
