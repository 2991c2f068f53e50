"""Z, p-values and effects from noisy sums. Every input is noisy or public, so they cost nothing.

Each function takes numbers or arrays of them.
"""

import math
from typing import Any

import numpy as np
import scipy

from dpdask.privacy.mechanisms import Noisy

_MOST_CONCORDANT = 0.99  # of the comparisons. Beyond it, the data fit any large effect.
_LARGEST_EFFECT = 20.0  # either link is past that share long before
_HALVINGS = 50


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


def allele_effect(statistic: Any, one_apart: Any, two_apart: Any, binary: Any) -> Any:
    """The b that solves T = M₁·link(b) + M₂·link(2b), or NaN if T is nearly as large as it can be.

    For a binary trait b is the log odds ratio. Otherwise it is in standard deviations of the trait
    made normal, among people of one genotype and group.
    """
    one_apart, two_apart = np.maximum(one_apart, 0), np.maximum(two_apart, 0)
    size, b, step = np.abs(statistic), _LARGEST_EFFECT / 2, _LARGEST_EFFECT / 2
    for _ in range(_HALVINGS):
        step /= 2
        is_short = one_apart * _link(b, binary) + two_apart * _link(2 * b, binary) < size
        b = b + np.where(is_short, step, -step)
    is_bounded = size < _MOST_CONCORDANT * (one_apart + two_apart)
    return np.where(is_bounded, np.copysign(b, statistic), np.nan)[()]


def _link(b: Any, binary: Any) -> Any:
    """Concordant less discordant comparisons between people whose effects are b apart."""
    return np.where(binary, np.tanh(b / 2), scipy.special.erf(b / 2))  # which is 2Φ(b/√2) − 1
