"""When the pairs not yet scanned can no longer change the answer.

No pair's |score| passes the ceiling of either feature. So features are scanned in stages of
falling ceiling, and every pair left out is at most `rest`, the highest ceiling not yet reached.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.scan.pairs.summary import Summary

FIRST_STAGE = 256
# Gathering a stage may read the whole store, which costs this many pairs a feature or more.
_PAIRS_PER_READ = 50
_BATCH = 1 << 20


class StopRule(NamedTuple):
    """What must be final, beyond the maximum, before a scan may stop."""

    gaps: bool = False
    top: int = 0


def stages(ceilings: Ints) -> Iterator[tuple[Ints, int]]:
    """Each stage's features, with `rest` after it. After the last stage `rest` is −1."""
    falling, reaching = _tally(ceilings)
    taken, previous = 0, int(falling[0]) + 1
    while taken < len(ceilings):
        wanted = math.sqrt(taken**2 + max(taken**2, 2 * _PAIRS_PER_READ * len(ceilings)))
        at = np.searchsorted(reaching, min(max(FIRST_STAGE, math.ceil(wanted)), len(ceilings)))
        features = np.flatnonzero(ceilings >= (lowest := int(falling[at])))
        features = features[ceilings[features] < previous]
        taken, previous = int(reaching[at]), lowest
        yield features, int(falling[at + 1]) if taken < len(ceilings) else -1


def _tally(ceilings: Ints) -> tuple[Ints, Ints]:
    """The distinct ceilings in falling order, and how many features reach each.

    It goes batch by batch, because a sorted copy of a genome's would be much of the memory.
    """
    rising: Ints = ceilings[:0]
    counts: Array = np.empty(0)
    for batch in np.array_split(ceilings, 1 + len(ceilings) // _BATCH):
        values, more = np.unique(batch, return_counts=True)
        rising, index = np.unique(np.append(rising, values), return_inverse=True)
        counts = np.bincount(index, np.append(counts, more))
    return rising[::-1], np.cumsum(counts[::-1]).astype(np.int64)


def is_final(summary: Summary, rest: int, floor: int, stop_rule: StopRule) -> bool:
    """Whether pairs of at most `rest` can no longer change what `stop_rule` asks for."""
    if rest < 0:
        return True
    if summary.maximum < rest:
        return False
    # Further scores can only split gaps that start below `rest`, and narrow ones stay narrow.
    if stop_rule.gaps and (summary.gaps(floor).below < rest).any():
        return False
    return int((np.abs(summary.top_scores) > rest).sum()) >= stop_rule.top
