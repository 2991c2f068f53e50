"""The calls of a PLINK 2 .pgen file, read in place through pgenlib."""

import contextlib
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dpdask.errors import DpdaskError, missing_extra
from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import MISSING, allele_counts, call_type, diploid_calls
from dpdask.io.data.readings import OR_CHANGED
from dpdask.io.plink.pgen_header import PgenHeader
from dpdask.io.plink.pgen_records import PgenRecords
from dpdask.io.reading.dosages import hard_calls
from dpdask.io.reading.handles import Handle
from dpdask.support.packed import Packed, pack, packed_width

_CACHED_CALLS = 1 << 20  # pgenlib gives a byte a call, and so many are packed while still cached


class _Opened(NamedTuple):
    reader: Any
    alleles: Array  # how many each variant has


@dataclass(frozen=True)
class PgenCalls:
    """pgenlib gives −9 for missing. PLINK 2 stores no dosages at multiallelic sites."""

    origin: str
    handle: Handle
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    threshold: float | None  # None if the file has no dosages
    records: PgenRecords | None  # a faster way to most files' hard calls
    is_diploid = True

    def __getitem__(self, rows: Ints) -> Array:
        calls = diploid_calls(self.counts(rows)).astype(self.dtype, copy=False)
        codes = np.empty(self.shape[1:], np.int32)
        with self._reading(rows) as (reader, alleles):
            for index in np.flatnonzero(alleles[rows] > 2):
                reader.read_alleles(rows[index], codes.reshape(-1))
                calls[index] = np.maximum(codes, MISSING)
        return calls

    def counts(self, rows: Ints) -> Array:
        self._read_into(counts := np.empty((len(rows), self.shape[1]), np.int8), rows)
        return np.maximum(counts, MISSING, out=counts)

    def packed(self, rows: Ints) -> Packed:
        if self.records and (packed := self.records.packed(rows)) is not None:
            return packed
        n = self.shape[1]
        packed = np.empty((len(rows), packed_width(n)), np.uint8)
        counts = np.empty((max(1, min(len(rows), _CACHED_CALLS // n)), n), np.int8)
        for start in range(0, len(rows), len(counts)):
            some = slice(start, start + len(counts))
            self._read_into(read := counts[: len(rows[some])], rows[some])
            packed[some] = pack(read)  # the last two bits of −9 are those of −1
        return packed

    def _read_into(self, counts: Array, rows: Ints) -> None:
        with self._reading(rows) as (reader, alleles):
            if self.threshold is not None:
                self._from_dosages(reader, rows, self.threshold, counts)
            elif len(rows):
                reader.read_list(rows.astype(np.uint32), counts)
            for index in np.flatnonzero(alleles[rows] > 2):
                reader.read(rows[index], refs := counts[index], allele_idx=0)
                np.subtract(2, refs, out=refs, where=refs >= 0)

    def _from_dosages(self, reader: Any, rows: Ints, threshold: float, counts: Array) -> None:
        """The file's own hard calls were made at a threshold that it does not record."""
        n = self.shape[1]
        dosages, calls = np.empty(n, np.float32), np.empty((1, n, 2), np.int8)
        ploidy = np.full(n, 2, np.uint8)
        for index, row in enumerate(rows.tolist()):
            reader.read_dosages(row, dosages)
            hard_calls(dosages[:, None], ploidy, threshold, calls[0])
            counts[index] = allele_counts(calls)[0]

    @contextlib.contextmanager
    def _reading(self, rows: Ints) -> Iterator[_Opened]:
        try:
            yield self.handle.reader()
        except RuntimeError as error:
            place = f", variants {rows[0] + 1:,} to {rows[-1] + 1:,}" if len(rows) else ""
            cause = f"the file is damaged or unreadable (pgenlib: {str(error).strip()})"
            raise DpdaskError(f"{self.origin}{place}: {cause}{OR_CHANGED}") from None


def open_pgen(
    origin: str, url: str, header: PgenHeader, alleles: Ints, threshold: float
) -> PgenCalls:
    _library(origin)
    # Tasks carry these counts, which are nearly all 2.
    handle = Handle(partial(_open, origin, url, zlib.compress(alleles.astype(np.uint8).data, 1)))
    shape, dtype = (header.variants, header.people, 2), call_type(int(alleles.max()))
    if header.has_dosages:
        return PgenCalls(origin, handle, shape, dtype, threshold, None)
    records = header.layout and PgenRecords(url, header.layout, header.people)
    return PgenCalls(origin, handle, shape, dtype, None, records)


def _open(origin: str, url: str, compressed_counts: bytes) -> _Opened:
    alleles = np.frombuffer(zlib.decompress(compressed_counts), np.uint8)
    offsets = None
    if alleles.max() > 2:
        offsets = np.zeros(len(alleles) + 1, np.uintp)
        np.cumsum(alleles, out=offsets[1:])
    reader = _library(origin).PgenReader(
        os.fsencode(url), variant_ct=len(alleles), allele_idx_offsets=offsets
    )
    return _Opened(reader, alleles)


def _library(origin: str) -> Any:
    try:
        import pgenlib
    except ImportError:
        raise missing_extra(f"{origin}: a .pgen", "pgenlib", "formats") from None
    return pgenlib
