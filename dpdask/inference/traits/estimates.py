"""Z, p-values, effects and frequencies from noisy sums.

Every input is noisy or public, so they cost nothing. Each function takes numbers or arrays of them.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from dpdask.privacy.mechanisms import Noisy

_MOST_CONCORDANT = 0.99  # of the comparisons. Beyond it, the data fit any large effect.
_PARTS, _ROUNDS = 8, 5
_LEAST_MINOR = 6  # in deviations of its noise, so that the side is three of them from 0
# An effect fits if its T is within so many deviations. With fewer, coverage falls under 0.9 for an
# odds ratio of 8. Under 1.96, it leaves the errors of ordinary effects as they are.
_FITS, _Z_OF_95 = 1.645, 1.96
_LEAST_APART = 5  # D, in deviations of its noise. Under it, a variant may as well be absent.


def critical_z(alpha: float, n_pairs: int) -> float:
    """The |z| that a pair must pass: Bonferroni's, for both signs of every pair."""
    return float(-scipy.special.ndtri_exp(math.log(alpha) - math.log(2 * n_pairs)))


def bennett_z(statistic: Noisy, variance: Noisy) -> Any:
    """The z whose normal tail has Bennett's exponent for a sum with steps of at most 2.

    It is T/√V in a large sample, and stays safe for a rare variant with a rare disease.
    """
    cautious = np.maximum(variance.value + 2 * variance.deviation, 0) + statistic.deviation**2
    u = 2 * np.abs(statistic.value) / cautious
    exponent = np.where(u > 1e-5, (1 + u) * np.log1p(u) - u, u * u * (1 / 2 - u / 6))
    return np.copysign(np.sqrt(cautious / 2 * exponent), statistic.value)


def neg_log10_p(z: Any) -> Any:
    """−log₁₀ of the two-sided p-value, also where that is too small for a float."""
    return np.maximum(-(scipy.special.log_ndtr(-np.abs(z)) + math.log(2)) / math.log(10), 0) + 0.0


def allele_frequency(minor: Noisy, side: Noisy, n: Any) -> Any:
    """The counted allele's frequency among n people, or NaN if the rarer one is lost in noise."""
    share = np.minimum(minor.value / (2 * np.maximum(n, 1)), 1 / 2)
    frequency = np.where(side.value > 0, 1 - share, share)
    return np.where(minor.value >= _LEAST_MINOR * minor.deviation, frequency, np.nan)


def effect_and_error(
    statistic: Noisy, variance: Noisy, apart: Noisy, two_apart: Noisy, binary: Any
) -> tuple[Any, Any]:
    """One allele's effect and its standard error, from T, V, D and M₂. Both may be NaN.

    The error is that of T − D·link(b) − M₂·(link(2b) − 2·link(b)), over its slope in b. So it has
    the noise on D and M₂, which outweighs T's where the effect is large. The link flattens there,
    and the error is widened until the 95% interval reaches the larger effects that fit as well.
    """
    twos = np.clip(two_apart.value, 0, np.maximum(apart.value, 0) / 2)
    ones, size = apart.value - 2 * twos, np.abs(statistic.value)
    of_statistic = np.maximum(variance.value + variance.deviation, 0) + statistic.deviation**2

    def deviation(b: Any) -> Any:
        single, double = _link(b, binary), _link(2 * b, binary)
        return np.sqrt(of_statistic + apart.deviation**2 * (single**2 + (double - 2 * single) ** 2))

    b = allele_effect(size, ones, twos, binary)
    b = np.where(apart.value > _LEAST_APART * apart.deviation, b, np.nan)
    error = deviation(b) / (ones * _slope(b, binary) + 2 * twos * _slope(2 * b, binary))
    farthest = _solve(
        lambda x: _expected(x, ones, twos, binary) - _FITS * deviation(x), size, binary
    )
    return np.copysign(b, statistic.value), np.maximum(error, (farthest - b) / _Z_OF_95)


def allele_effect(statistic: Any, one_apart: Any, two_apart: Any, binary: Any) -> Any:
    """The b that solves T = M₁·link(b) + M₂·link(2b), or NaN if T is nearly as large as it can be.

    For a binary trait b is the log odds ratio. Otherwise it is in standard deviations of the trait
    made normal, among people of one genotype and group.
    """
    one_apart, two_apart = np.maximum(one_apart, 0), np.maximum(two_apart, 0)
    size = np.abs(statistic)
    b = _solve(lambda b: _expected(b, one_apart, two_apart, binary), size, binary)
    is_bounded = size < _MOST_CONCORDANT * (one_apart + two_apart)
    return np.where(is_bounded, np.copysign(b, statistic), np.nan)[()]


def _solve(rising: Callable[[Any], Any], target: Any, binary: Any) -> Any:
    """Where a function reaches a target, from 0 to the largest effect that is ever given.

    Each round keeps one part of the range. Across the last, the function is as good as straight.
    """
    ends = np.arctanh(_MOST_CONCORDANT), scipy.special.erfinv(_MOST_CONCORDANT)
    low, width = np.zeros(np.shape(target)), 2 * np.where(binary, *ends)
    cuts = np.arange(1, _PARTS).reshape(-1, *[1] * np.ndim(target))
    for _ in range(_ROUNDS):
        width = width / _PARTS
        low = low + width * np.cumprod(rising(low + width * cuts) < target, axis=0).sum(axis=0)
    start = rising(low)
    return low + width * np.clip(
        (target - start) / np.maximum(rising(low + width) - start, 1e-99), 0, 1
    )


def _expected(b: Any, one_apart: Any, two_apart: Any, binary: Any) -> Any:
    """The T that an effect gives."""
    return one_apart * _link(b, binary) + two_apart * _link(2 * b, binary)


def _link(b: Any, binary: Any) -> Any:
    """Concordant less discordant comparisons between people whose effects are b apart."""
    return np.where(binary, np.tanh(b / 2), scipy.special.erf(b / 2))  # which is 2Φ(b/√2) − 1


def _slope(b: Any, binary: Any) -> Any:
    """The derivative of `_link`."""
    return np.where(binary, 0.5 / np.cosh(b / 2) ** 2, np.exp(-b * b / 4) / math.sqrt(math.pi))
