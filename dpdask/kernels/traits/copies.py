"""Each person's weighted sums of copies of alleles, from packed calls. A missing call adds 0.

A rare allele is added carrier by carrier. Common ones go four at a time, as a *quartet*: a person's
four calls make one byte, which picks their sum from a table.
"""

from typing import Any

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.simd import aligned_zeros
from dpdask.kernels.vectors import VECTOR_BYTES, load, store, total, view
from dpdask.support.compiled import as_int, compiled_in_place, in_fours, inlined
from dpdask.support.packed import Packed, packed_width

_LANES = VECTOR_BYTES // 8  # sums that one look-up serves
_QUARTETS = 8  # that are added in one pass over the people
_PEOPLE_A_CARRIER = 100  # from here on, an allele is rare
_NO_LIMIT = np.iinfo(np.int64).max


class CopySums:
    """Adds up pieces of packed calls. `weights` is a CSR array of integers, as alleles × sums.

    With `most`, the weights must be small and positive, and no sum rises above it.
    """

    def __init__(self, weights: Any, n: int, most: int | None = None) -> None:
        self._edges, self._targets = (
            np.asarray(each, np.int64) for each in (weights.indptr, weights.indices)
        )
        self._weights, self._n, self._most = np.asarray(weights.data, np.int64), n, most
        count, people = weights.shape[1], 4 * packed_width(n)
        self._sums = np.zeros((count, people), np.int64 if most is None else np.int8)
        if most is None:
            lanes = 1 if count == 1 else _LANES
            self._common = aligned_zeros((-(-count // lanes), people, lanes), np.int64)
            self._tables = aligned_zeros((_QUARTETS, 256, lanes), np.int64)
            self._picks = np.zeros((_QUARTETS, people), np.uint8)

    def add(self, packed: Packed, first: int) -> None:
        """Add the calls of the alleles from this number on."""
        packed, edges = np.ascontiguousarray(packed), self._edges[first : first + len(packed) + 1]
        terms = edges, self._targets, self._weights
        is_rare = np.ones(len(packed), bool)
        if self._most is None:
            _mark_rare(packed, self._n // _PEOPLE_A_CARRIER, is_rare)
            rows = np.flatnonzero(~is_rare)
            _add_common(packed, rows, *terms, self._picks, self._tables, self._common)
        _add_rare(packed, np.flatnonzero(is_rare), *terms, self._most or _NO_LIMIT, self._sums)

    def sums(self) -> Array:
        """Sums × people: as int8 if they have a limit, and else as int64."""
        sums = self._sums[:, : self._n]
        if self._most is not None:
            return sums
        return sums + np.concatenate(self._common.swapaxes(1, 2))[: len(sums), : self._n]


@compiled_in_place
def _mark_rare(packed: Packed, most_words: int, is_rare: Array) -> None:
    for row in range(len(packed)):
        words, used = in_fours(packed[row]), np.int32(0)
        for at in range(len(words)):
            used = np.int32(used + (words[at] != 0))
        is_rare[row] = used <= most_words


@compiled_in_place
def _add_rare(
    packed: Packed, rows: Ints, edges: Ints, targets: Ints, weights: Ints, most: int, sums: Array
) -> None:
    width = packed.shape[1]
    for row in rows:
        calls = packed[row]
        for start in range(0, width, VECTOR_BYTES):
            stop = start + VECTOR_BYTES
            if stop <= width and not total(view(load(calls, start), np.uint64) > 0):
                continue
            for at in range(start, min(stop, width)):
                four, person = as_int(calls[np.uint64(at)]), 4 * at
                four ^= 3 * (four & four >> 1 & 0x55)  # without the missing calls
                while four:
                    for term in range(edges[row], edges[row + 1] if four & 3 else 0):
                        added = sums[targets[term], person] + weights[term] * (four & 3)
                        sums[targets[term], person] = min(added, most)
                    four, person = four >> 2, person + 1


@compiled_in_place
def _add_common(
    packed: Packed,
    rows: Ints,
    edges: Ints,
    targets: Ints,
    weights: Ints,
    picks: Array,
    tables: Ints,
    sums: Ints,
) -> None:
    """`picks` and `tables` are room to work in. `sums` is blocks × people × lanes."""
    lanes = sums.shape[2]
    for first in range(0, len(rows), 4 * _QUARTETS):
        some = rows[first : first + 4 * _QUARTETS]
        for quartet in range((len(some) + 3) // 4):
            _transpose(packed, some[4 * quartet :], picks[quartet])
        for block in range(len(sums)):
            for quartet in range(_QUARTETS):
                own = some[4 * quartet : 4 * quartet + 4]
                _fill(tables[quartet], own, edges, targets, weights, block * lanes)
            if lanes == 1:
                _look_up_one(picks, tables, sums[block])
            else:
                _look_up_lanes(picks, tables, sums[block])


@inlined
def _transpose(packed: Packed, rows: Ints, picks: Array) -> None:
    """Each person's calls in the first four rows as one byte. The last fills a short quartet."""
    last, fours = len(rows) - 1, in_fours(picks)
    a, b = packed[rows[0]], packed[rows[min(1, last)]]
    c, d = packed[rows[min(2, last)]], packed[rows[min(3, last)]]
    for at in range(len(fours)):
        calls = np.uint32(a[at] | b[at] << 8 | c[at] << 16 | d[at] << 24)
        moved = np.uint32((calls ^ calls >> 6) & 0x00CC00CC)
        calls = np.uint32(calls ^ moved ^ moved << 6)
        moved = np.uint32((calls ^ calls >> 12) & 0x0000F0F0)
        fours[at] = calls ^ moved ^ moved << 12


@inlined
def _fill(table: Ints, rows: Ints, edges: Ints, targets: Ints, weights: Ints, first: int) -> None:
    """The sums from `first` on, for every four calls. A row that the quartet lacks adds 0."""
    lanes = table.shape[1]
    for place in range(4):
        step = 1 << 2 * place
        for lane in range(lanes):
            table[step, lane] = 0
        if place < len(rows):
            for term in range(edges[rows[place]], edges[rows[place] + 1]):
                if 0 <= targets[term] - first < lanes:
                    table[step, targets[term] - first] += weights[term]
        for lane in range(lanes):
            weight = table[step, lane]
            for lower in range(step):
                table[step + lower, lane] = table[lower, lane] + weight
                table[2 * step + lower, lane] = table[lower, lane] + 2 * weight
                table[3 * step + lower, lane] = table[lower, lane]


@inlined
def _look_up_one(picks: Array, tables: Ints, sums: Ints) -> None:
    for person in range(len(sums)):
        added = sums[person, 0]
        for quartet in range(_QUARTETS):
            added += tables[quartet, picks[quartet, person], 0]
        sums[person, 0] = added


@inlined
def _look_up_lanes(picks: Array, tables: Ints, sums: Ints) -> None:
    for person in range(len(sums)):
        added = load(sums, person * _LANES)
        for quartet in range(_QUARTETS):
            added = added + load(tables, (256 * quartet + picks[quartet, person]) * _LANES)
        store(sums, person * _LANES, added)
