"""Millions of sites, kept as the bytes that a file gave and decoded only when asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from zlib_ng import zlib_ng

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import Sites
from dpdask.support.text import decode_name

_BLOCK_BYTES = 1 << 16
_EQUAL_LINES = re.compile(rb"(.*\n)\1*+")


@dataclass(frozen=True)
class Lines:
    """The `Rows` of some bytes in which each value ends in a newline."""

    data: bytes

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self._starts) - 1,)

    @cached_property
    def _starts(self) -> Ints:
        starts = np.append(0, self._places_of(b"\n") + 1)
        return starts.astype(np.min_scalar_type(len(self.data)))

    def __getitem__(self, rows: Ints) -> Array:
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            data = self.data[self._starts[rows[0]] : self._starts[rows[-1] + 1]]
        else:
            limits = zip(self._starts[rows].tolist(), self._starts[rows + 1].tolist(), strict=True)
            data = b"".join([self.data[start:end] for start, end in limits])
        return np.array(decode_lines(data), object)

    def _places_of(self, mark: bytes) -> Ints:
        return np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord(mark))

    def allele_counts(self) -> Array:
        """For a column of ALT alleles, how many each site has with its REF."""
        counts = np.full(self.data.count(b"\n"), 2, np.int32)
        if len(commas := self._places_of(b",")):
            np.add.at(counts, np.searchsorted(self._starts, commas, side="right") - 1, 1)
        return counts


@dataclass(frozen=True)
class DeflatedLines:
    """The same `Rows` in a fraction of the memory. A block is inflated whenever it is read."""

    blocks: list[bytes]
    edges: Ints  # the first row of each block, and then the number of rows

    @classmethod
    def of(cls, data: bytes) -> "DeflatedLines":
        blocks, counts, start = [], [0], 0
        while start < len(data):
            end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
            blocks.append(zlib_ng.compress(data[start:end], 2))
            counts.append(data.count(b"\n", start, end))
            start = end
        return cls(blocks, np.cumsum(counts))

    @classmethod
    def chained(cls, pieces: Sequence["DeflatedLines"]) -> "DeflatedLines":
        counts = np.concatenate([[0], *(np.diff(piece.edges) for piece in pieces)])
        return cls([block for piece in pieces for block in piece.blocks], counts.cumsum())

    @property
    def shape(self) -> tuple[int, ...]:
        return (int(self.edges[-1]),)

    def __getitem__(self, rows: Ints) -> Array:
        values, cuts = np.empty(len(rows), object), np.searchsorted(rows, self.edges)
        for block in np.flatnonzero(np.diff(cuts)).tolist():
            some, lines = slice(*cuts[block : block + 2]), zlib_ng.decompress(self.blocks[block])
            values[some] = Lines(lines)[rows[some] - self.edges[block]]
        return values


def decode_lines(data: bytes) -> list[str]:
    try:
        return data.decode().split("\n")[:-1]
    except UnicodeDecodeError:
        return list(map(decode_name, data.split(b"\n")[:-1]))


@dataclass(frozen=True)
class _Alleles:
    ref: DeflatedLines
    alt: DeflatedLines
    shape: tuple[int, ...]

    def __getitem__(self, rows: Ints) -> Array:
        alleles = np.full((len(rows), self.shape[1]), "", object)
        alleles[:, 0], alleles[:, 1] = self.ref[rows], self.alt[rows]
        if self.shape[1] > 2:
            for each in alleles:
                alts = each[1].split(",")
                each[1 : 1 + len(alts)] = alts
        alleles[alleles == "0"] = "."  # PLINK's allele that nobody carries
        return alleles


@dataclass(frozen=True)
class _Runs:
    """The `Rows` of numbers that seldom change."""

    values: Ints
    stops: Ints  # the row after each run's last

    @property
    def shape(self) -> tuple[int, ...]:
        return (int(self.stops[-1]),)

    def __getitem__(self, rows: Ints) -> Ints:
        return self.values[self.stops.searchsorted(rows, "right")]


class SiteBlock(NamedTuple):
    """Some consecutive sites, in a few bytes each."""

    contigs: list[tuple[bytes, int]]  # each run's line, and its length
    position: Ints
    ids: DeflatedLines
    ref: DeflatedLines
    alt: DeflatedLines

    @classmethod
    def of(cls, contigs: bytes, position: Ints, ids: bytes, ref: bytes, alt: bytes) -> "SiteBlock":
        """From columns of lines. Several ALT alleles are set apart by commas."""
        runs = [(run[1], len(run[0]) // len(run[1])) for run in _EQUAL_LINES.finditer(contigs)]
        position = position.astype(np.int32) if np.abs(position).max() < 2**31 else position
        return cls(runs, position, *map(DeflatedLines.of, (ids, ref, alt)))


def sites_of(blocks: Sequence[SiteBlock], width: int) -> Sites:
    """The sites of these blocks, which have at most `width` alleles each."""
    contigs, positions, *texts = zip(*blocks, strict=True)
    numbers: dict[bytes, int] = {}
    runs = [(numbers.setdefault(name, len(numbers)), size) for name, size in chain(*contigs)]
    values, sizes = np.transpose(runs)
    contig, position = _Runs(values.astype(np.int32), sizes.cumsum()), np.concatenate(positions)
    ids, ref, alt = map(DeflatedLines.chained, texts)
    alleles = _Alleles(ref, alt, (len(position), width))
    return Sites(decode_lines(b"".join(numbers)), contig, position, ids, alleles)
