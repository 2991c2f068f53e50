"""The overlaps of planes with a panel, over a span of several runs.

Turning counters into numbers costs as much as adding dozens of rows. So each of a plane's two
lists keeps its counters, as rows of binary digits, until the span's last run is done.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.carriers import BATCH, ROW_WORDS, after
from dpdask.kernels.counters import Digits, add_sixteen, as_bytes
from dpdask.kernels.overlaps import LANES, PLANES, STEP
from dpdask.kernels.vectors import load, prefetch, store, zeros
from dpdask.support.compiled import inlined

DIGITS = 16  # of a list's counters
CARRIES = 16  # so many carries are added at once. Their 256 rows stay in a level-1 cache.
_EVERY_CARRY = ROW_WORDS * np.arange(CARRIES, dtype=np.uint16)


@inlined
def count_lists(
    rows: Array, width: int, people: Array, ends: Ints, counters: Array, carries: Array
) -> None:
    """Add the rows of one run's lists to their counters.

    `ends` starts with the end of the list before them.
    """
    for at in range(len(ends) - 1):
        if at + 3 < len(ends) and after(ends[at + 2]) < ends[at + 3]:
            for k in range(DIGITS):  # the runs before have pushed them out of the cache
                prefetch(counters, LANES * (DIGITS * (at + 2) + k))
        start, stop = after(ends[at]), ends[at + 1]
        while start < stop:
            end = min(start + 2 * BATCH * CARRIES, stop)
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
    for row in range(CARRIES):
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
    for k in range(8, DIGITS - 1):  # a span never needs the last
        digit = load(counters, LANES * k + lane)
        store(counters, LANES * k + lane, digit ^ carry)
        carry = digit & carry


@inlined
def counted_overlap(counters: Array, sizes: Array, width: int, slots: Array, pair: Array) -> None:
    """As `overlaps.overlap`, from the counters of a plane's two lists, which it clears."""
    source, target = PLANES * pair[0], PLANES * pair[1]
    for side in range(2):
        own, sign = counters[side], 2 * side - 1
        for lane in range(0, width >> 4 if sizes[side] else 0, STEP):
            lower, upper = _take_bytes(own, lane), _take_bytes(own, 8 * LANES + lane)
            for k in range(8):
                low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
                evens, odds = lower[k] & 0xFF | upper[k] << 8, lower[k] >> 8 | upper[k] & 0xFF00
                store(slots, target + low, load(slots, source + low) + evens * sign)
                store(slots, target + high, load(slots, source + high) + odds * sign)
        source = target if sizes[side] else source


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
