"""A score's concordance with a trait, and its effect. Every input is noisy or public."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from dpdask.privacy.mechanisms import Noisy

_LEAST_DIFFERING = 5  # M, in deviations of its noise
_MOST_CONCORDANT = 0.995  # beyond it, the data fit any large effect
_Z_OF_95 = 1.96


class ScoreEstimates(NamedTuple):
    """Each is a number or an array of them, with NaN where it cannot be given."""

    concordance_error: Any
    concordance: Any
    low: Any  # the ends of its 95% interval
    high: Any
    effect: Any  # of one standard deviation: a log odds ratio, or else a correlation
    error: Any  # the effect's


def score_estimates(
    statistic: Noisy, variance: Noisy, differing: Noisy, binary: Any
) -> ScoreEstimates:
    """From T, V and M. V is the variance by chance, so the interval is wide for a strong score."""
    is_known = differing.value > _LEAST_DIFFERING * differing.deviation
    m = np.where(is_known, differing.value, np.nan)
    tau = statistic.value / m
    of_statistic = np.maximum(variance.value + variance.deviation, 0) + statistic.deviation**2
    error = np.sqrt(of_statistic + (differing.deviation * tau) ** 2) / (2 * m)
    c = np.clip(1 / 2 + tau / 2, 0, 1)
    bounded = np.where(np.abs(c - 1 / 2) < _MOST_CONCORDANT - 1 / 2, c, np.nan)
    quantile, angle = scipy.special.ndtri(bounded), math.pi * (bounded - 1 / 2)
    effect = np.where(binary, math.sqrt(2) * quantile, np.sin(angle))
    of_odds = 2 * math.sqrt(math.pi) * np.exp(quantile**2 / 2)
    slope = np.where(binary, of_odds, math.pi * np.cos(angle))
    low, high = (np.clip(c + side * _Z_OF_95 * error, 0, 1) for side in (-1, 1))
    return ScoreEstimates(error, c, low, high, effect, slope * error)
