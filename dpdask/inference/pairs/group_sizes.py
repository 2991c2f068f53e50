"""Which groups are large enough for a question. Labels and options decide, so it is public."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.inference.pairs.question import PairQuestion


def large_enough(question: PairQuestion, sizes: Ints, least: int) -> Array:
    """Which groups to keep, so that each has `least` people to be measured on. It may be none."""
    kept = np.ones(len(sizes), bool)
    # With fewer people the first part may take a larger share, and leave another group too small.
    while kept.any() and (too_small := question.measured(sizes[kept]) < least).any():
        kept[np.flatnonzero(kept)[too_small]] = False
    return kept
