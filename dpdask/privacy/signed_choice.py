"""The exponential mechanism over every candidate and sign, without listing them."""

import math

import numpy as np

from dpdask.exact import ExactStatistics
from dpdask.privacy import sensitivity
from dpdask.privacy.mechanisms import gumbel_scale
from dpdask.privacy.noise import Noise

FLOOR_MARGIN = 10.0  # all floored candidates together weigh at most e⁻¹⁰ of the best one


def choose_signed(statistics: ExactStatistics, rho: float, noise: Noise) -> tuple[int, int]:
    """Draw a (key, sign) with probability proportional to exp(max(sign·score, floor)/scale).

    The floor is the maximum less a public amount. Both it and sign·score move by at most s, so
    their larger does too. Choosing a bucket by its summed weight and then a member is one draw from
    that law, and the bucket is not revealed beyond the member.
    """
    scale = gumbel_scale(sensitivity.of_score(statistics.scoring), rho)
    choices = 2 * statistics.n_candidates
    maximum = statistics.maximum()
    floor = score_floor(maximum, scale, choices)

    buckets, weights, n_above = statistics.bucket_weights(floor, maximum, scale)
    log_weights = np.log(weights)
    if n_above < choices:
        stand_in = math.log(choices - n_above) + (floor - maximum) / scale
        log_weights = np.append(log_weights, stand_in)
    chosen = noise.noisy_max(log_weights, 1.0)
    if chosen == len(buckets):
        return _uniform_at_floor(statistics, floor, noise)

    keys, scores = statistics.bucket_members(int(buckets[chosen]), floor)
    signed = np.concatenate([scores, -scores])
    above = np.flatnonzero(signed > floor)
    negative, member = divmod(int(above[noise.noisy_max(1.0 * signed[above], scale)]), len(keys))
    return int(keys[member]), -1 if negative else 1


def score_floor(maximum: int, scale: float, choices: int) -> float:
    """The score that all weaker candidates are raised to."""
    return maximum - scale * (math.log(choices) + FLOOR_MARGIN)


def _uniform_at_floor(statistics: ExactStatistics, floor: float, noise: Noise) -> tuple[int, int]:
    while True:
        index, negative = divmod(noise.below(2 * statistics.n_candidates), 2)
        key, sign = statistics.key(index), -1 if negative else 1
        if sign * statistics.scores(np.array([key]))[0] <= floor:
            return key, sign
