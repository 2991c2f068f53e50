"""Diploid calls at two bits each.

A row holds four people a byte, lowest bits first. 0, 1 and 2 are the count of alleles, and 3 is a
missing call. Zeros pad each row to whole bytes, so n people take ceil(n / 4) uint8.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpdask.support.compiled import compiled_in_place, in_fours

Packed = NDArray[np.uint8]
_Words = NDArray[np.uint64]


def packed_width(n: int) -> int:
    return -(-n // 4)


def pack(counts: NDArray[Any]) -> Packed:
    """Rows of int8 counts up to 2, with −1 for missing."""
    packed = np.zeros((len(counts), packed_width(counts.shape[1])), np.uint8)
    _pack(np.ascontiguousarray(counts, np.int8), packed)
    return packed


def unpack(packed: Packed, n: int) -> NDArray[np.int8]:
    """The first n people of each row, as int8 counts with −1 for missing."""
    if packed.shape[1] < packed_width(n):
        raise ValueError(f"{packed.shape[1]} bytes cannot hold {n} people")
    counts = np.empty((len(packed), n), np.int8)
    _unpack(np.ascontiguousarray(packed), counts)
    return counts


def take_people(packed: Packed, people: NDArray[np.int64]) -> Packed:
    """The calls of these people, in this order."""
    if len(people) and not 0 <= people.min() <= people.max() < 4 * packed.shape[1]:
        raise IndexError("these rows do not hold such people")
    bits = np.zeros(4 * packed_width(len(people)), np.uint64)
    bits[: len(people)] = 2 * people
    taken = np.empty((len(packed), len(bits) // 4), np.uint8)
    column, found = np.empty(packed.shape[1], np.uint64), np.empty(taken.shape[1], np.uint64)
    _take(np.ascontiguousarray(packed), bits, column, found, taken)
    if spare := len(bits) - len(people):
        taken[:, -1] &= 0xFF >> 2 * spare
    return taken


@compiled_in_place
def _pack(counts: NDArray[np.int8], packed: Packed) -> None:
    n = counts.shape[1]
    for row in range(len(counts)):
        fours, out = in_fours(counts[row]), packed[row]
        for at in range(len(fours)):
            codes = np.uint32(fours[at] & 0x03030303)
            codes = np.uint32(codes | codes >> 6)
            out[at] = codes | codes >> 12
        for person in range(n & -4, n):
            out[person >> 2] |= (counts[row, person] & 3) << 2 * (person & 3)


@compiled_in_place
def _unpack(packed: Packed, counts: NDArray[np.int8]) -> None:
    n = counts.shape[1]
    for row in range(len(counts)):
        fours, given = in_fours(counts[row]), packed[row]
        for at in range(len(fours)):
            codes = np.uint32(given[at] | given[at] << 12)
            codes = np.uint32((codes | codes << 6) & 0x03030303)
            fours[at] = codes | (codes & codes >> 1 & 0x01010101) * 0xFF
        for person in range(n & -4, n):
            code = given[person >> 2] >> 2 * (person & 3) & 3
            counts[row, person] = -1 if code == 3 else code


@compiled_in_place
def _take(packed: Packed, bits: _Words, column: _Words, found: _Words, taken: Packed) -> None:
    """`bits` says where in a row each call starts. Each is looked up once for eight rows.

    `column` and `found` are room to work in. Byte k of their words belongs to the kth row.
    """
    for first in range(0, len(packed), 8):
        rows = min(8, len(packed) - first)
        for at in range(len(column)):
            column[at] = 0
        for k in range(rows):
            given = packed[first + k]
            for at in range(len(given)):
                column[at] |= np.uint64(given[at]) << np.uint64(8 * k)
        for at in range(len(found)):
            word = np.uint64(0)
            for place in range(4):
                bit = bits[np.uint64(4 * at + place)]
                codes = column[bit >> np.uint64(3)] >> (bit & np.uint64(7))
                word |= (codes & np.uint64(0x0303_0303_0303_0303)) << np.uint64(2 * place)
            found[at] = word
        for k in range(rows):
            out = taken[first + k]
            for at in range(len(out)):
                out[at] = found[at] >> np.uint64(8 * k)
