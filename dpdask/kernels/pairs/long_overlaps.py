"""What a plane's lists change in its overlaps with a panel, over each span of several runs.

Turning counters into numbers costs as much as adding dozens of rows. So each list keeps its
counters, as rows of binary digits, until the span's last run is done. This is compiled apart from
the scorers, so that a small cohort's first run does not wait for it.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.carriers import BATCH, FAMILY, ROW_WORDS, Lists, Runs, after
from dpdask.kernels.pairs.counters import Digits, add_sixteen, as_bytes
from dpdask.kernels.pairs.overlaps import LANES, PLANES, STEP
from dpdask.kernels.pairs.panels import Panel
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import load, prefetch, store, zeros
from dpdask.support.compiled import compiled_in_place, inlined

_DIGITS = 16  # of a list's counters
_CARRIES = 16  # so many are added at once. Their 256 rows stay in a level-1 cache.
_EVERY_CARRY = ROW_WORDS * np.arange(_CARRIES, dtype=np.uint16)


class LongSpans:
    """Counts a family's lists over the long spans, ahead of a scorer."""

    def __init__(self, runs: Runs) -> None:
        count = int(runs.long_places.max()) + 1
        self.changes = aligned_zeros((count, 2 * FAMILY, PLANES), np.uint16)  # for each plane
        self._runs = runs
        self._counters = aligned_zeros((4 * FAMILY if count else 0, _DIGITS, LANES), np.uint16)
        self._carries = aligned_zeros((_CARRIES, LANES), np.uint16)

    def count(self, lists: Lists, start: int, stop: int, panel: Panel) -> int:
        """Fill `changes` for the first of these features, and give the one before which it ends."""
        if len(self.changes):
            stop = min(stop, start + FAMILY)
            room = self._counters, self._carries, self.changes
            _count_spans(lists, start, stop, panel, self._runs, *room)
        return stop


@compiled_in_place
def _count_spans(
    lists: Lists,
    start: int,
    stop: int,
    panel: Panel,
    runs: Runs,
    counters: Array,
    carries: Array,
    changes: Array,
) -> None:
    for span in range(len(runs.long_places)):
        if runs.long_places[span] < 0:
            continue
        for run in range(runs.spans[span], runs.spans[span + 1]):
            rows, at = panel.rows[64 * runs.edges[run] + run :], 2 * run * lists.slots.shape[1]
            ends = lists.ends[at + 4 * start : at + 4 * stop + 1]
            _count_run(rows, panel.width, lists.people, ends, counters, carries)
        for plane in range(2 * (stop - start)):
            change = changes[runs.long_places[span], plane]
            for at in range(0, panel.width, STEP):
                store(change, at, zeros(np.uint16))
            for side in range(2):
                if lists.sizes[span, 2 * start + plane, side]:
                    _empty_into(change, counters[2 * plane + side], panel.width, 2 * side - 1)


@inlined
def _count_run(
    rows: Array, width: int, people: Array, ends: Ints, counters: Array, carries: Array
) -> None:
    """Add lists to their counters. `ends` starts with the end of the list before them."""
    for at in range(len(ends) - 1):
        if at + 3 < len(ends) and after(ends[at + 2]) < ends[at + 3]:
            for k in range(_DIGITS):  # the run before has pushed them out of the cache
                prefetch(counters, LANES * (_DIGITS * (at + 2) + k))
        start, stop = after(ends[at]), ends[at + 1]
        while start < stop:
            end = min(start + 2 * BATCH * _CARRIES, stop)
            for lane in range(0, width >> 4, STEP):
                _count(rows, lane, people, start, end, counters[at], carries)
            start = end


@inlined
def _count(
    rows: Array, lane: int, people: Array, start: int, stop: int, counters: Array, carries: Array
) -> None:
    """Rows go to the lowest four digits, and their carries then go as rows to the next four.

    With more digits at a time, the registers would run out.
    """
    for row in range(_CARRIES):
        store(carries, LANES * row, zeros(np.uint16))
    digits, count = _four_digits(counters, lane), 0
    while start < stop:
        digits, carry = add_sixteen(digits, rows, lane, people, start, stop)
        store(carries, LANES * count, carry)
        start, count = start + 2 * BATCH, count + 1
    next_four = _four_digits(counters, 4 * LANES + lane)
    next_four, carry = add_sixteen(next_four, carries, 0, _EVERY_CARRY, 0, count)
    for k in range(4):
        store(counters, LANES * k + lane, digits[k])
        store(counters, LANES * (4 + k) + lane, next_four[k])
    for k in range(8, _DIGITS - 1):  # a span never needs the last
        digit = load(counters, LANES * k + lane)
        store(counters, LANES * k + lane, digit ^ carry)
        carry = digit & carry


@inlined
def _empty_into(change: Array, counters: Array, width: int, sign: int) -> None:
    """Add a list's counts to a plane's change, or take them from it, and clear the counters."""
    for lane in range(0, width >> 4, STEP):
        lower, upper = _take_bytes(counters, lane), _take_bytes(counters, 8 * LANES + lane)
        for k in range(8):
            low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
            evens, odds = lower[k] & 0xFF | upper[k] << 8, lower[k] >> 8 | upper[k] & 0xFF00
            store(change, low, load(change, low) + evens * sign)
            store(change, high, load(change, high) + odds * sign)


@inlined
def _take_bytes(counters: Array, at: int) -> Digits:
    """Eight digits as numbers. Zeros take their place."""
    d0, d1, d2, d3 = _four_digits(counters, at)
    d4, d5, d6, d7 = _four_digits(counters, at + 4 * LANES)
    for k in range(8):
        store(counters, at + LANES * k, zeros(np.uint16))
    return as_bytes((d0, d1, d2, d3, d4, d5, d6, d7))


@inlined
def _four_digits(counters: Array, at: int) -> Digits:
    d0, d1 = load(counters, at), load(counters, at + LANES)
    return d0, d1, load(counters, at + 2 * LANES), load(counters, at + 3 * LANES)
