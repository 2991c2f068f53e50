"""One group's terms of T and V. Every kernel takes them from here, so all agree to the last bit."""

import numpy as np

from dpdask.exact import TRAIT_UNIT
from dpdask.support.compiled import inlined


@inlined
def pairs_of(count: int) -> int:
    """The ordered pairs of so many people."""
    return count * (count - 1)


@inlined
def triples_of(count: int) -> int:
    """The ordered triples of so many people."""
    return count * (count - 1) * (count - 2)


@inlined
def statistic_term(score: int, divisor: int) -> int:
    """2S over the divisor, in fixed point. For a public group of m people, that is m − 1."""
    return int(np.rint(score * (2.0 * TRAIT_UNIT / divisor)))


@inlined
def variance_term(
    both: int, x_pairs: int, x_triples: int, y_pairs: int, y_triples: int, divisor: int
) -> int:
    """The variance of that term as y is shuffled among the `both` people who have x and y.

    The other arguments count their ordered pairs and triples that are all tied in x, or in y.
    """
    pairs, triples = pairs_of(both), triples_of(both)
    of_pairs = 2.0 * (pairs - x_pairs) * (pairs - y_pairs) / max(pairs, 1)
    of_triples = 4.0 / 9.0 * (triples - x_triples) * (triples - y_triples) / max(triples, 1)
    return int(np.rint((of_pairs + of_triples) * (TRAIT_UNIT / (1.0 * divisor) ** 2)))
