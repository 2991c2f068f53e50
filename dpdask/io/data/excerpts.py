"""What a task reads: some features of a matrix, as values or as packed calls."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import by_chunk, chunk_length
from dpdask.io.data.readings import Reading, Readings, checksums_of
from dpdask.support.packed import Packed, pack, packed_width, take_people, unpack

ABSENT = -1  # the row of a listed variant that the file lacks
_CACHED_VALUES = 1 << 17  # so many are unpacked and hashed without leaving the cache

AlleleChoices = Mapping[int, tuple[int, ...]]


class Matrix(Protocol):
    """Features × people, as float64 with NaN for missing or as int8 counts with −1.

    One of counts up to 2 may also offer `read_packed(rows)`, which is `read` at two bits a call.
    One of several files offers their `urls`. One that only converts the values of another offers
    that as `source`, and `converted(values)`. One that sums an excerpt's features has that as
    `alleles`, and in `members` which of them each row takes.
    """

    @property
    def url(self) -> str | None:
        """None if it is in this process's memory."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def chunk_length(self) -> int:
        """How many rows are best read together."""

    @property
    def max_count(self) -> int | None:
        """The largest possible value, if the values are counts."""

    def read(self, rows: Ints) -> Array:
        """The rows with these sorted, distinct numbers."""

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        """`read`, counting only the alleles with these numbers."""

    def narrowed(self, rows: Ints) -> "Matrix":
        """The same matrix for a task that reads only these sorted rows, and so may carry less."""


@dataclass(frozen=True)
class PackedRows:
    """A `Matrix` of calls that were read before, and are kept in memory."""

    packed: Packed
    n_samples: int

    url = None
    max_count = 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.packed), self.n_samples

    @property
    def chunk_length(self) -> int:
        return chunk_length(*self.packed.shape)

    def read(self, rows: Ints) -> Array:
        return unpack(self.read_packed(rows), self.n_samples)

    def read_packed(self, rows: Ints) -> Packed:
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            return self.packed[rows[0] : rows[-1] + 1]
        return self.packed[rows]

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        raise TypeError("counts have no alleles")

    def narrowed(self, rows: Ints) -> "PackedRows":
        return self


@dataclass(frozen=True)
class Excerpt:
    """Some features of a matrix, in the order in which they are stored, for one task to read."""

    matrix: Matrix
    features: Ints
    rows: Ints
    people: Ints | None
    alleles: AlleleChoices
    readings: Readings | None = None  # is told of every read
    checksums: dict[int, int] | None = None  # gets that of each feature read, over all people

    @classmethod
    def holding(cls, features: Ints, packed: Packed, n: int) -> "Excerpt":
        """An excerpt that carries its calls with it, and so reads nothing."""
        return cls(PackedRows(packed, n), features, np.arange(len(features)), None, {})

    @classmethod
    def joined(cls, excerpts: Sequence["Excerpt"]) -> "Excerpt":
        """One excerpt that holds the calls of these, in this order."""
        n = excerpts[0].n_samples
        pieces = [piece for excerpt in excerpts for piece in excerpt.packed_pieces()]
        packed = np.concatenate(pieces) if pieces else np.empty((0, packed_width(n)), np.uint8)
        return cls.holding(np.concatenate([excerpt.features for excerpt in excerpts]), packed, n)

    @property
    def n_samples(self) -> int:
        return self.matrix.shape[1] if self.people is None else len(self.people)

    @property
    def can_pack(self) -> bool:
        return self.matrix.max_count in (1, 2)

    def only(self, chosen: Array) -> "Excerpt":
        """The features that a mask picks."""
        return replace(self, features=self.features[chosen], rows=self.rows[chosen])

    def pieces(self) -> Iterator[Array]:
        """The values of `features`, about a chunk at a time."""
        for rows, features in self._chunks():
            if rows[0] == ABSENT:
                yield np.zeros((len(rows), self.n_samples), np.int8)
            else:
                values = self._noted(rows, features, packed=False)
                yield values if self.people is None else values.take(self.people, axis=1)

    def packed_pieces(self) -> Iterator[Packed]:
        """The same pieces at two bits a call."""
        if not self.can_pack:
            raise TypeError("only counts up to 2 can be packed")
        for rows, features in self._chunks():
            if rows[0] == ABSENT:
                yield np.zeros((len(rows), packed_width(self.n_samples)), np.uint8)
            else:
                packed = self._noted(rows, features, packed=True)
                yield packed if self.people is None else take_people(packed, self.people)

    def _chunks(self) -> Iterator[tuple[Ints, Ints]]:
        """Rows and their features. Absent rows come first, and never with others."""
        length, done = self.matrix.chunk_length, 0
        for number, within in by_chunk(self.rows, length):
            stop = done + len(within)
            step = length if number < 0 else len(within)
            for start in range(done, stop, step):
                some = slice(start, min(start + step, stop))
                yield self.rows[some], self.features[some]
            done = stop

    def _noted(self, rows: Ints, features: Ints, *, packed: bool) -> Array:
        values = self._read(rows, features, packed=packed)
        if self.checksums is not None:
            found = self._checksums_of(values, packed)
            self.checksums.update(zip(features.tolist(), found.tolist(), strict=True))
        return values

    def _checksums_of(self, values: Array, packed: bool) -> Array:
        return checksums_of(pack(values) if self.can_pack and not packed else values)

    def _read(self, rows: Ints, features: Ints, *, packed: bool) -> Array:
        if not self.alleles and (rows[1:] > rows[:-1]).all():
            return self._read_rows(rows, None, packed)
        distinct, repeats = np.unique(rows, return_inverse=True)
        values = self._read_rows(distinct, None, packed)[repeats]
        by_alleles = defaultdict(list)
        for index, feature in enumerate(features.tolist()):
            if feature in self.alleles:
                by_alleles[self.alleles[feature]].append(index)
        for alleles, which in by_alleles.items():
            distinct, repeats = np.unique(rows[which], return_inverse=True)
            values[which] = self._read_rows(distinct, alleles, packed)[repeats]
        return values

    def _read_rows(self, rows: Ints, alleles: tuple[int, ...] | None, packed: bool) -> Array:
        """All people's values, with a receipt that is the same in whichever form they are read."""
        matrix: Any = self.matrix
        if hasattr(matrix, "source"):
            stored = replace(self, matrix=matrix.source)._read_rows(rows, alleles, packed=False)
            return pack(matrix.converted(stored)) if packed else matrix.converted(stored)
        if packed and alleles is None and hasattr(matrix, "read_packed"):
            values = matrix.read_packed(rows)
        else:
            values = matrix.read(rows) if alleles is None else matrix.read_alleles(rows, alleles)
            values = pack(values) if packed else values
        if self.readings:
            checksums = self._checksums_of(values, packed)
            urls = getattr(matrix, "urls", (matrix.url,))
            self.readings.receive(Reading(urls, alleles, rows, checksums))
        return values


class Fingerprint:
    """Reads an excerpt, and on the way hashes its values, `size` features to a digest.

    With a size of 0 it only reads.
    """

    def __init__(self, excerpt: Excerpt, size: int) -> None:
        self.digests: list[bytes] = []
        self._excerpt, self._size, self._done = excerpt, size, 0

    def pieces(self) -> Iterator[Array]:
        for piece in self._excerpt.pieces():
            if self._size and piece.dtype == np.int8:
                self._add(piece)
            elif self._size:
                self._add(np.where(np.isnan(piece), np.nan, piece + 0.0))  # one NaN and one zero
            yield piece

    def packed_pieces(self) -> Iterator[Packed]:
        n = self._excerpt.n_samples
        step = max(1, _CACHED_VALUES // n)
        for piece in self._excerpt.packed_pieces():
            for start in range(0, len(piece), step) if self._size else ():
                self._add(unpack(piece[start : start + step], n))
            yield piece

    def _add(self, values: Array) -> None:
        while len(values):
            start = self._done - self._done % self._size
            features = self._excerpt.features[start : start + self._size]
            if self._done == start:
                self._hash = hashlib.sha256(features.astype("<i8").tobytes())
            some = values[: start + len(features) - self._done]
            self._hash.update(np.ascontiguousarray(some).data)
            values, self._done = values[len(some) :], self._done + len(some)
            if self._done == start + len(features):
                self.digests.append(self._hash.digest())
