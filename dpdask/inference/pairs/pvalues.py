"""P-values as functions of the threshold. Every input is noisy or public, so they cost nothing."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from dpdask.exact import Floats, Scoring
from dpdask.privacy.mechanisms import Noisy

PValues = Callable[[Floats], Floats]

GRID_STEPS = 200
_VARIANCE_MARGIN = 1.28  # noise deviations added to a noisy variance
_DRAWS_AT_ONCE = 10_000
# Trapezoid rules, which converge fast on such smooth, quickly falling densities.
_NORMAL_NODES = np.linspace(-9, 9, 73)
_GUMBEL_NODES = np.linspace(-4, 36, 161)


class Verdict(NamedTuple):
    """What the p-values say at one threshold, and the curve of them all."""

    reject: bool
    pvalue: float
    lower_bound: float
    curve: list[tuple[float, float]]


def decide(pvalues: PValues, threshold: float, alpha: float, bound: float) -> Verdict:
    """The decision, the curve and the lower bound, which cannot contradict each other.

    A threshold is rejected only if all smaller ones are, which can only lower the level.
    """
    steps = np.arange(GRID_STEPS + 1) / GRID_STEPS * bound
    grid = np.union1d(steps, [threshold])
    curve = np.maximum.accumulate(np.clip(pvalues(grid), 0, 1))
    first_kept = int(np.searchsorted(curve, alpha, side="right"))
    low, high = grid[max(0, first_kept - 1)], grid[min(first_kept, len(grid) - 1)]
    for _ in range(6 if low < high else 0):
        finer = np.linspace(low, high, 17)
        kept = np.append(pvalues(finer[1:-1]) > alpha, True)
        low, high = finer[kept.argmax()], finer[kept.argmax() + 1]
    pvalue = float(curve[np.searchsorted(grid, threshold)])
    points = list(zip(grid.tolist(), curve.tolist(), strict=True))
    return Verdict(pvalue <= alpha, pvalue, float(high), points)


def hoeffding(statistic: Noisy, scoring: Scoring, p: int) -> PValues:
    """P-values by a union bound on sub-Gaussian errors. They hold for any n and distribution."""
    variance = statistic.deviation**2 + sum(
        (scoring.share(term) * term.bound) ** 2 / (term.n // term.order) for term in scoring.terms
    )
    return lambda at: 2 * p * np.exp(-(np.maximum(statistic.value - at, 0) ** 2) / (2 * variance))


def gumbel(statistic: Noisy, scoring: Scoring, p: int, gamma: float) -> PValues:
    """P-values by an extreme-value bound on the maximum of p errors, plus the privacy noise."""
    a = math.sqrt(2 * math.log(p))
    b = a - (math.log(math.log(p)) + math.log(4 * math.pi)) / (2 * a)
    root_n, deviation = math.sqrt(scoring.n), statistic.deviation
    normal_weights = _normalised(np.exp(-(_NORMAL_NODES**2) / 2))
    gumbel_weights = _normalised(np.exp(-_GUMBEL_NODES - np.exp(-_GUMBEL_NODES)))

    def pvalues(at: Floats) -> Floats:
        excess = (statistic.value - at - scoring.bound * b / root_n)[:, None]
        spread = np.sqrt(scoring.bound**2 - np.maximum(at - gamma, 0) ** 2)[:, None] / (a * root_n)
        # Integrate over the narrower of the two laws, so that the integrand is smooth.
        with np.errstate(all="ignore"):
            tails = -np.expm1(-np.exp((deviation * _NORMAL_NODES - excess) / spread))
        over_gumbel = (
            scipy.special.ndtr((spread * _GUMBEL_NODES - excess) / deviation) @ gumbel_weights
        )
        return np.where(spread[:, 0] > deviation, tails @ normal_weights, over_gumbel)

    return pvalues


def bootstrap(
    statistic: Noisy, covariance: Floats, n: int, alpha: float, chance: np.random.Generator
) -> PValues:
    """P-values by simulating max |N(0, ζ/n)| plus the statistic's noise: the paper's HQU and QU."""
    variances, axes = np.linalg.eigh(covariance / n)
    root = axes * np.sqrt(np.maximum(variances, 0))  # a noisy covariance may be indefinite
    wanted = min(max(2000, math.ceil(100 / alpha)), 1_000_000)
    sizes = np.diff([*range(0, wanted, _DRAWS_AT_ONCE), wanted])
    maxima = [np.abs(chance.standard_normal((m, len(root))) @ root.T).max(axis=1) for m in sizes]
    draws = np.concatenate(maxima) + chance.normal(0, statistic.deviation, wanted)
    return empirical(statistic.value, draws)


def empirical(statistic: float, errors: Floats) -> PValues:
    """P-values from simulated errors of the statistic."""
    draws = np.sort(errors)
    return lambda at: (1 + len(draws) - np.searchsorted(draws, statistic - at)) / (len(draws) + 1)


def normal(statistic: Noisy, variance: Noisy, scoring: Scoring) -> PValues:
    """P-values of one signed U-statistic, from its noisy jackknife variance.

    Under the hypothesis that variance is at most r(L² − Δ²), within groups too.
    """
    # Among few people a high estimate comes with a low variance, and the level would fail.
    # So the variance is taken as if two more people lay a whole bound away.
    two_more_people = 2 * (scoring.order * scoring.bound) ** 2 / scoring.n
    cautious = variance.value + two_more_people + _VARIANCE_MARGIN * variance.deviation

    def pvalues(at: Floats) -> Floats:
        clipped = np.clip(cautious, 0, scoring.order * (scoring.bound**2 - at**2))
        return scipy.special.ndtr(
            (at - statistic.value) / np.sqrt(clipped / scoring.n + statistic.deviation**2)
        )

    return pvalues


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum()
