"""Which variants go with a trait: choose pairs, and measure them on the same people.

The choice needs no split, because significance is corrected for every pair that it could have made.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from dpdask.exact import TRAIT_UNIT, Margin, TraitStatistics
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.mechanisms import Noisy, gaussian_deviation
from dpdask.privacy.traits import sensitivity
from dpdask.privacy.traits.choice import choose_trait_pairs

_CHOICE, _VARIANCE, _EFFECT = Fraction(1, 2), Fraction(1, 16), Fraction(1, 16)
_MOST_CONCORDANT = 0.99  # of the comparisons. Beyond it, the data fit any large effect.
_LARGEST_EFFECT = 20.0  # either link is past that share long before


class TraitEvidence(NamedTuple):
    """What was learned of one feature and one trait, all through mechanisms that were paid for."""

    feature: int
    trait: int
    tau: float
    z: float
    effect: float | None
    reject: bool


def associate_pairs(
    data: TraitStatistics,
    binary: Sequence[bool],
    max_pairs: int,
    alpha: float,
    budget: Budget,
    *,
    genotypes: bool,
) -> list[TraitEvidence]:
    """Choose pairs of a feature and a trait, and measure each.

    `binary` is by trait. It and `genotypes`, which asks for effects, must be public facts.
    """
    k = min(max_pairs, len(binary) * data.windows.count)
    critical = critical_z(alpha, len(binary) * data.windows.n_features)

    def noisy(sums: Sequence[int], deviation: float) -> list[float]:
        drawn = budget.noise.gaussian(np.array(sums, np.float64), deviation * TRAIT_UNIT)
        return (drawn / TRAIT_UNIT).tolist()

    choice_rho, sigma, spread = pay_for_tests(budget, k, genotypes=genotypes)
    pairs = choose_trait_pairs(data, Margin(critical, sigma), k, choice_rho, budget.noise)

    exact = data.sums(pairs)
    statistics = noisy([each.statistic for each in exact], sigma)
    variances = noisy([each.variance for each in exact], spread)
    effects: list[float | None] = [None] * len(pairs)
    if genotypes:
        blur = _deviation(budget, k, "effects", _EFFECT, sensitivity.OF_COMPARISONS)
        ones = noisy([each.one_apart for each in exact], blur)
        twos = noisy([each.two_apart for each in exact], blur)
        kinds = [binary[trait] for _, trait in pairs]
        effects = list(map(allele_effect, statistics, ones, twos, kinds))

    found = []
    for pair, statistic, variance, effect in zip(
        pairs, statistics, variances, effects, strict=True
    ):
        z = bennett_z(Noisy(statistic, sigma), Noisy(variance, spread))
        tau = min(1.0, max(-1.0, statistic / data.n_samples))
        found.append(TraitEvidence(*pair, tau, z, effect if z else None, abs(z) > critical))
    return found


def pay_for_tests(budget: Budget, k: int, *, genotypes: bool) -> tuple[float, float, float]:
    """Spend all but the effects' share: the choice's ρ, and the noise's deviations on T and V."""
    rest = 1 - _CHOICE - _VARIANCE - _EFFECT * genotypes
    return (
        budget.spend("pair choice", _CHOICE, Mechanism.EXPONENTIAL),
        _deviation(budget, k, "statistics", rest, sensitivity.OF_STATISTIC),
        _deviation(budget, k, "variances", _VARIANCE, sensitivity.OF_VARIANCE),
    )


def _deviation(budget: Budget, k: int, name: str, share: Fraction, sensitivity: float) -> float:
    rho = budget.spend(name, share, Mechanism.GAUSSIAN) / k
    return gaussian_deviation(sensitivity, rho) / TRAIT_UNIT


def critical_z(alpha: float, n_pairs: int) -> float:
    """The |z| that a pair must pass: Bonferroni's, for both signs of every pair."""
    return float(-scipy.special.ndtri_exp(math.log(alpha) - math.log(2 * n_pairs)))


def bennett_z(statistic: Noisy, variance: Noisy) -> float:
    """The z whose normal tail has Bennett's exponent for a sum with steps of at most 2.

    It is T/√V in a large sample, and stays safe for a rare variant with a rare disease.
    """
    cautious = max(variance.value + 2 * variance.deviation, 0) + statistic.deviation**2
    u = 2 * abs(statistic.value) / cautious
    exponent = (1 + u) * math.log1p(u) - u if u > 1e-5 else u * u * (1 / 2 - u / 6)
    return math.copysign(math.sqrt(cautious / 2 * exponent), statistic.value)


def neg_log10_p(z: float) -> float:
    """−log₁₀ of the two-sided p-value, also where that is too small for a float."""
    return max(0.0, -float(scipy.special.log_ndtr(-abs(z)) + math.log(2)) / math.log(10))


def allele_effect(
    statistic: float, one_apart: float, two_apart: float, binary: bool
) -> float | None:
    """The b that solves T = M₁·link(b) + M₂·link(2b), or None if T is nearly as large as it can be.

    For a binary trait b is the log odds ratio. Otherwise it is in standard deviations of the trait,
    once that is made normal within groups.
    """
    one_apart, two_apart = max(one_apart, 0), max(two_apart, 0)
    if abs(statistic) >= _MOST_CONCORDANT * (one_apart + two_apart):
        return None
    link = math.tanh if binary else math.erf  # of b/2, as erf(b/2) = 2Φ(b/√2) − 1

    def excess(b: float) -> float:
        return one_apart * link(b / 2) + two_apart * link(b) - abs(statistic)

    return math.copysign(scipy.optimize.brentq(excess, 0, _LARGEST_EFFECT), statistic)
