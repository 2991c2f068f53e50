"""The guard against an input that changes while it is in use.

Every read of an `Excerpt` sends the driver a checksum of each row, and a row must always come out
as it first did. So the scan, the hash and the measuring are of the same values, in whichever order
and on whichever hosts they run. The checksums are private. Checkpoints keep hashes of them, so a
change to `checksums_of` needs a new format of those.
"""

import hashlib
import marshal
import os
import threading
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from dpdask.compute.receipts import Recipient
from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import by_chunk
from dpdask.io.data.genotypes import Rows
from dpdask.support.compiled import compiled_in_place, in_fours

OR_CHANGED = ", unless it changed while it was being read"  # ends a message about damage
Stamp = tuple[int, int] | None  # a local file's size and time of modification


class Reading(NamedTuple):
    """The receipt for some rows."""

    urls: tuple[str | None, ...]  # of the files that may hold them
    alleles: tuple[int, ...] | None  # those counted; None is all but the first
    rows: Ints
    checksums: Array

    def __bytes__(self) -> bytes:
        return self.checksums.tobytes()


class Readings(Recipient):
    """What each row of one matrix held when it was first read.

    A first read has nothing to be compared with. For it, a file must still have the `stamps` of
    before it was opened, or one scan might join two files' rows. Only the driver looks at those.
    """

    def __init__(self, origin: str, n_rows: int, stamps: Mapping[str, Stamp]) -> None:
        super().__init__()
        self._origin, self._n_rows, self._stamps = origin, n_rows, stamps
        self._first: dict[tuple[int, ...] | None, Array] = {}  # 0 is a row that was never read
        self._lock = threading.Lock()

    def receive(self, receipt: Reading) -> None:
        urls, alleles, rows, checksums = receipt
        with self._lock:
            if alleles not in self._first:
                self._first[alleles] = np.zeros(self._n_rows, np.uint32)
            first = self._first[alleles][rows]
            self._first[alleles][rows] = np.where(first, first, checksums)
        for row in rows[(first != 0) & (first != checksums)][:1]:
            raise changed(self._origin, f"feature {row + 1:,} no longer has the same values")
        for url in () if first.all() else filter(None, urls):
            if url in self._stamps and _stamp(url) != self._stamps[url]:
                raise changed(url, "it was modified after it was opened")


class PinnedRows:
    """Names or places that stay in their file, and must read as they did when it was opened."""

    def __init__(self, origin: str, array: Rows, chunk_length: int) -> None:
        self._origin, self._array, self._length = origin, array, chunk_length
        self.shape = array.shape
        self._first: dict[int, int] = {}
        for number in range(-(-self.shape[0] // chunk_length)):
            self._chunk(number)

    def __getitem__(self, rows: Ints) -> Array:
        parts = [self._chunk(number)[own] for number, own in by_chunk(rows, self._length)]
        return np.concatenate(parts) if parts else self._array[rows]

    def _chunk(self, number: int) -> Array:
        start = number * self._length
        values = self._array[np.arange(start, min(start + self._length, self.shape[0]))]
        is_text = values.dtype.kind in "OT"  # whose bytes are mere addresses
        # From its version 3, marshal also records which equal strings are one object.
        content = marshal.dumps(values.ravel().tolist(), 2) if is_text else values.tobytes()
        if self._first.setdefault(number, checksum := zlib_ng.crc32(content)) != checksum:
            raise changed(self._origin, "its variants no longer have the same names or places")
        return values


def changed(origin: str, sign: str) -> DpdaskError:
    """The error for an input that is no longer what it was."""
    return DpdaskError(
        f"{origin}: changed while it was being read: {sign}. Nothing was released or spent; "
        "run again once nothing writes to it"
    )


def stamps_of(urls: Iterable[str]) -> dict[str, Stamp]:
    """The stamps of those that are local."""
    return {url: stamp for url in urls if (stamp := _stamp(url))}


def _stamp(url: str) -> Stamp:
    try:
        status = os.stat(url)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def checksums_of(rows: Array) -> Array:
    """For each row's bytes, 32 bits that are never all 0. They are the same on every host.

    It is UMAC's NH hash with a fixed key: as fast as memory, and no guard against a forger.
    """
    data = np.ascontiguousarray(rows).view(np.uint8)
    sums = np.empty(len(data), np.uint64)
    _add_products(data, _key(data.shape[1] // 4 + 8), sums)
    return np.maximum(sums * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32), 1).astype(np.uint32)


@lru_cache(4)
def _key(words: int) -> Array:
    return np.frombuffer(hashlib.shake_128(b"dpdask").digest(4 * words), "<u4").astype(np.uint32)


@compiled_in_place
def _add_products(data: Array, key: Array, sums: Array) -> None:
    half = data.shape[1] // 8
    for row in range(len(data)):
        words, total = in_fours(data[row]), np.uint64(0)
        later, later_key = words[half:], key[half:]
        for at in range(half):
            first, second = np.uint32(words[at] + key[at]), np.uint32(later[at] + later_key[at])
            total += np.uint64(first) * np.uint64(second)
        for at in range(8 * half, data.shape[1]):
            total += np.uint64(data[row, at]) * np.uint64(key[at - 6 * half])
        sums[row] = total
