"""A pair's key: one integer that sorts in input order."""

import numpy as np

from dpdask.exact import Ints


def key_of(one: Ints, other: Ints, count: int) -> Ints:
    """The key of each pair among `count` things, whichever of its two is named first."""
    return np.minimum(one, other) * count + np.maximum(one, other)


def pair_of(keys: Ints | int, count: int) -> Ints:
    """The two things of each key along a new last axis, the earlier one first."""
    return np.stack(np.divmod(keys, count), axis=-1)
