"""Overlaps of carrier lists with panels, which hold 256 features by person.

A person's row is one cache line, with a bit for each of the 512 planes. The sum of the rows in a
list is then the overlap of one plane with all 512. `overlaps` and `long_overlaps` add them up.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.carriers import FAMILY, FULL, ROW_WORDS, Lists, Runs, flat_planes
from dpdask.kernels.pairs.counters import exchange
from dpdask.kernels.pairs.overlaps import LANES, PLANES, STEP, overlap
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


def lay_out(prepared: Array, runs: Runs) -> Panel:
    """The panel of some prepared features."""
    words = runs.edges[-1]
    rows = aligned_zeros((64 * words + len(runs.edges) - 1, LANES), np.uint16)
    counts = aligned_zeros((len(runs.spans) - 1, PLANES), np.uint16)
    width = -(-2 * len(prepared) // (16 * STEP)) * 16 * STEP
    given = *flat_planes(prepared, words), runs.edges, runs.spans, _PLANE_OF_BIT
    _transpose(*given, rows.view(np.uint64), counts)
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
def start_span(counts: Array, span: int, slots: Array) -> None:
    """Put the full plane's overlaps in their slot."""
    for at in range(0, PLANES, STEP):
        store(slots, FULL * PLANES + at, load(counts, span * PLANES + at))


@inlined
def fill_slot(
    lists: Lists,
    plane: int,
    panel: Panel,
    runs: Runs,
    span: int,
    changes: Array,
    start: int,
    slots: Array,
) -> None:
    """Put a plane's overlaps over a span in its slot. `changes` begins at the feature `start`."""
    pair, run, place = lists.slots[span, np.uint64(plane)], runs.spans[span], runs.long_places[span]
    if place < 0:
        rows = panel.rows[np.uint64(64 * runs.edges[np.uint64(run)] + run) :]
        ends = lists.ends[np.uint64(2 * (run * lists.slots.shape[1] + plane)) :]
        overlap(rows, panel.width, lists.people, ends, slots, pair)
    elif pair[0] != pair[1]:
        change = PLANES * (2 * (FAMILY * place - start) + plane)
        for at in range(0, panel.width, STEP):
            known = load(slots, PLANES * pair[0] + at)
            store(slots, PLANES * pair[1] + at, known + load(changes, change + at))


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
    changes: Array,
    slots: Array,
    sums: Array,
    found: Ints,
    scores: Ints,
) -> tuple[int, int]:
    """Score listed features, a family at a time, and keep those with a score that reaches `cutoff`.

    A score counts as reaching the cutoff if it does so with its column's slack added.
    It returns the feature before which it stopped, for want of room, and how many it kept.
    `changes` comes from `LongSpans`, and `sums` adds up each plane's overlaps over the spans.
    """
    width = panel.width
    last, count = len(panel.counts) - 1, 0
    while start < stop and count + FAMILY <= len(found):
        end = min(start + FAMILY, stop)
        for span in range(last + 1):
            start_span(panel.counts, span, slots)
            own = lists.slots[span]
            for plane in range(2 * start, 2 * end):
                fill_slot(lists, plane, panel, runs, span, changes, start, slots)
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
