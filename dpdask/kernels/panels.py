"""Overlaps of carrier lists with panels, which hold 256 features by person.

A person's row is one cache line, with a bit for each of the 512 planes. The sum of the rows in a
list is then the overlap of one plane with all 512. The sum is kept bit-sliced, as eight vectors of
binary digits, so that adding a row takes a few logical operations whatever its bits.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.carriers import BATCH, FULL, GROUP, WINDOW
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import VECTOR_BYTES, Vector, greater, greatest, load, store, view, zeros
from dpdask.support.compiled import compiled_in_place, inlined

PLANES = 2 * STRIP
LANES = 32  # of 16 bits. Bit t of lane w belongs to plane 32t + w.
_STEP = VECTOR_BYTES // 2  # lanes in a vector
_MAX_ROWS = 248  # whole batches that eight binary digits can count

Digits = tuple[Vector, ...]


@inlined
def _exchange(a: Vector, b: Vector, shift: int, mask: int) -> tuple[Vector, Vector]:
    """One step of transposing bits: swap the upper bits of each field of a with the lower of b."""
    differing = (a >> shift ^ b) & mask
    return a ^ differing << shift, b ^ differing


def lay_out(planes: Ints) -> tuple[Array, Array]:
    """From planes cut `in_runs`: each run's rows, then a row of zeros, and each plane's count."""
    runs, count, size = planes.shape
    rows = aligned_zeros((runs, 64 * size + 1, LANES), np.uint16)
    _transpose(planes, rows)
    totals = aligned_zeros((runs, PLANES), np.uint16)
    totals[:, :count] = np.bitwise_count(planes.view(np.uint64)).sum(axis=2, dtype=np.uint16)
    return rows, totals


@compiled_in_place
def _transpose(runs: Ints, rows: Array) -> None:
    _, count, size = runs.shape
    for run in range(len(runs)):
        planes, these = runs[run], rows[run]
        for t in range((count + LANES - 1) // LANES):
            for word in range(size):
                for lane in range(min(LANES, count - LANES * t)):
                    bits = planes[np.uint64(LANES * t + lane), word]
                    for quarter in range(4):
                        these[np.uint64(64 * word + 16 * quarter + t), lane] = bits >> 16 * quarter
        for first in range(0, 64 * size, 16):
            for shift, mask in ((8, 0x00FF), (4, 0x0F0F), (2, 0x3333), (1, 0x5555)):
                for a in range(LANES * first, LANES * (first + 16), _STEP):
                    if not a & LANES * shift:
                        b = a + LANES * shift
                        upper, lower = _exchange(load(these, a), load(these, b), shift, mask)
                        store(these, a, upper)
                        store(these, b, lower)


@inlined
def _add(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """A full adder for every bit: the sum and the carry."""
    odd = a ^ b
    return odd ^ c, a ^ (a ^ c) & odd


@inlined
def _row(rows: Array, lane: int, people: Array, at: int) -> Vector:
    return load(rows, 4 * people[np.uint64(at)] + lane)


@inlined
def _add_rows(
    digits: Digits, rows: Array, lane: int, people: Array, start: int, stop: int
) -> Digits:
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    at = start
    while at < stop:
        d0, a = _add(_row(rows, lane, people, at), _row(rows, lane, people, at + 1), d0)
        d0, b = _add(_row(rows, lane, people, at + 2), _row(rows, lane, people, at + 3), d0)
        d1, c = _add(a, b, d1)
        d0, a = _add(_row(rows, lane, people, at + 4), _row(rows, lane, people, at + 5), d0)
        d0, b = _add(_row(rows, lane, people, at + 6), _row(rows, lane, people, at + 7), d0)
        d1, d = _add(a, b, d1)
        at += BATCH
        d2, carry = _add(c, d, d2)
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
def _overlap(
    rows: Array, people: Array, start: int, turn: int, stop: int, ring: Array, twin: int, slot: int
) -> None:
    """Put a plane's overlaps in its slot: its twin's, less one list and plus the other."""
    source, target = twin * PLANES, slot * PLANES
    if start == stop:
        for at in range(0, PLANES, _STEP):
            store(ring, target + at, load(ring, source + at))
    while start < stop:
        end = min(start + _MAX_ROWS, stop)
        middle = min(max(start, turn), end)
        taken = middle - start
        for lane in range(0, LANES, _STEP):
            zero = zeros(np.uint16)
            digits = zero, zero, zero, zero, zero, zero, zero, zero
            digits = _inverted(_add_rows(digits, rows, lane, people, start, middle))
            changes = _as_bytes(_add_rows(digits, rows, lane, people, middle, end))
            for k in range(8):
                # Inverting gave −1 less the first sum. Raised by `taken`, no change is negative.
                raised = view(view(changes[k], np.uint8) + (1 + taken), np.uint16)
                low, high = LANES * k + lane, LANES * (k + 8) + lane
                store(ring, target + low, load(ring, source + low) + (raised & 0xFF) - taken)
                store(ring, target + high, load(ring, source + high) + (raised >> 8) - taken)
        start, source = end, target


@inlined
def _largest(ring: Array, slot: int, slacks: Array) -> int:
    """The greatest |determinant| + slack of the feature in this slot and the next."""
    largest = nothing = zeros(np.int32)
    for plane in range(0, PLANES, _STEP):
        at = slot * PLANES + plane
        low, high = view(load(ring, at), np.uint32), view(load(ring, at + PLANES), np.uint32)
        scores = view((low & 0xFFFF) * (high >> 16) - (low >> 16) * (high & 0xFFFF), np.int32)
        largest = greater(largest, greater(scores, nothing - scores) + load(slacks, plane >> 1))
    return greatest(largest)


@inlined
def _determinants(sums: Array, slacks: Array, scores: Ints) -> int:
    largest = 0
    for j in range(STRIP):
        score = np.int64(sums[2 * j]) * sums[PLANES + 2 * j + 1]
        score -= np.int64(sums[2 * j + 1]) * sums[PLANES + 2 * j]
        scores[j], largest = score, max(largest, abs(score) + slacks[j])
    return largest


@compiled_in_place
def score_panel(
    twins: Array,
    bounds: Ints,
    people: Array,
    start: int,
    stop: int,
    rows: Array,
    totals: Array,
    slacks: Array,
    cutoff: int,
    ring: Array,
    sums: Array,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """Score listed features, a group at a time, and keep those with a score that reaches `cutoff`.

    A score counts as reaching it if it does so with its column's slack added.
    It returns the feature before which it stopped, for want of room, and how many it kept.
    `ring` holds the overlaps of the last WINDOW planes, then those of the empty and the full one.
    `sums` adds them up over the runs of people.
    """
    runs, count = len(rows), 0
    while start < stop and count + GROUP <= len(found):
        end = min(start + GROUP, stop)
        for run in range(runs):
            these = rows[run]
            for at in range(0, PLANES, _STEP):
                store(ring, FULL * PLANES + at, load(totals, run * PLANES + at))
            for plane in range(2 * start, 2 * end):
                slot = plane & WINDOW - 1
                lists = bounds[np.uint64(2 * (run * twins.shape[1] + plane)) :]
                _overlap(these, people, lists[0], lists[1], lists[2], ring, twins[run, plane], slot)
                if not plane & 1 or (runs == 1 and _largest(ring, slot - 1, slacks) < cutoff):
                    continue
                total, part = sums[(plane >> 1) % len(sums)], ring[(slot - 1) * PLANES :]
                for j in range(2 * PLANES):
                    total[j] = (total[j] if run else 0) + part[j]
                if run == runs - 1 and _determinants(total, slacks, scores[count]) >= cutoff:
                    found[count] = plane >> 1
                    count += 1
        start = end
    return start, count
