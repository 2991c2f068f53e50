"""Carrier lists: each bit plane as the few people in whom it differs from a known one.

That one is the empty plane, the full one, or a near twin among the planes just before it. A rare
variant differs from one of the first two in its carriers only, and linkage gives most common
variants a twin. Planes are numbered 2·feature for the low one, and one more for the high one.

People are cut into *runs* of whole words, and each run has lists of its own. A scorer keeps the
overlaps of a plane in a *slot* for as long as a later plane builds on them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.simd import popcount
from dpdask.kernels.vectors import VECTOR_BYTES, bit_counts, load, load_short, store, total, zeros
from dpdask.support.compiled import as_int, compiled_in_place, inlined

FAMILY = STRIP  # features. No twin lies in another family, so work can start at any of them.
WINDOW = 64  # a twin lies fewer planes back, so this many slots are enough
EMPTY, FULL = WINDOW, WINDOW + 1  # two more slots
BATCH = 8  # each list starts at a multiple of this, and zeros fill the gap
ROW_WORDS = 8  # in one person's row of a panel, which is a cache line
MAX_RUN_WORDS = 64  # a panel of so many people stays in a level-2 cache
_SEARCHED_WORDS = 160  # so many people are enough to tell a twin
_STEP = VECTOR_BYTES // 8

# For each value of a byte, the rows of the people whose bits are set, and then zeros.
_ROWS_OF_BYTE = np.array(
    [([ROW_WORDS * b for b in range(8) if byte >> b & 1] + [0] * 8)[:8] for byte in range(256)],
    np.uint16,
)


class Lists(NamedTuple):
    """For each run and plane, the people to take from a known plane, and those to add to it."""

    slots: Array  # runs × planes × 2: the known plane's and its own. Equal planes share one.
    ends: Ints  # in `people`: 0, and then where each of the two lists ends
    people: Array  # as offsets in words into the run's rows of a panel, whose first is all zeros


def run_edges(edges: list[int]) -> Ints:
    """Cut the words between each two of these edges into runs of about equal length."""
    cuts = [0]
    for start, stop in pairwise(edges):
        runs = -(-(stop - start) // MAX_RUN_WORDS)
        cuts += [start + (stop - start) * (run + 1) // runs for run in range(runs)]
    return np.array(cuts)


def flat_planes(prepared: Array, words: int) -> tuple[Ints, Ints]:
    """The words of prepared features, and where each plane starts. Its two end a feature's row."""
    ends = prepared.shape[1] * np.arange(1, len(prepared) + 1)
    return prepared.ravel(), (ends[:, None] - [2 * words, words]).ravel()


def list_carriers(prepared: Array, runs: Ints, full: Ints, spent: Lists | None = None) -> Lists:
    """The lists of prepared features, given the edges of the runs and the full plane.

    They may overwrite `spent` lists, as fresh memory costs about as much as filling it.
    """
    words, starts = flat_planes(prepared, len(full))
    known = words, starts, np.zeros_like(full), full
    twins, last_uses = np.empty_like(starts), np.arange(len(starts)) | 1
    _choose_twins(*known, twins, last_uses, np.empty_like(starts))
    slots = np.empty((len(runs) - 1, len(starts), 2), np.uint8)
    ends = np.zeros(slots.size + 1, np.int64)
    _plan(*known, runs, twins, last_uses, np.empty(FULL + 1, np.int64), slots, ends)
    size = ends[-1] + BATCH
    if spent and size <= len(spent.people):
        people = spent.people
    else:
        people = np.empty(size + size // 4, np.uint16)
    _fill(*known, runs, twins, slots, ends, people)
    return Lists(slots, ends, people)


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
    runs: Ints,
    twins: Ints,
    last_uses: Ints,
    held_until: Ints,
    slots: Array,
    ends: Ints,
) -> None:
    """Choose each list's known plane, and give it the lowest free slot, which is likely cached."""
    at = 0
    for run in range(len(slots)):
        first, size = runs[run], runs[run + 1] - runs[run]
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
                    source, least = as_int(slots[run, twin, 1]), distance
                    known_count = _distance(words, theirs, empty, first, size)
            own = 0 if least else source
            while least and held_until[own] >= plane:
                own += 1
            held_until[own] = max(held_until[own], last_uses[plane])
            slots[run, plane, 0], slots[run, plane, 1] = source, own
            taken = (least + known_count - count) >> 1
            ends[at + 1] = after(ends[at]) + taken
            ends[at + 2] = after(ends[at + 1]) + least - taken
            at += 2


@compiled_in_place
def _fill(
    words: Ints,
    starts: Ints,
    empty: Ints,
    full: Ints,
    runs: Ints,
    twins: Ints,
    slots: Array,
    ends: Ints,
    people: Array,
) -> None:
    at = 0
    for run in range(len(slots)):
        first, size = runs[run], runs[run + 1] - runs[run]
        for plane in range(len(twins)):
            source = slots[run, plane, 0]
            these, i, but, j = words, starts[twins[plane]], words, starts[plane]
            if source >= WINDOW:
                these, i = empty if source == EMPTY else full, 0
            for _ in range(2):
                if after(ends[at]) < ends[at + 1]:
                    _write(these, i + first, but, j + first, size, people, after(ends[at]))
                these, i, but, j, at = but, j, these, i, at + 1


@inlined
def _write(these: Ints, i: int, but: Ints, j: int, size: int, people: Array, at: int) -> None:
    """Each byte writes a whole batch, and the next one overwrites what was too much."""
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
