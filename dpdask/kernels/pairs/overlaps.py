"""The overlaps of one plane with all 512 of a panel, over a span of one run."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import STRIP
from dpdask.kernels.pairs.carriers import after
from dpdask.kernels.pairs.counters import Digits, add_rows, as_bytes, inverted, listed_row, no_rows
from dpdask.kernels.vectors import VECTOR_BYTES, load, store, view, zeros
from dpdask.support.compiled import inlined

PLANES = 2 * STRIP
LANES = 32  # of 16 bits, in a row
STEP = VECTOR_BYTES // 2  # lanes in a vector
_FEW_ROWS = 15  # four bits can count them
_MANY_ROWS = 248  # whole batches that eight bits can count


@inlined
def overlap(rows: Array, width: int, people: Array, ends: Ints, slots: Array, pair: Array) -> None:
    """Put a plane's overlaps in its slot: the known plane's, less one list and plus the other.

    `ends` starts with the end of the list before those two, and `pair` names the two slots.
    """
    source, target = PLANES * pair[0], PLANES * pair[1]
    if ends[1] - after(ends[0]) + ends[2] - after(ends[1]) > _FEW_ROWS:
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
    start, turn, stop = after(ends[0]), after(ends[1]), after(ends[2])
    while start < stop:
        end = min(start + _MANY_ROWS, stop)
        middle = min(max(start, turn), end)
        taken = middle - start
        for lane in range(0, width >> 4, STEP):
            digits = inverted(add_rows(no_rows(), rows, lane, people, start, middle))
            changes = as_bytes(add_rows(digits, rows, lane, people, middle, end))
            for k in range(8):
                # Inverting gave −1 less the first sum. Raised by `taken`, no change is negative.
                raised = view(view(changes[k], np.uint8) + (1 + taken), np.uint16)
                low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
                store(slots, target + low, load(slots, source + low) + (raised & 0xFF) - taken)
                store(slots, target + high, load(slots, source + high) + (raised >> 8) - taken)
        start, source = end, target
