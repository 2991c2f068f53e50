"""Overlaps of carrier lists with panels, which hold 256 features by person.

A person's row is one cache line, with a bit for each of the 512 planes. The sum of the rows in a
list is then the overlap of one plane with all 512. The sum is kept bit-sliced, as eight vectors of
binary digits, so that adding a row takes a few logical operations whatever its bits.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.carriers import BATCH, FAMILY, FULL, ROW_WORDS, after, flat_planes
from dpdask.kernels.simd import aligned_zeros, popcount
from dpdask.kernels.vectors import (
    VECTOR_BYTES,
    Vector,
    cross_products,
    greater,
    greatest,
    load,
    store,
    view,
    zeros,
)
from dpdask.support.compiled import compiled_in_place, inlined

PLANES = 2 * STRIP
LANES = 32  # of 16 bits, in a row
STEP = VECTOR_BYTES // 2  # lanes in a vector
# A vector of a row holds consecutive planes: first those of its lanes' bit 0, then of bit 1, …
_PLANE_OF_BIT = np.arange(PLANES).reshape(-1, 16, STEP).transpose(0, 2, 1).ravel()
_MAX_ROWS = 248  # whole batches that eight binary digits can count
_FEW_ROWS = 15  # four bits can count them

Digits = tuple[Vector, ...]


@inlined
def _exchange(a: Vector, b: Vector, shift: int, mask: int) -> tuple[Vector, Vector]:
    """One step of transposing bits: swap the upper bits of each field of a with the lower of b."""
    differing = (a >> shift ^ b) & mask
    return a ^ differing << shift, b ^ differing


class Panel(NamedTuple):
    """Up to STRIP features by person."""

    rows: Array  # for each run a row of zeros, and then its people's
    counts: Array  # runs × planes: the people in each
    width: int  # the planes in use, rounded up to whole vectors of a row


def lay_out(prepared: Array, runs: Ints) -> Panel:
    """The panel of some prepared features, given the edges of the runs."""
    rows = aligned_zeros((64 * runs[-1] + len(runs) - 1, LANES), np.uint16)
    counts = aligned_zeros((len(runs) - 1, PLANES), np.uint16)
    width = -(-2 * len(prepared) // (16 * STEP)) * 16 * STEP
    _transpose(*flat_planes(prepared, runs[-1]), runs, _PLANE_OF_BIT, rows.view(np.uint64), counts)
    return Panel(rows, counts, width)


@compiled_in_place
def _transpose(
    words: Ints, starts: Ints, runs: Ints, plane_of: Ints, rows: Array, counts: Array
) -> None:
    """A plane's word goes to the row with its bit's number, and 64 rows are then transposed."""
    for run in range(len(counts)):
        start, size = runs[run], runs[run + 1] - runs[run]
        first = ROW_WORDS * (64 * start + run + 1)
        for plane in range(len(starts)):
            count = 0
            for word in range(size):
                count += popcount(words[np.uint64(starts[plane] + start + word)])
            counts[run, plane] = count
        for word in range(size):
            top = np.uint64(64 * (start + word) + run + 1)
            for bit in range(64):
                for column in range(ROW_WORDS):
                    plane = plane_of[np.uint64(64 * column + bit)]
                    if plane < len(starts):
                        at = np.uint64(starts[np.uint64(plane)] + start + word)
                        rows[top + np.uint64(bit), column] = words[at]
            shift, mask = 32, 0xFFFF_FFFF
            while shift:
                for a in range(0, 64 * ROW_WORDS, VECTOR_BYTES // 8):
                    if not a & ROW_WORDS * shift:
                        b = first + a + ROW_WORDS * shift
                        upper, lower = _exchange(load(rows, first + a), load(rows, b), shift, mask)
                        store(rows, first + a, upper)
                        store(rows, b, lower)
                shift >>= 1
                mask ^= mask << shift
            first += 64 * ROW_WORDS


@inlined
def _add(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """A full adder for every bit: the sum and the carry."""
    odd = a ^ b
    return odd ^ c, a ^ (a ^ c) & odd


@inlined
def _row(rows: Array, lane: int, people: Array, at: int) -> Vector:
    return load(rows, 4 * people[np.uint64(at)] + lane)


@inlined
def _add_batch(
    d0: Vector, d1: Vector, d2: Vector, rows: Array, lane: int, people: Array, at: int
) -> Digits:
    """Add eight rows to the three lowest digits. The fourth vector is the carry out of them."""
    d0, a = _add(_row(rows, lane, people, at), _row(rows, lane, people, at + 1), d0)
    d0, b = _add(_row(rows, lane, people, at + 2), _row(rows, lane, people, at + 3), d0)
    d1, c = _add(a, b, d1)
    d0, a = _add(_row(rows, lane, people, at + 4), _row(rows, lane, people, at + 5), d0)
    d0, b = _add(_row(rows, lane, people, at + 6), _row(rows, lane, people, at + 7), d0)
    d1, d = _add(a, b, d1)
    d2, carry = _add(c, d, d2)
    return d0, d1, d2, carry


@inlined
def _add_rows(
    digits: Digits, rows: Array, lane: int, people: Array, start: int, stop: int
) -> Digits:
    """Two batches share one ripple through the high digits."""
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    at = start
    while at < stop:
        d0, d1, d2, carry = _add_batch(d0, d1, d2, rows, lane, people, at)
        at += BATCH
        if at < stop:
            d0, d1, d2, second = _add_batch(d0, d1, d2, rows, lane, people, at)
            d3, carry = _add(carry, second, d3)
            at += BATCH
        else:
            d3, carry = d3 ^ carry, d3 & carry
        d4, carry = d4 ^ carry, d4 & carry
        d5, carry = d5 ^ carry, d5 & carry
        d6, d7 = d6 ^ carry, d7 ^ d6 & carry
    return d0, d1, d2, d3, d4, d5, d6, d7


@inlined
def _inverted(digits: Digits) -> Digits:
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    return d0 ^ -1, d1 ^ -1, d2 ^ -1, d3 ^ -1, d4 ^ -1, d5 ^ -1, d6 ^ -1, d7 ^ -1


@inlined
def _as_bytes(digits: Digits) -> Digits:
    """Vector k gets the count for bit k of each byte."""
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    d0, d4 = _exchange(d0, d4, 4, 0x0F0F)
    d1, d5 = _exchange(d1, d5, 4, 0x0F0F)
    d2, d6 = _exchange(d2, d6, 4, 0x0F0F)
    d3, d7 = _exchange(d3, d7, 4, 0x0F0F)
    d0, d2 = _exchange(d0, d2, 2, 0x3333)
    d1, d3 = _exchange(d1, d3, 2, 0x3333)
    d4, d6 = _exchange(d4, d6, 2, 0x3333)
    d5, d7 = _exchange(d5, d7, 2, 0x3333)
    d0, d1 = _exchange(d0, d1, 1, 0x5555)
    d2, d3 = _exchange(d2, d3, 1, 0x5555)
    d4, d5 = _exchange(d4, d5, 1, 0x5555)
    d6, d7 = _exchange(d6, d7, 1, 0x5555)
    return d0, d1, d2, d3, d4, d5, d6, d7


@inlined
def _many(
    rows: Array, width: int, people: Array, ends: Ints, slots: Array, source: int, target: int
) -> None:
    start, turn, stop = after(ends[0]), after(ends[1]), after(ends[2])
    while start < stop:
        end = min(start + _MAX_ROWS, stop)
        middle = min(max(start, turn), end)
        taken = middle - start
        for lane in range(0, width >> 4, STEP):
            zero = zeros(np.uint16)
            digits = zero, zero, zero, zero, zero, zero, zero, zero
            digits = _inverted(_add_rows(digits, rows, lane, people, start, middle))
            changes = _as_bytes(_add_rows(digits, rows, lane, people, middle, end))
            for k in range(8):
                # Inverting gave −1 less the first sum. Raised by `taken`, no change is negative.
                raised = view(view(changes[k], np.uint8) + (1 + taken), np.uint16)
                low, high = 16 * lane + STEP * k, 16 * lane + STEP * (k + 8)
                store(slots, target + low, load(slots, source + low) + (raised & 0xFF) - taken)
                store(slots, target + high, load(slots, source + high) + (raised >> 8) - taken)
        start, source = end, target


@inlined
def _add_bits(
    sums: Digits, rows: Array, lane: int, people: Array, start: int, stop: int, flip: int
) -> Digits:
    a, b, c, d = sums
    while start < stop:
        row = _row(rows, lane, people, start) ^ flip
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
def start_run(counts: Array, runs: Ints, run: int, slots: Array) -> int:
    """Put the full plane's overlaps in their slot, and give the run's first row."""
    for at in range(0, PLANES, STEP):
        store(slots, FULL * PLANES + at, load(counts, run * PLANES + at))
    return int(64 * runs[run] + run)


@inlined
def add_run(slot: Array, width: int, is_first: bool, sums: Array) -> None:
    """Add a plane's overlaps in one run to those in the runs before."""
    for j in range(width):
        sums[j] = (0 if is_first else sums[j]) + slot[j]


@inlined
def summed_determinant(low: Array, high: Array, j: int) -> int:
    """The score with a panel's jth feature, from the overlaps of the two planes."""
    return int(np.int64(low[2 * j]) * high[2 * j + 1] - np.int64(low[2 * j + 1]) * high[2 * j])


@inlined
def _largest(low: Array, high: Array, width: int, slacks: Array) -> int:
    """The greatest |determinant| + slack, from the slots of the two planes."""
    largest = nothing = zeros(np.int32)
    for at in range(0, width, STEP):
        scores = cross_products(load(low, at), load(high, at))
        largest = greater(largest, greater(scores, nothing - scores) + load(slacks, at >> 1))
    return greatest(largest)


@compiled_in_place
def score_panel(
    pairs: Array,
    ends: Ints,
    people: Array,
    start: int,
    stop: int,
    rows: Array,
    counts: Array,
    width: int,
    runs: Ints,
    slacks: Array,
    cutoff: int,
    slots: Array,
    sums: Array,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """Score listed features, a family at a time, and keep those with a score that reaches `cutoff`.

    It takes the fields of `Lists`, the features to score, and the fields of a `Panel`.
    A score counts as reaching the cutoff if it does so with its column's slack added.
    It returns the feature before which it stopped, for want of room, and how many it kept.
    `sums` adds up each plane's overlaps over the runs of people.
    """
    last, count = len(counts) - 1, 0
    while start < stop and count + FAMILY <= len(found):
        end = min(start + FAMILY, stop)
        for run in range(last + 1):
            these, own = rows[start_run(counts, runs, run, slots) :], pairs[run]
            for plane in range(2 * start, 2 * end):
                at = np.uint64(2 * (run * len(own) + plane))
                overlap(these, width, people, ends[at:], slots, own[plane])
                if not plane & 1:
                    continue
                low, high = slots[own[plane - 1, 1]], slots[own[plane, 1]]
                if not last and _largest(low, high, width, slacks) < cutoff:
                    continue
                lows, highs = sums[(plane - 1) % len(sums)], sums[plane % len(sums)]
                add_run(low, width, run == 0, lows)
                add_run(high, width, run == 0, highs)
                if run == last:
                    out, largest = scores[count], 0
                    for j in range(width >> 1):
                        out[j] = summed_determinant(lows, highs, j)
                        largest = max(largest, abs(out[j]) + slacks[j])
                    found[count] = plane >> 1
                    count += largest >= cutoff
        start = end
    return start, count
