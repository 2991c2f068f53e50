"""The overlaps of one plane with all 512 of a panel: the sum of the rows in its carrier lists.

Turning counters into numbers costs as much as adding dozens of rows. So the lists' length chooses
among three ways, with counters of 4, 8 and 12 bits.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.carriers import BATCH, MAX_RUN_WORDS, ROW_WORDS, after
from dpdask.kernels.counters import (
    Digits,
    add_rows,
    add_sixteen,
    as_bytes,
    inverted,
    listed_row,
    no_rows,
)
from dpdask.kernels.vectors import VECTOR_BYTES, load, store, view, zeros
from dpdask.support.compiled import inlined

PLANES = 2 * STRIP
LANES = 32  # of 16 bits, in a row
STEP = VECTOR_BYTES // 2  # lanes in a vector
_FEW_ROWS = 15  # four bits can count them
_MANY_ROWS = 248  # whole batches that eight bits can count
_CACHED_ROWS = 256  # they stay in a level-1 cache from one vector of a row to the next
_MAX_CARRIES = 64 * MAX_RUN_WORDS // 16
CARRY_ROWS = _MAX_CARRIES + 4  # a long list's carries, and then its four lowest digits
_EVERY_ROW = ROW_WORDS * np.arange(_MAX_CARRIES, dtype=np.uint16)


@inlined
def overlap(
    rows: Array, width: int, people: Array, ends: Ints, slots: Array, carries: Array, pair: Array
) -> None:
    """Put a plane's overlaps in its slot: the known plane's, less one list and plus the other.

    `ends` starts with the end of the list before those two, and `pair` names the two slots.
    """
    source, target = PLANES * pair[0], PLANES * pair[1]
    start, turn = after(ends[0]), after(ends[1])
    if ends[2] - start > _MANY_ROWS:
        for side in range(2):
            if after(ends[side]) < ends[side + 1]:
                count = _carry(rows, width, people, after(ends[side]), ends[side + 1], carries)
                _add_carried(carries, count, width, 2 * side - 1, slots, source, target)
                source = target
    elif ends[1] - start + ends[2] - turn > _FEW_ROWS:
        _many(rows, width, people, ends, slots, source, target)
    elif source != target:
        _few(rows, width, people, ends, slots, source, target)


@inlined
def _add_bits(
    sums: Digits, rows: Array, lane: int, people: Array, start: int, stop: int, flip: int
) -> Digits:
    a, b, c, d = sums
    while start < stop:
        row = listed_row(rows, lane, people, start) ^ flip
        a, b = a + (row & 0x1111), b + (row >> 1 & 0x1111)
        c, d = c + (row >> 2 & 0x1111), d + (row >> 3 & 0x1111)
        start += 1
    return a, b, c, d


@inlined
def _few(
    rows: Array, width: int, people: Array, ends: Ints, slots: Array, source: int, target: int
) -> None:
    """Counts of four bits need no transposing. A row is taken away as its complement, less 1."""
    start, turn = after(ends[0]), after(ends[1])
    taken, zero = ends[1] - start, zeros(np.uint16)
    for lane in range(0, width >> 4, STEP):
        sums = _add_bits((zero, zero, zero, zero), rows, lane, people, start, start + taken, -1)
        a, b, c, d = _add_bits(sums, rows, lane, people, turn, ends[2], 0)
        for t in range(16):
            at = 16 * lane + STEP * t
            store(slots, target + at, load(slots, source + at) + (a & 15) - taken)
            a, b, c, d = b, c, d, a >> 4


@inlined
def _many(
    rows: Array, width: int, people: Array, ends: Ints, slots: Array, source: int, target: int
) -> None:
    """Both lists share eight digits, which are inverted in between."""
    start, turn = after(ends[0]), after(ends[1])
    taken = turn - start
    for lane in range(0, width >> 4, STEP):
        digits = inverted(add_rows(no_rows(), rows, lane, people, start, turn))
        changes = as_bytes(add_rows(digits, rows, lane, people, turn, ends[2]))
        for k in range(8):
            # Inverting gave −1 less the first sum. Raised by `taken`, no change is negative.
            raised = view(view(changes[k], np.uint8) + (1 + taken), np.uint16)
            low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
            store(slots, target + low, load(slots, source + low) + (raised & 0xFF) - taken)
            store(slots, target + high, load(slots, source + high) + (raised >> 8) - taken)


@inlined
def _lowest_digits(carries: Array, lane: int) -> Digits:
    at = LANES * _MAX_CARRIES + lane
    d0, d1 = load(carries, at), load(carries, at + LANES)
    return d0, d1, load(carries, at + 2 * LANES), load(carries, at + 3 * LANES)


@inlined
def _carry(rows: Array, width: int, people: Array, start: int, stop: int, carries: Array) -> int:
    """Add a long list to four digits, and keep their carries as rows. It returns how many."""
    count, zero = 0, zeros(np.uint16)
    for at in range(LANES * _MAX_CARRIES, LANES * CARRY_ROWS, STEP):
        store(carries, at, zero)
    while start < stop:
        end = min(start + _CACHED_ROWS, stop)
        for lane in range(0, width >> 4, STEP):
            digits, at, row = _lowest_digits(carries, lane), start, LANES * count + lane
            while at < end:
                digits, carry = add_sixteen(digits, rows, lane, people, at, end)
                store(carries, row, carry)
                at, row = at + 2 * BATCH, row + LANES
            for k in range(4):
                store(carries, LANES * (_MAX_CARRIES + k) + lane, digits[k])
        start, count = end, count + (end - start + 15 >> 4)
    for at in range(LANES * count, LANES * after(count), STEP):
        store(carries, at, zero)
    return count


@inlined
def _add_carried(
    carries: Array, count: int, width: int, sign: int, slots: Array, source: int, target: int
) -> None:
    """Count the carries, which gives eight more digits, and add all twelve to a slot."""
    zero = zeros(np.uint16)
    for lane in range(0, width >> 4, STEP):
        d4, d5, d6, d7, d8, d9, d10, d11 = add_rows(no_rows(), carries, lane, _EVERY_ROW, 0, count)
        d0, d1, d2, d3 = _lowest_digits(carries, lane)
        lower = as_bytes((d0, d1, d2, d3, d4, d5, d6, d7))
        upper = as_bytes((d8, d9, d10, d11, zero, zero, zero, zero))
        for k in range(8):
            low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
            evens, odds = lower[k] & 0xFF | upper[k] << 8, lower[k] >> 8 | upper[k] & 0xFF00
            store(slots, target + low, load(slots, source + low) + evens * sign)
            store(slots, target + high, load(slots, source + high) + odds * sign)
