"""Carrier lists: each bit plane as the few people in whom it differs from a known one.

That one is the empty plane, the full one, or a near twin among the planes just before it. A rare
variant differs from one of the first two in its carriers only, and linkage gives most common
variants a twin. Planes are numbered 2·feature for the low one, and one more for the high one.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.base import STRIP
from dpdask.kernels.planes import HEADER
from dpdask.kernels.simd import aligned_zeros, lowest_bit
from dpdask.kernels.vectors import VECTOR_BYTES, bit_counts, load, total, zeros
from dpdask.support.compiled import as_int, compiled_in_place, inlined

GROUP = STRIP  # features. No twin lies in another group, so work can start at any of them.
WINDOW = 64  # how many planes back a twin may lie
EMPTY, FULL = WINDOW, WINDOW + 1
BATCH = 8  # lists are padded to a multiple of this
ROW_WORDS = 8  # in one person's row of a panel, which is a cache line
MAX_RUN_WORDS = 120  # 16 bits can address a panel of so many people, and it fits a level-2 cache


class Lists(NamedTuple):
    """Each run of people has lists of its own, which count from its start."""

    twins: Array  # runs × planes: EMPTY, FULL, or a plane's number modulo WINDOW
    bounds: Ints  # in `people`, by run and plane: where those to take away start, then those to add
    people: Array  # as offsets in words into a panel. The padding is one past the run's end.


def in_runs(prepared: Array) -> Ints:
    """Runs of people × planes × words. The runs are equally long, and padded with zeros."""
    planes = prepared[:, HEADER:].reshape(len(prepared), 2, -1)
    runs = -(-planes.shape[2] // MAX_RUN_WORDS)
    size = -(-planes.shape[2] // (ROW_WORDS * runs)) * ROW_WORDS
    cut = aligned_zeros((runs, len(prepared), 2, size), np.int64)
    for run in range(runs):
        words = planes[:, :, run * size : (run + 1) * size]
        cut[run, :, :, : words.shape[2]] = words
    return cut.reshape(runs, -1, size)


def list_carriers(planes: Ints, full: Ints) -> Lists:
    """Both are cut `in_runs`, and `full` is one plane."""
    twins = np.empty(planes.shape[:2], np.uint8)
    bounds = np.zeros(2 * twins.size + 1, np.int64)
    known = np.concatenate([np.zeros_like(full), full], axis=1)
    _choose_twins(planes, known, twins, bounds[1:], np.empty(planes.shape[1], np.int64))
    bounds = np.cumsum(-(-bounds // BATCH) * BATCH)
    people = np.full(bounds[-1], ROW_WORDS * 64 * planes.shape[2], np.uint16)
    _fill(planes, known, twins, bounds, people)
    return Lists(twins, bounds, people)


@inlined
def _distance(ours: Ints, i: int, theirs: Ints, j: int) -> int:
    size, counts = ours.shape[1], zeros(np.int64)
    for at in range(0, size, VECTOR_BYTES // 8):
        counts = counts + bit_counts(load(ours, i * size + at) ^ load(theirs, j * size + at))
    return total(counts)


@compiled_in_place
def _choose_twins(runs: Ints, known: Ints, twins: Array, lengths: Ints, counts: Ints) -> None:
    empty, full = as_int(0), as_int(1)
    for run in range(len(runs)):
        planes, given = runs[run], known[run]
        everyone = _distance(given, full, given, empty)
        for plane in range(len(planes)):
            count = _distance(planes, plane, given, empty)
            counts[plane] = count
            twin, twin_count, least = EMPTY, 0, count
            distance = _distance(planes, plane, given, full)
            if distance < least:
                twin, twin_count, least = FULL, everyone, distance
            for back in range(min(WINDOW - 1, plane % (2 * GROUP))):
                other = plane - 1 - back
                if abs(counts[other] - count) < least:
                    distance = _distance(planes, plane, planes, other)
                    if distance < least:
                        twin, twin_count, least = other % WINDOW, counts[other], distance
            at = 2 * (run * len(planes) + plane)
            twins[run, plane] = twin
            lengths[at] = (least + twin_count - count) >> 1
            lengths[at + 1] = least - lengths[at]


@compiled_in_place
def _fill(runs: Ints, known: Ints, twins: Array, bounds: Ints, people: Array) -> None:
    for run in range(len(runs)):
        for plane in range(twins.shape[1]):
            ours, twin = runs[run, plane], twins[run, plane]
            if twin < WINDOW:
                theirs = runs[run, plane - (plane - twin) % WINDOW]
            else:
                theirs = known[run, twin - EMPTY]
            at = 2 * (run * twins.shape[1] + plane)
            if bounds[at] < bounds[at + 1]:
                _write(theirs, ours, people, bounds[at])
            if bounds[at + 1] < bounds[at + 2]:
                _write(ours, theirs, people, bounds[at + 1])


@inlined
def _write(these: Ints, but: Ints, people: Array, at: int) -> None:
    for word in range(len(these)):
        bits = these[word] & ~but[word]
        while bits:
            people[np.uint64(at)] = ROW_WORDS * (64 * word + lowest_bit(bits))
            bits, at = bits & bits - 1, at + 1
