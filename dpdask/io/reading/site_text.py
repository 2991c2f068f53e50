"""Millions of sites, kept as the bytes that a file gave and decoded only when asked for."""

import re
from dataclasses import dataclass
from functools import cached_property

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


def sites_of(
    contigs: bytes, position: Ints, ids: bytes, ref: bytes, alt: Lines, width: int
) -> Sites:
    """Sites from columns of lines. A `width` above 2 is the most alleles, with commas in `alt`."""
    numbers: dict[bytes, int] = {}
    runs = [
        (numbers.setdefault(run[1], len(numbers)), (run.end() - run.start()) // len(run[1]))
        for run in _EQUAL_LINES.finditer(contigs)
    ]
    contig = np.repeat(*np.array(runs, np.int32).T)
    alleles = _Alleles(DeflatedLines.of(ref), DeflatedLines.of(alt.data), (len(position), width))
    return Sites(decode_lines(b"".join(numbers)), contig, position, DeflatedLines.of(ids), alleles)
