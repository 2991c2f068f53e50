"""Measuring any pairs of a feature and a trait: their sums, with noise that was paid for."""

from fractions import Fraction
from typing import NamedTuple

from dpdask.exact import TRAIT_UNIT, Ints, TraitStatistics
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.mechanisms import Noisy, gaussian_deviation
from dpdask.privacy.noise import Noise
from dpdask.privacy.traits import sensitivity

_VARIANCES = Fraction(1, 16)


class Deviations(NamedTuple):
    """Those of the noise on each pair's sums. What has none is not measured."""

    statistic: float  # σ
    variance: float  # s
    comparisons: float | None  # w


class NoisySums(NamedTuple):
    """What was learned of some pairs. Each value is an array, by pair."""

    statistic: Noisy  # T
    variance: Noisy  # V
    apart: Noisy | None  # D = M₁ + 2M₂
    two_apart: Noisy | None  # M₂


def pay_to_measure(budget: Budget, k: int, share: Fraction, *, effects: Fraction) -> Deviations:
    """Spend a share of the budget on k pairs. T gets what V and the effects leave of it."""

    def deviation(name: str, share: Fraction, of_one: float) -> float:
        rho = budget.spend(name, share, Mechanism.GAUSSIAN) / k
        return gaussian_deviation(of_one, rho) / TRAIT_UNIT

    return Deviations(
        deviation("statistics", share - _VARIANCES - effects, sensitivity.OF_STATISTIC),
        deviation("variances", _VARIANCES, sensitivity.OF_VARIANCE),
        deviation("effects", effects, sensitivity.OF_COMPARISONS) if effects else None,
    )


def measure(
    data: TraitStatistics, pairs: list[tuple[int, int]], paid: Deviations, noise: Noise
) -> NoisySums:
    """Measure (feature, trait) pairs, at most as many as were paid for."""
    exact, blur = data.sums(pairs), paid.comparisons

    def noisy(sums: Ints, deviation: float) -> Noisy:
        return Noisy(noise.gaussian(1.0 * sums, deviation * TRAIT_UNIT) / TRAIT_UNIT, deviation)

    return NoisySums(
        noisy(exact.statistic, paid.statistic),
        noisy(exact.variance, paid.variance),
        noisy(exact.one_apart + 2 * exact.two_apart, blur) if blur else None,
        noisy(exact.two_apart, blur) if blur else None,
    )
