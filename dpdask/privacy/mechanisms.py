"""The Gaussian and exponential mechanisms, calibrated from public numbers alone."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpdask.exact import Floats
from dpdask.privacy.noise import Noise

_RUN = 64
_ROUND_UP = 1 + 1e-14  # so that rounding never leaves a scale too small


class Noisy(NamedTuple):
    """A value with Gaussian noise on it, and that noise's standard deviation."""

    value: Any  # a number, or an array of them
    deviation: float


def gaussian_deviation(l2_sensitivity: float, rho: float) -> float:
    """The standard deviation at which Gaussian noise is ρ-zCDP."""
    return l2_sensitivity / math.sqrt(2 * rho) * _ROUND_UP


def gumbel_scale(score_sensitivity: float, rho: float) -> float:
    """The scale at which the exponential mechanism is ρ-zCDP: 2·sensitivity/ε, at ε = √(8ρ)."""
    return 2 * score_sensitivity / math.sqrt(8 * rho) * _ROUND_UP


def noisy_choice(scores: Floats, scale: float, noise: Noise) -> int:
    """The exponential mechanism on a long vector: a choice of a run, and then within it."""
    if len(scores) <= _RUN:
        return noise.noisy_max(scores, scale)
    starts = np.arange(0, len(scores), _RUN)
    run = starts[noisy_choice(np.logaddexp.reduceat(scores / scale, starts), 1.0, noise)]
    return int(run) + noise.noisy_max(scores[run : run + _RUN], scale)
