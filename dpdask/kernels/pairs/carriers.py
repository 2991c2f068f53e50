"""Carrier lists: each bit plane as the few people in whom it differs from a known one.

That one is the empty plane, the full one, or a near twin among the planes just before it. A rare
variant differs from one of the first two in its carriers only, and linkage gives most common
variants a twin. Planes are numbered 2·feature for the low one, and one more for the high one.

People are cut into *runs* of whole words, and each run has lists of its own. Throughout a *span*,
which is one run or several, a plane builds on the same known one. A scorer keeps a plane's overlaps
over a span in a *slot*, for as long as a later plane builds on them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import STRIP
from dpdask.kernels.simd import popcount
from dpdask.kernels.vectors import VECTOR_BYTES, bit_counts, load, load_short, store, total, zeros
from dpdask.support.compiled import as_int, compiled_in_place, inlined

FAMILY = STRIP  # features. No twin lies in another family, so work can start at any of them.
WINDOW = 64  # a twin lies fewer planes back, so this many slots are enough
EMPTY, FULL = WINDOW, WINDOW + 1  # two more slots
BATCH = 8  # each list starts at a multiple of this, and zeros fill the gap
ROW_WORDS = 8  # in one person's row of a panel, which is a cache line
MAX_RUN_WORDS = 64  # a panel of so many people stays in a level-2 cache
_SHARED_RUN_WORDS = 44  # in a span of several runs, whose counters need that cache too
MAX_SPAN_WORDS = 511  # 15 bits can count so many people
_SEARCHED_WORDS = 160  # so many people are enough to tell a twin
_STEP = VECTOR_BYTES // 8

# For each value of a byte, the rows of the people whose bits are set, and then zeros.
_ROWS_OF_BYTE = np.array(
    [([ROW_WORDS * b for b in range(8) if byte >> b & 1] + [0] * 8)[:8] for byte in range(256)],
    np.uint16,
)


class Runs(NamedTuple):
    """How the people are cut."""

    edges: Ints  # of the runs, in words
    spans: Ints  # their edges, in runs
    long_places: Ints  # for each span its place among the *long* ones, of several runs, or −1

    @classmethod
    def within(cls, edges: list[int]) -> "Runs":
        """The runs and spans of the words between each two of these edges."""
        span_edges = _cut(edges, MAX_SPAN_WORDS, MAX_SPAN_WORDS)
        run_edges = np.array(_cut(span_edges, MAX_RUN_WORDS, _SHARED_RUN_WORDS))
        spans = np.searchsorted(run_edges, span_edges)
        is_long = np.diff(spans) > 1
        return cls(run_edges, spans, np.cumsum(is_long) * is_long - 1)


class Lists(NamedTuple):
    """For each run and plane, the people to take from a known plane, and those to add to it."""

    slots: Array  # spans × planes × 2: the known plane's and its own. Equal planes share one.
    sizes: Array  # spans × planes × 2: how many people it takes, and how many it adds
    ends: Ints  # in `people`: 0, and then where each of the two lists ends
    people: Array  # as offsets in words into the run's rows of a panel, whose first is all zeros


def _cut(edges: list[int], longest_whole: int, longest_piece: int) -> list[int]:
    """Cut the words between each two edges, if they are too many, into about equal pieces."""
    cuts = [0]
    for start, stop in pairwise(edges):
        longest = longest_whole if stop - start <= longest_whole else longest_piece
        pieces = -(-(stop - start) // longest)
        cuts += [start + (stop - start) * (piece + 1) // pieces for piece in range(pieces)]
    return cuts


def flat_planes(prepared: Array, words: int) -> tuple[Ints, Ints]:
    """The words of prepared features, and where each plane starts. Its two end a feature's row."""
    ends = prepared.shape[1] * np.arange(1, len(prepared) + 1)
    return prepared.ravel(), (ends[:, None] - [2 * words, words]).ravel()


def list_carriers(prepared: Array, runs: Runs, full: Ints, spent: Lists | None = None) -> Lists:
    """The lists of prepared features, given the runs and the full plane.

    They may overwrite `spent` lists, as fresh memory costs about as much as filling it.
    """
    words, starts = flat_planes(prepared, len(full))
    known = words, starts, np.zeros_like(full), full
    twins, last_uses = np.empty_like(starts), np.arange(len(starts)) | 1
    _choose_twins(*known, twins, last_uses, np.empty_like(starts))
    slots = np.empty((len(runs.spans) - 1, len(starts), 2), np.uint8)
    sizes, held_until = np.empty(slots.shape, np.uint16), np.empty(FULL + 1, np.int64)
    _plan(*known, runs.edges[runs.spans], twins, last_uses, held_until, slots, sizes)
    ends = np.zeros(2 * len(starts) * (len(runs.edges) - 1) + 1, np.int64)
    size = int(sizes.sum()) + BATCH * len(ends)
    if spent and size <= len(spent.people):
        people = spent.people
    else:
        people = np.empty(size + size // 4, np.uint16)
    _fill(*known, runs.edges, runs.spans, twins, slots, sizes, ends, people)
    return Lists(slots, sizes, ends, people)


@inlined
def after(end: int) -> int:
    """Where the list starts that follows one with this end."""
    return end + BATCH - 1 & -BATCH


@inlined
def _distance(ours: Ints, i: int, theirs: Ints, j: int, size: int) -> int:
    count = done = 0
    if size >= _STEP:
        counts = zeros(np.int64)
        while done + _STEP <= size:
            counts = counts + bit_counts(load(ours, i + done) ^ load(theirs, j + done))
            done += _STEP
        count = total(counts)
    for at in range(size & _STEP - 1):
        count += popcount(ours[np.uint64(i + done + at)] ^ theirs[np.uint64(j + done + at)])
    return count


@compiled_in_place
def _choose_twins(
    words: Ints, starts: Ints, empty: Ints, full: Ints, twins: Ints, last_uses: Ints, counts: Ints
) -> None:
    """A plane is its own twin if no earlier one is nearer to it than the empty or the full one."""
    size, first = min(len(full), _SEARCHED_WORDS), as_int(0)
    for plane in range(len(twins)):
        ours = starts[plane]
        counts[plane] = count = _distance(words, ours, empty, first, size)
        twin, least = plane, min(count, _distance(words, ours, full, first, size))
        for back in range(min(WINDOW - 1, plane % (2 * FAMILY))):
            other = np.uint64(plane - 1 - back)
            if abs(counts[other] - count) < least:
                distance = _distance(words, ours, words, starts[other], size)
                if distance < least:
                    twin, least = plane - 1 - back, distance
        twins[plane], last_uses[twin] = twin, max(last_uses[twin], plane)


@compiled_in_place
def _plan(
    words: Ints,
    starts: Ints,
    empty: Ints,
    full: Ints,
    span_edges: Ints,
    twins: Ints,
    last_uses: Ints,
    held_until: Ints,
    slots: Array,
    sizes: Array,
) -> None:
    """Choose each plane's known one, and give it the lowest free slot, which is likely cached."""
    for span in range(len(slots)):
        first, size = span_edges[span], span_edges[span + 1] - span_edges[span]
        everyone = _distance(full, first, empty, first, size)
        for slot in range(WINDOW):
            held_until[slot] = -1
        for plane in range(len(twins)):
            ours, twin = starts[plane] + first, twins[plane]
            count = least = _distance(words, ours, empty, first, size)
            source, known_count = EMPTY, 0
            if 2 * count > everyone:
                source, known_count = FULL, everyone
                least = _distance(words, ours, full, first, size)
            if least and twin != plane:
                theirs = starts[twin] + first
                distance = _distance(words, ours, words, theirs, size)
                if distance < least:
                    source, least = as_int(slots[span, twin, 1]), distance
                    known_count = _distance(words, theirs, empty, first, size)
            own = 0 if least else source
            while least and held_until[own] >= plane:
                own += 1
            held_until[own] = max(held_until[own], last_uses[plane])
            slots[span, plane, 0], slots[span, plane, 1] = source, own
            taken = (least + known_count - count) >> 1
            sizes[span, plane, 0], sizes[span, plane, 1] = taken, least - taken


@compiled_in_place
def _fill(
    words: Ints,
    starts: Ints,
    empty: Ints,
    full: Ints,
    runs: Ints,
    spans: Ints,
    twins: Ints,
    slots: Array,
    sizes: Array,
    ends: Ints,
    people: Array,
) -> None:
    """Write the lists, and where they end."""
    at = span = 0
    for run in range(len(runs) - 1):
        first, size = runs[run], runs[run + 1] - runs[run]
        span += run == spans[span + 1]
        for plane in range(len(twins)):
            source = slots[span, plane, 0]
            these, i, but, j = words, starts[twins[plane]], words, starts[plane]
            if source >= WINDOW:
                these, i = empty if source == EMPTY else full, 0
            for side in range(2):
                end = after(ends[at])
                if sizes[span, plane, side]:
                    end = _write(these, i + first, but, j + first, size, people, end)
                ends[at + 1] = end
                these, i, but, j, at = but, j, these, i, at + 1


@inlined
def _write(these: Ints, i: int, but: Ints, j: int, size: int, people: Array, at: int) -> int:
    """List the people who are in one plane but not in another, and give the list's end.

    Each byte writes a whole batch, and the next one overwrites what was too much.
    """
    nobody = load_short(_ROWS_OF_BYTE, 0)
    for word in range(size):
        bits = these[np.uint64(i + word)] & ~but[np.uint64(j + word)]
        if bits:
            first = nobody + ROW_WORDS * (1 + 64 * word)
            for byte in range(8):
                own = bits >> 8 * byte & 0xFF
                store(people, at, load_short(_ROWS_OF_BYTE, 8 * own) + first + 8 * ROW_WORDS * byte)
                at += popcount(own)
    store(people, at, nobody)
    return at
