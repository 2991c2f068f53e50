"""Genotype calls as allele counts, and the sites that they belong to."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Protocol

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.places import Places
from dpdask.support.compiled import compiled_in_place
from dpdask.support.packed import Packed, pack, unpack
from dpdask.support.text import decode_name

MISSING, PADDING = -1, -2  # as in VCF Zarr
MAX_PLOIDY = 127
_BATCH = 1 << 16
_DIPLOID = np.array([(0, 0), (0, 1), (1, 1), (MISSING, MISSING)], np.int8)


class Rows(Protocol):
    """An array that is read by sorted row numbers."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: Ints, /) -> Any: ...


def all_rows(array: Rows) -> Array:
    return array[np.arange(array.shape[0])]


def texts(values: Any) -> list[str]:
    given: list[Any] = np.asarray(values).tolist()
    if set(map(type, given)) <= {str}:
        return given
    return [decode_name(each) if isinstance(each, bytes) else str(each) for each in given]


@dataclass(frozen=True)
class Genotypes:
    """A `Matrix` over variants × samples × ploidy, with −1 for missing and −2 for padding.

    `calls` may offer `counts(rows)` for `read`, `packed(rows)` for `read_packed`, `narrowed` and
    `urls`.
    """

    url: str | None
    calls: Rows
    chunk_length: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.calls.shape[0], self.calls.shape[1]

    @property
    def urls(self) -> tuple[str | None, ...]:
        """The files that hold the calls."""
        return getattr(self.calls, "urls", (self.url,))

    @property
    def max_count(self) -> int:
        """At least 2, which is what a haploid carrier counts."""
        return max(2, self.calls.shape[2])

    @property
    def is_diploid(self) -> bool:
        """Whether the format itself rules out haploid and half-missing calls."""
        return getattr(self.calls, "is_diploid", False)

    def narrowed(self, rows: Ints) -> "Genotypes":
        """As much of it as a task needs to read these sorted rows. Negative ones are absent."""
        if hasattr(self.calls, "narrowed"):
            return replace(self, calls=self.calls.narrowed(rows[rows >= 0]))
        return self

    def read(self, rows: Ints) -> Array:
        if hasattr(self.calls, "counts"):
            return self.calls.counts(rows)
        if self.max_count == 2 and hasattr(self.calls, "packed"):
            return unpack(self.calls.packed(rows), self.shape[1])
        return allele_counts(self.calls[rows])

    def read_packed(self, rows: Ints) -> Packed:
        """`read` at two bits a call, for a ploidy of at most 2."""
        if hasattr(self.calls, "packed"):
            return self.calls.packed(rows)
        return pack(self.read(rows))

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        if alleles == (0,) and self.max_count == 2:  # as for many of a .bim's listed variants
            others = Genotypes.read(self, rows)  # before a subclass fills the missing calls
            return np.where(others < 0, others, 2 - others)
        calls = self.calls[rows]
        return allele_counts(np.where(calls < 0, calls, np.isin(calls, alleles)))


def call_type(alleles: int) -> np.dtype[Any]:
    return np.dtype("i1" if alleles <= 128 else "<i2")


def diploid_calls(counts: Array) -> Array:
    """The calls of two alleles that have these counts."""
    return _DIPLOID.view(np.int16)[:, 0][counts][:, :, None].view(np.int8)


def allele_counts(calls: Array) -> Array:
    """Non-reference alleles in each call, or −1 if any of its alleles is missing.

    A haploid call counts 0 or 2, as in PLINK. At 0 or 1, sex alone would make all variants on X
    correlate, and counting the other allele would show who is haploid.
    """
    if calls.dtype != np.int8:
        calls = np.minimum(calls, 1).astype(np.int8)
    counts = np.empty(calls.shape[:2], np.int8)
    if calls.shape[2] == 2:
        _count_diploid(np.ascontiguousarray(calls).reshape(-1).view(np.int16), counts.reshape(-1))
    else:
        missing = (calls == MISSING).any(axis=2) | (calls[:, :, 0] == PADDING)
        haploid = (calls[:, :, 1:] < 0).all(axis=2)
        counts[:] = np.where(missing, MISSING, (calls > 0).sum(axis=2) << haploid)
    return counts


@compiled_in_place
def _count_diploid(calls: Array, counts: Array) -> None:
    for index in range(len(counts)):
        a, b = np.int8(calls[index]), np.int8(calls[index] >> 8)
        missing = (a < 0) | (b == MISSING)
        counts[index] = MISSING if missing else np.int8(a > 0) + np.int8((a if b < 0 else b) > 0)


@dataclass(frozen=True)
class Sites:
    """The `FeatureNames` of variants. A variant's name is its ID, or else CHROM:POS:REF:ALT."""

    contigs: Sequence[str]
    contig: Rows
    position: Rows
    ids: Rows | None
    allele: Rows
    _: KW_ONLY
    blank_contig: int | None = None  # stands for a chromosome that the file does not name

    def contigs_among_files(self, number: int) -> list[str]:
        """`contigs`, for the input's `number`-th file. A blank one is like no other file's."""
        named = enumerate(self.contigs)
        return [f"unknown{number}" if at == self.blank_contig else name for at, name in named]

    def batches(self) -> Iterator[Ints]:
        count = self.position.shape[0]
        return (np.arange(at, min(at + _BATCH, count)) for at in range(0, count, _BATCH))

    def identifiers(self, rows: Ints) -> list[str]:
        return ["."] * len(rows) if self.ids is None else texts(self.ids[rows])

    def alleles(self, rows: Ints) -> list[list[str]]:
        return [[a for a in texts(row) if a not in ("", ".")] for row in self.allele[rows]]

    def named_alleles(self, rows: Ints) -> list[list[str | None]]:
        """As `alleles`, but one that the file leaves out is None, so that REF stays first."""
        return [[None if a in ("", ".") else a for a in texts(row)] for row in self.allele[rows]]

    def names(self, rows: Ints) -> list[str]:
        names = self.identifiers(rows)
        unnamed = np.flatnonzero([name in ("", ".") for name in names])
        if len(unnamed):
            at = rows[unnamed]
            sites = zip(self.contig[at], self.position[at], self.alleles(at), strict=True)
            for index, (contig, position, alleles) in zip(unnamed, sites, strict=True):
                ref, alt = "".join(alleles[:1]) or ".", ",".join(alleles[1:]) or "."
                names[index] = f"{self.contigs[contig]}:{position}:{ref}:{alt}"
        return names

    def places(self, rows: Ints) -> Places:
        return Places(self.contigs, self.contig[rows], self.position[rows])
