"""Calls as bit planes, the form in which they travel from a parser to a store.

A plane has a bit for each person, lowest bits first, and zeros pad it to whole bytes. `Planes` are
variants × ploidy × planes × bytes. Plane 0 marks the negative alleles. The others are the bits of
the allele, or of its complement if that is negative: 0 for missing, and 1 for padding. So only the
lowest few are ever needed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dpdask.exact import Array
from dpdask.support.compiled import compiled_in_place
from dpdask.support.packed import Packed, packed_width

Planes = NDArray[np.uint8]
SIGN, LOWEST = 0, 1

_EACH_BYTE = np.uint64(0x0101010101010101)
_GATHER = np.uint64(0x0102040810204080)  # a product with it has each byte's low bit in its top byte


def plane_bytes(people: int) -> int:
    return -(-people // 8)


def planes_of(calls: Array, alleles: int) -> Planes:
    """From variants × ploidy × people, with zeros up to a multiple of eight people."""
    depth = max(1, (alleles - 1).bit_length())
    if calls.dtype != np.int8:
        sizes = np.where(calls < 0, ~calls, calls)
        bits = [calls < 0, *(sizes >> bit & 1 for bit in range(depth))]
        return np.packbits(np.stack(bits, axis=2), axis=3, bitorder="little")
    words = calls.reshape(-1, calls.shape[2]).view(np.uint64)
    planes = np.empty((len(words), 1 + depth, words.shape[1]), np.uint8)
    _split_bytes(words, planes)
    return planes.reshape(*calls.shape[:2], *planes.shape[1:])


def plane_of(flags: Array) -> NDArray[np.uint8]:
    return np.packbits(flags, axis=-1, bitorder="little")


def planes_of_packed(packed: Packed, people: int) -> Planes:
    """One allele is 0/1, and two are 1/1."""
    planes = np.empty((len(packed), 2, 2, plane_bytes(people)), np.uint8)
    if packed.shape[1] % 2:
        packed = np.pad(packed, ((0, 0), (0, 1)))
    _split_pairs(np.ascontiguousarray(packed).view(np.uint16), planes)
    return planes


def _widened(planes: Planes, ploidy: int, count: int, people: int) -> Planes:
    """The same calls with this ploidy, and this many planes."""
    variants, copies, present, width = planes.shape
    if (copies, present) == (ploidy, count):
        return planes
    wide = np.zeros((variants, ploidy, count, width), np.uint8)
    wide[:, :copies, :present] = planes
    wide[:, copies:, : LOWEST + 1] = plane_of(np.ones(people, bool))
    return wide


def joined(parts: Sequence[Planes], people: int, ploidy: int = 2) -> Planes:
    ploidy = max(ploidy, *(part.shape[1] for part in parts))
    count = max(part.shape[2] for part in parts)
    parts = [_widened(part, ploidy, count, people) for part in parts]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def interleaved(low: Array, high: Array, people: int) -> Packed:
    """Two bits a person, from a plane of each."""
    pairs = np.empty(low.shape, np.uint16)
    _interleave(low.reshape(-1), high.reshape(-1), pairs.reshape(-1))
    return pairs.view(np.uint8)[:, : packed_width(people)]


@compiled_in_place
def _split_bytes(words: Array, planes: Array) -> None:
    for row in range(len(words)):
        given, signs = words[row], planes[row, SIGN]
        for at in range(len(given)):
            signs[at] = (given[at] >> np.uint64(7) & _EACH_BYTE) * _GATHER >> np.uint64(56)
        for plane in range(LOWEST, planes.shape[1]):
            out, shift = planes[row, plane], np.uint64(plane - LOWEST)
            for at in range(len(given)):
                bits = (given[at] >> shift & _EACH_BYTE) * _GATHER >> np.uint64(56)
                out[at] = np.uint8(bits) ^ signs[at]


@compiled_in_place
def _split_pairs(pairs: Array, planes: Array) -> None:
    for row in range(len(pairs)):
        given, first, second = pairs[row], planes[row, 0], planes[row, 1]
        for at in range(len(given)):
            both = np.uint32(given[at] & 0x5555 | (given[at] & 0xAAAA) << 15)
            both = np.uint32((both | both >> 1) & 0x33333333)
            both = np.uint32((both | both >> 2) & 0x0F0F0F0F)
            both = np.uint32(both | both >> 4)
            low, high = np.uint8(both), np.uint8(both >> 16)
            first[SIGN, at] = second[SIGN, at] = low & high
            first[LOWEST, at], second[LOWEST, at] = high & ~low, high ^ low


@compiled_in_place
def _interleave(low: Array, high: Array, pairs: Array) -> None:
    for at in range(len(pairs)):
        both = np.uint32(low[at] | high[at] << 16)
        both = np.uint32((both | both << 4) & 0x0F0F0F0F)
        both = np.uint32((both | both << 2) & 0x33333333)
        both = np.uint32((both | both << 1) & 0x55555555)
        pairs[at] = both | both >> 15
