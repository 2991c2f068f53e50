"""Which pairs, and how strongly: choose on one part of the people, and bound on the other."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdask.exact import CellStatistics, ExactStatistics, Floats
from dpdask.inference.pairs import pvalues
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.jackknife import covariance_of
from dpdask.privacy.budget import Budget, Mechanism, Part
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.pairs.cell_choice import Choice, choose_pairs
from dpdask.privacy.pairs.mechanisms import noisy_counts, noisy_covariance, noisy_statistic

_WHOLE, _QUARTER = Fraction(1), Fraction(1, 4)


class Bound(NamedTuple):
    """One measure of one pair, and how it stands to the threshold."""

    estimate: float
    lower: float
    pvalue: float
    reject: bool


class PairEvidence(NamedTuple):
    """What was learned of one pair. All of it came through a mechanism that was paid for."""

    key: int
    sign: int
    statistic: Bound  # of the kernel, times the sign
    r2: Bound | None


Judge = Callable[[float, pvalues.PValues, float], Bound]


def discover_pairs(
    data: CellStatistics, options: DiscoverOptions, budget: Budget, *, genotypes: bool
) -> list[PairEvidence]:
    """Choose pairs on the first part of the people, and bound them on the second.

    `genotypes` says that the values are counts, and must follow from public facts.
    """
    n, k = data.pairs.scoring.n, min(options.max_pairs, data.cells.count)
    first, second = map(
        data.among, data.pairs.split(budget.noise.chance.permutation, options.n_selection(n))
    )
    rho = budget.spend("pair choice", _WHOLE, Mechanism.EXPONENTIAL, Part.FIRST)
    if options.rare:
        first = first.shrunk(shrinkage(options.threshold))
    chosen = choose_pairs(first, k, rho, budget.noise, genotypes=genotypes, rare=options.rare)
    # Bonferroni's correction, which pays for both signs where the second part picks the sign.
    judge = partial(_judged, options, 2 * k if data.cells.are_pairs else k)
    # The noise of a table for each group adds up, so tau alone is better had as one number.
    if genotypes and (options.measure == "r2" or second.pairs.groups is None):
        return list(_from_tables(second, chosen, k, options, budget, judge))
    return list(_from_statistics(second.pairs, chosen, k, budget, judge))


def shrinkage(threshold: float) -> Fraction:
    """The κ by which `--rare` shrinks tau: √Δ/2, as a fraction that keeps scores whole."""
    return Fraction(math.sqrt(threshold) / 2).limit_denominator(64)


def pay_for_statistics(budget: Budget, k: int) -> tuple[float, float]:
    """Spend the second part's budget without tables: each pair's ρ for its value and variance."""
    return (
        budget.spend("statistics", 1 - _QUARTER, Mechanism.GAUSSIAN, Part.SECOND) / k,
        budget.spend("variances", _QUARTER, Mechanism.GAUSSIAN, Part.SECOND) / k,
    )


def _from_tables(
    data: CellStatistics,
    chosen: list[Choice],
    k: int,
    options: DiscoverOptions,
    budget: Budget,
    judge: Judge,
) -> Iterator[PairEvidence]:
    rho = budget.spend("tables of counts", _WHOLE, Mechanism.GAUSSIAN, Part.SECOND) / k
    exact = data.count_tables(np.array([choice.key for choice in chosen]), options.ploidy)
    scoring = data.pairs.scoring
    sizes = np.array([group.n for group in scoring.groups or [scoring]])
    for (key, sign), counts in zip(chosen, exact, strict=True):
        table = NoisyTables(*noisy_counts(counts, rho, budget.noise), sizes)
        sign = sign or (table.r_sign() if options.measure == "r2" else table.tau_sign())
        tau = judge(table.tau(sign), partial(table.tau_pvalues, sign), 1)
        yield PairEvidence(key, sign, tau, judge(table.r2(), partial(table.r2_pvalues, sign), 1))


def _from_statistics(
    data: ExactStatistics, chosen: list[Choice], k: int, budget: Budget, judge: Judge
) -> Iterator[PairEvidence]:
    scoring, noise = data.scoring, budget.noise
    statistic_rho, variance_rho = pay_for_statistics(budget, k)
    keys = np.array([choice.key for choice in chosen])
    for (key, sign), score, means in zip(
        chosen, data.scores(keys), data.person_means(keys).T, strict=True
    ):
        value, deviation = noisy_statistic(score, scoring, statistic_rho, noise)
        exact = covariance_of(data, means[:, None])
        variance, spread = noisy_covariance(exact, scoring, variance_rho, noise)
        sign = sign or (-1 if value < 0 else 1)
        law = pvalues.normal(Noisy(sign * value, deviation), Noisy(variance[0, 0], spread), scoring)
        estimate = float(np.clip(sign * value, 0, scoring.bound))
        yield PairEvidence(key, sign, judge(estimate, law, scoring.bound), None)


def _judged(
    options: DiscoverOptions, tests: int, estimate: float, law: pvalues.PValues, bound: float
) -> Bound:
    def corrected(at: Floats) -> Floats:
        return np.where(at < estimate, tests * law(at), 1.0)  # no bound passes its estimate

    verdict = pvalues.decide(corrected, options.threshold, options.alpha, bound)
    return Bound(estimate, min(estimate, verdict.lower_bound), verdict.pvalue, verdict.reject)
