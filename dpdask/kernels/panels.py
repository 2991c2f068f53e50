"""Overlaps of carrier lists with panels, which hold 256 features by person.

A person's row is one cache line, with a bit for each of the 512 planes. The sum of the rows in a
list is then the overlap of one plane with all 512. `overlaps` and `long_overlaps` add them up.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.carriers import FAMILY, FULL, ROW_WORDS, Lists, Runs, flat_planes
from dpdask.kernels.counters import exchange
from dpdask.kernels.long_overlaps import CARRIES, DIGITS, count_lists, counted_overlap
from dpdask.kernels.overlaps import LANES, PLANES, STEP, overlap
from dpdask.kernels.simd import aligned_zeros, popcount
from dpdask.kernels.vectors import (
    VECTOR_BYTES,
    cross_products,
    greater,
    greatest,
    load,
    store,
    zeros,
)
from dpdask.support.compiled import compiled_in_place, inlined

# A vector of a row holds consecutive planes: first those of its lanes' bit 0, then of bit 1, …
_PLANE_OF_BIT = np.arange(PLANES).reshape(-1, 16, STEP).transpose(0, 2, 1).ravel()


class Panel(NamedTuple):
    """Up to STRIP features by person."""

    rows: Array  # for each run a row of zeros, and then its people's
    counts: Array  # spans × planes: the people in each
    width: int  # the planes in use, rounded up to whole vectors of a row


class Room(NamedTuple):
    """The memory in which a family of features is scored."""

    slots: Array
    counters: Array  # lists × digits × lanes, for spans of several runs. Between spans, zeros.
    carries: Array
    sums: Array  # each plane's overlaps over the spans so far

    @classmethod
    def for_runs(cls, runs: Runs) -> "Room":
        """Enough for these runs."""
        counted_lists = 4 * FAMILY if len(runs.edges) > len(runs.spans) else 0
        return cls(
            aligned_zeros((FULL + 1, PLANES), np.uint16),
            aligned_zeros((counted_lists, DIGITS, LANES), np.uint16),
            aligned_zeros((CARRIES, LANES), np.uint16),
            aligned_zeros((2 * FAMILY if len(runs.spans) > 2 else 2, PLANES), np.uint32),
        )


def lay_out(prepared: Array, runs: Runs) -> Panel:
    """The panel of some prepared features."""
    words = runs.edges[-1]
    rows = aligned_zeros((64 * words + len(runs.edges) - 1, LANES), np.uint16)
    counts = aligned_zeros((len(runs.spans) - 1, PLANES), np.uint16)
    width = -(-2 * len(prepared) // (16 * STEP)) * 16 * STEP
    _transpose(*flat_planes(prepared, words), *runs, _PLANE_OF_BIT, rows.view(np.uint64), counts)
    return Panel(rows, counts, width)


@compiled_in_place
def _transpose(
    words: Ints, starts: Ints, runs: Ints, spans: Ints, plane_of: Ints, rows: Array, counts: Array
) -> None:
    """A plane's word goes to the row with its bit's number, and 64 rows are then transposed."""
    span = 0
    for run in range(len(runs) - 1):
        span += run == spans[span + 1]
        start, size = runs[run], runs[run + 1] - runs[run]
        first = ROW_WORDS * (64 * start + run + 1)
        for plane in range(len(starts)):
            count = 0
            for word in range(size):
                count += popcount(words[np.uint64(starts[plane] + start + word)])
            counts[span, plane] += count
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
                        upper, lower = exchange(load(rows, first + a), load(rows, b), shift, mask)
                        store(rows, first + a, upper)
                        store(rows, b, lower)
                shift >>= 1
                mask ^= mask << shift
            first += 64 * ROW_WORDS


@inlined
def start_span(
    lists: Lists, start: int, stop: int, panel: Panel, runs: Runs, span: int, room: Room
) -> None:
    """Put the full plane's overlaps in their slot.

    In a span of several runs, also count the lists of the features from `start` to `stop`.
    """
    for at in range(0, PLANES, STEP):
        store(room.slots, FULL * PLANES + at, load(panel.counts, span * PLANES + at))
    first, end = runs.spans[span], runs.spans[span + 1]
    for run in range(first, end if end - first > 1 else first):
        rows, at = panel.rows[64 * runs.edges[run] + run :], 2 * run * lists.slots.shape[1]
        ends = lists.ends[at + 4 * start : at + 4 * stop + 1]
        count_lists(rows, panel.width, lists.people, ends, room.counters, room.carries)


@inlined
def fill_slot(
    lists: Lists, start: int, plane: int, panel: Panel, runs: Runs, span: int, room: Room
) -> None:
    """Put a plane's overlaps in its slot, in a span that was started from the feature `start`."""
    run, pair = runs.spans[span], lists.slots[span, plane]
    if runs.spans[span + 1] - run > 1:
        counters = room.counters[2 * plane - 4 * start :]
        counted_overlap(counters, lists.sizes[span, plane], panel.width, room.slots, pair)
    else:
        rows = panel.rows[np.uint64(64 * runs.edges[run] + run) :]
        ends = lists.ends[np.uint64(2 * (run * lists.slots.shape[1] + plane)) :]
        overlap(rows, panel.width, lists.people, ends, room.slots, pair)


@inlined
def add_span(slot: Array, width: int, is_first: bool, sums: Array) -> None:
    """Add a plane's overlaps in one span to those in the spans before."""
    kept = np.uint32(is_first - 1)  # a branch would become a masked load, which some CPUs emulate
    for j in range(width):
        sums[j] = (sums[j] & kept) + slot[j]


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
    lists: Lists,
    start: int,
    stop: int,
    panel: Panel,
    runs: Runs,
    slacks: Array,
    cutoff: int,
    room: Room,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """Score listed features, a family at a time, and keep those with a score that reaches `cutoff`.

    A score counts as reaching the cutoff if it does so with its column's slack added.
    It returns the feature before which it stopped, for want of room, and how many it kept.
    """
    slots, sums, width = room.slots, room.sums, panel.width
    last, count = len(panel.counts) - 1, 0
    while start < stop and count + FAMILY <= len(found):
        end = min(start + FAMILY, stop)
        for span in range(last + 1):
            start_span(lists, start, end, panel, runs, span, room)
            own = lists.slots[span]
            for plane in range(2 * start, 2 * end):
                fill_slot(lists, start, plane, panel, runs, span, room)
                if not plane & 1:
                    continue
                low, high = slots[own[plane - 1, 1]], slots[own[plane, 1]]
                if not last and _largest(low, high, width, slacks) < cutoff:
                    continue
                lows, highs = sums[(plane - 1) % len(sums)], sums[plane % len(sums)]
                add_span(low, width, span == 0, lows)
                add_span(high, width, span == 0, highs)
                if span == last:
                    out, largest = scores[count], 0
                    for j in range(width >> 1):
                        out[j] = summed_determinant(lows, highs, j)
                        largest = max(largest, abs(out[j]) + slacks[j])
                    found[count] = plane >> 1
                    count += largest >= cutoff
        start = end
    return start, count
