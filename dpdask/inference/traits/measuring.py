"""Measuring any pairs of a feature and a trait: their sums, with noise that was paid for."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dpdask.exact import TRAIT_UNIT, Array, Floats, Ints, TraitStatistics
from dpdask.inference.traits.estimates import allele_frequency
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.mechanisms import Noisy, gaussian_deviation
from dpdask.privacy.noise import Noise
from dpdask.privacy.traits import sensitivity

_VARIANCES, _FREQUENCIES, _PEOPLE = Fraction(1, 16), Fraction(7, 64), Fraction(1, 64)
_DIFFERING = Fraction(19, 64)


class Deviations(NamedTuple):
    """Those of the noise on each sum. What has none is not measured."""

    statistic: float  # σ
    variance: float  # s
    comparisons: float | None  # w
    frequency: float | None = None
    people: float | None = None  # on a count whose sensitivity is 1
    differing: float | None = None  # w, of a score


class Measured(NamedTuple):
    """What was learned of some pairs. All but `people` and `factors` are arrays by pair."""

    statistic: Noisy  # T
    variance: Noisy  # λV
    apart: Noisy | None  # D = M₁ + 2M₂
    two_apart: Noisy | None  # M₂
    frequency: Floats | None  # NaN where the variant is too rare
    people: Floats | None  # traits × 2: cases and controls, or else all with a value and 0
    factors: Sequence[float] = ()  # each trait's λ, if the strata are private
    differing: Noisy | None = None  # M, of the pair's trait


def pay_to_measure(
    budget: Budget,
    k: int,
    share: Fraction,
    *,
    whole: Fraction,
    effects: Fraction,
    counted_traits: int = 0,
    scores: bool = False,
    limits: sensitivity.Limits | None = None,
) -> Deviations:
    """Spend on k pairs. Shares are of `whole`, and T gets what the other sums leave of `share`.

    With `counted_traits`, so many traits get their numbers of people. Pairs that have an effect
    then get a frequency too, and with `scores` each of those traits gets its M. Without `limits`,
    people are compared within public groups.
    """
    limits = limits or sensitivity.in_groups()
    people = _PEOPLE * bool(counted_traits)
    frequencies = _FREQUENCIES * bool(counted_traits and effects)

    def deviation(name: str, share: Fraction, of_one: float, count: int = k) -> float:
        rho = budget.spend(name, share * whole, Mechanism.GAUSSIAN)
        return gaussian_deviation(of_one, rho / count)

    rest = share - _VARIANCES - effects - frequencies - people - _DIFFERING * scores
    paid = Deviations(
        deviation("statistics", rest, limits.statistic) / TRAIT_UNIT,
        deviation("variances", _VARIANCES, limits.variance) / TRAIT_UNIT,
        deviation("effects", effects, limits.comparisons) / TRAIT_UNIT if effects else None,
        deviation("frequencies", frequencies, sensitivity.OF_FREQUENCY) if frequencies else None,
        deviation("numbers of people", people, 1, counted_traits) if people else None,
    )
    if not scores:
        return paid
    differing = deviation("comparisons", _DIFFERING, limits.differing, counted_traits)
    return paid._replace(differing=differing / TRAIT_UNIT)


def measure(
    data: TraitStatistics,
    pairs: list[tuple[int, int]],
    binary: Sequence[bool],
    paid: Deviations,
    noise: Noise,
    factors: Sequence[float] = (),
) -> Measured:
    """Measure (feature, trait) pairs, at most as many as were paid for.

    `binary` and `factors` are by trait.
    """

    def noisy(sums: Ints, deviation: float) -> Noisy:
        return Noisy(noise.whole_gaussian(sums, deviation * TRAIT_UNIT) / TRAIT_UNIT, deviation)

    def noisy_count(counts: Array, deviation: float) -> Noisy:
        return noisy((counts * TRAIT_UNIT).astype(np.int64), deviation)  # exact, for halves too

    exact, apart, two_apart, frequency, people = data.sums(pairs), None, None, None, None
    statistic = noisy(exact.statistic, paid.statistic)
    variance = noisy(exact.variance, paid.variance)
    if factors:
        by_pair: Any = np.array(factors)[[trait for _, trait in pairs]]
        variance = Noisy(by_pair * variance.value, by_pair * variance.deviation)
    if paid.comparisons:
        apart = noisy(exact.one_apart + 2 * exact.two_apart, paid.comparisons)
        two_apart = noisy(exact.two_apart, paid.comparisons)
    if paid.people:
        people = np.zeros((len(binary), 2))
        for own, counts, is_binary in zip(people, data.people(), binary, strict=True):
            if is_binary:
                own[:] = noisy_count(counts, paid.people * sensitivity.OF_CASES_AND_CONTROLS).value
            else:
                total = counts.sum(keepdims=True)
                own[:1] = noisy_count(total, paid.people * sensitivity.OF_PEOPLE).value
        if paid.frequency:
            counts = sensitivity.minor_count_and_side(exact.counted, exact.others)
            minor, side = (noisy_count(each, paid.frequency) for each in counts)
            frequency = allele_frequency(minor, side, people.sum(axis=1)[[t for _, t in pairs]])
    differing = None
    if paid.differing:
        by_trait = noisy(data.differing(), paid.differing)
        differing = Noisy(by_trait.value[[trait for _, trait in pairs]], by_trait.deviation)
    return Measured(statistic, variance, apart, two_apart, frequency, people, factors, differing)


def pooled(groups: Sequence[Measured], pairs: list[tuple[int, int]]) -> Measured:
    """All the groups together, from their own noisy sums and numbers of people.

    Each group's V has its own λ already. The largest stands for them all.
    """

    def total(parts: Sequence[Noisy]) -> Noisy:
        deviations = np.array([each.deviation for each in parts])  # those of λV are by pair
        deviation: Any = np.apply_along_axis(lambda each: math.hypot(*each), 0, deviations)[()]
        return Noisy(sum(each.value for each in parts), deviation)

    statistics, variances, apart, two_apart, frequencies, people, factors, differing = zip(
        *groups, strict=True
    )
    frequency = None
    if frequencies[0] is not None:
        weights = np.maximum(np.sum(people, axis=2), 1)[:, [trait for _, trait in pairs]]
        frequency = np.average(frequencies, axis=0, weights=weights)
    return Measured(
        total(statistics),
        total(variances),
        apart[0] and total(apart),
        two_apart[0] and total(two_apart),
        frequency,
        np.sum(people, axis=0),
        np.max(factors, axis=0).tolist(),
        differing[0] and total(differing),
    )
