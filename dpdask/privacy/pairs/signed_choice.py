"""The exponential mechanism over every candidate and sign, without listing them."""

import math

import numpy as np

from dpdask.exact import BucketWeights, ExactStatistics, Floats
from dpdask.privacy.mechanisms import gumbel_scale, noisy_choice
from dpdask.privacy.noise import Noise
from dpdask.privacy.pairs import sensitivity

FLOOR_MARGIN = 10.0  # all floored candidates together weigh at most e⁻¹⁰ of the best one
MANY_CANDIDATES = 1 << 22  # from here on, it takes long to weigh them all
LOG_TRIALS = 3.0  # a draw by rejection takes about e³ trials at most
_LONG = 1024


def choose_signed(statistics: ExactStatistics, rho: float, noise: Noise) -> tuple[int, int]:
    """Draw a (key, sign) with probability proportional to exp(max(sign·score, floor)/scale).

    The floor is the maximum less a public amount. Both it and sign·score move by at most s, so
    their larger does too. There are two ways to draw from that one law, and the faster is taken.
    """
    scale = gumbel_scale(sensitivity.of_score(statistics.scoring), rho)
    choices = 2 * statistics.n_candidates
    maximum = statistics.maximum()
    floor = score_floor(maximum, scale, choices)
    if floor < maximum / 2 and statistics.n_candidates >= MANY_CANDIDATES:
        return _by_rejection(statistics, maximum, floor, scale, noise)

    weighed = statistics.bucket_weights(floor, maximum, scale)
    log_weights = np.log(weighed.weights)
    if weighed.n_above < choices:
        stand_in = math.log(choices - weighed.n_above) + (floor - maximum) / scale
        log_weights = np.append(log_weights, stand_in)
    if (chosen := _draw(log_weights, 1.0, noise)) == len(weighed.buckets):
        return _uniform_up_to(statistics, floor, noise)[:2]
    return _member(statistics, int(weighed.buckets[chosen]), floor, scale, noise)


def score_floor(maximum: int, scale: float, choices: int) -> float:
    """The score that all weaker candidates are raised to."""
    return maximum - scale * (math.log(choices) + FLOOR_MARGIN)


def _by_rejection(
    statistics: ExactStatistics, maximum: int, floor: float, scale: float, noise: Noise
) -> tuple[int, int]:
    """The same draw, where a low floor would leave most candidates to be weighed.

    Only those above a higher score, the cap, are weighed. The others are proposed as if each had
    the cap's weight, and accepted with their true weight over that; otherwise the draw starts
    again. So every candidate is accepted in proportion to its true weight, whatever the cap is.

    The cap keeps the trials few: the true weights add up to at least that of the maximum, and
    average at least that of the score 0, since each score comes with both signs.
    """
    choices = 2 * statistics.n_candidates
    cap = min(maximum, max(0, maximum - scale * math.log(choices)) + scale * LOG_TRIALS)
    weighed = BucketWeights(np.empty(0, np.int64), np.empty(0), 0)
    if cap < maximum:
        weighed = statistics.bucket_weights(cap, maximum, scale)
    others = math.log(choices - weighed.n_above) + (cap - maximum) / scale
    while True:
        if weighed.n_above and _draw(np.array([others, np.log(weighed.weights.sum())]), 1.0, noise):
            bucket = weighed.buckets[_draw(np.log(weighed.weights), 1.0, noise)]
            return _member(statistics, int(bucket), cap, scale, noise)
        key, sign, score = _uniform_up_to(statistics, cap, noise)
        kept = (max(score, floor) - cap) / scale
        if kept >= 0 or _draw(np.array([math.log(-math.expm1(kept)), kept]), 1.0, noise):
            return key, sign


def _member(
    statistics: ExactStatistics, bucket: int, floor: float, scale: float, noise: Noise
) -> tuple[int, int]:
    """Draw among a bucket's candidates above a floor.

    A bucket drawn by its summed weight and then a member make one draw among all the candidates,
    and the bucket is not revealed beyond the member.
    """
    keys, scores = statistics.bucket_members(bucket, floor)
    signed = np.concatenate([scores, -scores])
    above = np.flatnonzero(signed > floor)
    negative, member = divmod(int(above[_draw(1.0 * signed[above], scale, noise)]), len(keys))
    return int(keys[member]), -1 if negative else 1


def _uniform_up_to(statistics: ExactStatistics, most: float, noise: Noise) -> tuple[int, int, int]:
    """A uniform (key, sign, sign·score) among those whose signed score is at most `most`."""
    while True:
        index, negative = divmod(noise.below(2 * statistics.n_candidates), 2)
        key, sign = statistics.key(index), -1 if negative else 1
        if (score := sign * int(statistics.scores(np.array([key]))[0])) <= most:
            return key, sign, score


def _draw(scores: Floats, scale: float, noise: Noise) -> int:
    """A short vector is drawn from in one step, so that a seeded run keeps its numbers."""
    if len(scores) <= _LONG:
        return noise.noisy_max(scores, scale)
    return noisy_choice(scores, scale, noise)
