"""Parsed records, kept in temporary files until it is known where in the store they belong."""

import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numcodecs import Zstd

from dpdask.exact import Array, Ints
from dpdask.io.stores.planes import joined
from dpdask.io.stores.vcz import Batch, SiteTotals
from dpdask.io.vcf.columns import TextColumn
from dpdask.io.vcf.doubts import Doubt
from dpdask.io.vcf.records import Records
from dpdask.io.vcf.sites import ALT, CHROM, POS, SiteFields
from dpdask.support import files

PIECE_BYTES = 16 << 20
_SITE_BYTES = 500  # as Python's strings
_ZSTD = Zstd(-1)


class ContigRun(NamedTuple):
    """Where some of one file's records on one contig lie."""

    file: int
    contig: str
    first: int
    last: int


class Piece(NamedTuple):
    """What the driver knows of one temporary file."""

    url: str
    extent: SiteTotals
    stretches: list[ContigRun]
    filters: list[str]
    with_calls: set[int]  # the files in which it met GT or dosages
    half_calls: dict[int, int]  # by file
    star: tuple[int, str] | None  # the file and place of its first * allele
    doubts: dict[Doubt, tuple[int, str]]  # likewise for each


class Contents:
    """One temporary file, read back."""

    def __init__(self, url: str) -> None:
        self._stored = np.load(io.BytesIO(files.read_bytes(url)))
        self.file, self.position, self.length = self._array("numbers", np.int64)
        # A copy is writable, as the parser's text is, so numba compiles each loop only once.
        self.fields = SiteFields(self._array("sites", np.uint8).copy())

    def batch(
        self, rows: Ints, contigs: Mapping[str, int], filters: Mapping[str, int], alleles: int
    ) -> Batch:
        planes, phased = self._calls
        run = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        return {
            "call_genotype": planes[run],
            "call_genotype_phased": phased[run],
            "variant_position": self.position[run],
            "variant_length": self.length[run],
            **self.fields.arrays(rows, contigs, filters, alleles),
        }

    @cached_property
    def _calls(self) -> tuple[Array, Array]:
        return self._array("planes", np.uint8), self._array("phased", np.uint8)

    def _array(self, name: str, dtype: type) -> Array:
        values: Array = np.frombuffer(_ZSTD.decode(self._stored[name]), dtype)
        return values.reshape(self._stored[f"{name}_shape"])


def write_pieces(stem: str, parsed: Iterable[Records], people: int) -> list[Piece]:
    pieces: list[Piece] = []
    held: list[Records] = []
    size = 0
    for records in itertools.chain(parsed, [None]):
        if records:
            held.append(records)
            size += records.planes.nbytes + len(records.sites) + _SITE_BYTES * len(records.planes)
        if held and (size >= PIECE_BYTES or not records):
            pieces.append(_write(f"{stem}-{len(pieces)}", held, people))
            held, size = [], 0
    return pieces


def _write(url: str, held: Sequence[Records], people: int) -> Piece:
    sites = np.concatenate([each.sites for each in held])
    planes = joined([each.planes for each in held], people)
    file = np.repeat([each.file for each in held], [len(each.planes) for each in held])
    position = np.concatenate([each.position for each in held])
    length = np.concatenate([each.length for each in held])
    stored: dict[str, Array] = {}
    for name, values in {
        "numbers": np.stack([file, position, length]),
        "sites": sites,
        "planes": planes,
        "phased": np.concatenate([each.phased for each in held]),
    }.items():
        stored[name] = np.frombuffer(_ZSTD.encode(values), np.uint8)
        stored[f"{name}_shape"] = np.array(values.shape)
    np.savez(buffer := io.BytesIO(), allow_pickle=False, **stored)
    files.write_private(url, buffer.getvalue())

    fields = SiteFields(sites)
    alleles, last = max(each.alleles for each in held), int((position + length).max())
    half_calls: dict[int, int] = {}
    for each in held:
        if each.half_calls:
            half_calls[each.file] = half_calls.get(each.file, 0) + each.half_calls
    return Piece(
        url,
        SiteTotals(len(planes), planes.shape[1], alleles, last),
        _stretches(file, fields.column(CHROM), position),
        fields.filter_names(),
        {each.file for each in held if each.has_calls},
        half_calls,
        _first_star(file, fields) if ord("*") in sites else None,
        {doubt: (each.file, at) for each in held[::-1] for doubt, at in each.doubts.items()},
    )


def _stretches(file: Ints, contig: TextColumn, position: Ints) -> list[ContigRun]:
    """In the order in which their contigs were met."""
    names, number = contig
    order = np.lexsort((position, file, number))
    file, number, position = file[order], number[order], position[order]
    starts = np.flatnonzero(np.diff(file, prepend=-1) | np.diff(number, prepend=-1))
    ends = np.append(starts[1:], len(order)) - 1
    rows = np.column_stack([file[starts], number[starts], position[starts], position[ends]])
    return [ContigRun(file, names[at], first, last) for file, at, first, last in rows.tolist()]


def _first_star(file: Ints, fields: SiteFields) -> tuple[int, str] | None:
    alts = fields.column(ALT)
    for number, alt in enumerate(alts.values):
        if "*" in alt.split(","):
            row = np.flatnonzero(alts.numbers == number)[:1]
            (contig,), (position,) = (fields.column(field, row).values for field in (CHROM, POS))
            return int(file[row[0]]), f"{contig}:{position}"
    return None
