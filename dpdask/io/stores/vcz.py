"""The arrays of a genotype store, as VCF Zarr names them, and how runs of variants fill them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import chunk_length, rows_fitting
from dpdask.io.data.genotypes import call_type
from dpdask.io.stores.chunks import TEXT, ChunkedArray
from dpdask.io.stores.layout import Checksums, StoreBuilder

MISSING_FLOAT = np.array(0x7F800001, np.uint32).view(np.float32)  # VCF Zarr's own NaN
# With many people, chunks of the usual size would make a million files.
_FEWEST_VARIANTS = 256
_LARGEST_CHUNK_BYTES = 256 << 20

Batch = Mapping[str, Array]  # some consecutive variants' rows of each array; calls are in planes


class SiteTotals(NamedTuple):
    """What must be known of all the variants before the first can be written."""

    variants: int
    ploidy: int
    alleles: int
    last_position: int  # that any variant covers


class Written(NamedTuple):
    checksums: Checksums
    region_index: Ints


@dataclass(frozen=True)
class VariantArrays:
    """The arrays with a row for each variant. Tasks write runs of them that start at a `step`."""

    arrays: Mapping[str, ChunkedArray]
    batch_length: int  # so many variants' sites may be in memory at once

    @property
    def step(self) -> int:
        """The length of a chunk. VCF Zarr asks for the same in every array."""
        return self.arrays["variant_position"].chunk_length

    @property
    def alleles(self) -> int:
        return self.arrays["variant_allele"].shape[1]

    def write(self, start: int, batches: Iterable[Batch]) -> Written:
        writers = {name: _ChunkWriter(array, start) for name, array in self.arrays.items()}
        places = []
        for batch in batches:
            places.append([batch[f"variant_{name}"] for name in ("contig", "position", "length")])
            for name, writer in writers.items():
                writer.add(batch[name])
        contig, position, length = np.hstack(places).astype(np.int64)
        chunk = (start + np.arange(len(contig))) // self.step
        checksums = {name: writer.close() for name, writer in writers.items()}
        return Written(checksums, _region_index(chunk, contig, position, position + length - 1))


def declare_genotypes(
    store: StoreBuilder,
    samples: Sequence[str],
    contigs: Sequence[str],
    filters: Sequence[str],
    extent: SiteTotals,
) -> VariantArrays:
    variants, ploidy, alleles, last_position = extent
    allele_type = call_type(alleles)
    place_type = "<i4" if last_position < 2**31 else "<i8"
    longest = chunk_length(1 << (variants - 1).bit_length(), max(8 * alleles, len(filters)))
    length = _chunk_length(longest, len(samples) * ploidy * allele_type.itemsize)
    layout: dict[str, tuple[str, dict[str, int]]] = {
        "call_genotype": (allele_type.str, {"samples": len(samples), "ploidy": ploidy}),
        "call_genotype_phased": ("|b1", {"samples": len(samples)}),
        "variant_contig": ("<i4", {}),
        "variant_position": (place_type, {}),
        "variant_length": (place_type, {}),
        "variant_id": (TEXT, {}),
        "variant_allele": (TEXT, {"alleles": max(2, alleles)}),
        "variant_quality": ("<f4", {}),
        "variant_filter": ("|b1", {"filters": len(filters)}),
    }
    arrays = {
        name: store.declare(name, stored_type, length, variants=variants, **sizes)
        for name, (stored_type, sizes) in layout.items()
    }
    store.attributes["vcf_zarr_version"] = "0.4"
    store.write_text("contig_id", "contigs", contigs)
    store.write_text("filter_id", "filters", filters)
    store.write_text("filter_description", "filters", filters)
    # Readers take the chunks of the samples to be those of the calls.
    store.write_text("sample_id", "samples", samples, arrays["call_genotype"].chunks[1])
    return VariantArrays(arrays, longest)


def record_runs(store: StoreBuilder, runs: Iterable[Written]) -> None:
    """Take note of every run of variants, in order, and write their index."""
    parts = []
    for run in runs:
        store.record(run.checksums)
        parts.append(run.region_index)
    index = np.concatenate(parts)
    sizes = {"region_index_values": len(index), "region_index_fields": index.shape[1]}
    store.declare("region_index", store.arrays["variant_position"].stored_type, len(index), **sizes)
    store.write("region_index", index)


def _chunk_length(longest: int, call_bytes: int) -> int:
    """A power of two, given the longest that the sites allow and the bytes of a variant's calls."""
    fewest = min(_FEWEST_VARIANTS, rows_fitting(_LARGEST_CHUNK_BYTES, call_bytes))
    return min(longest, max(fewest, chunk_length(longest, -(-call_bytes // 2))))


def _region_index(chunk: Ints, contig: Ints, position: Ints, end: Ints) -> Ints:
    """For each contig in each chunk: its first and last position, furthest end, and variants."""
    order = np.lexsort((position, contig, chunk))
    chunk, contig, position, end = chunk[order], contig[order], position[order], end[order]
    starts = np.flatnonzero(np.diff(chunk, prepend=-1) | np.diff(contig, prepend=-1))
    counts = np.diff(starts, append=len(order))
    ends = position[starts + counts - 1], np.maximum.reduceat(end, starts)
    return np.column_stack([chunk[starts], contig[starts], position[starts], *ends, counts])


class _ChunkWriter:
    """Cuts rows that come in any amounts into the chunks of one array."""

    def __init__(self, array: ChunkedArray, start: int) -> None:
        self._array, self._number = array, start // array.chunk_length
        self._held: list[Array] = []
        self._checksums = b""

    def add(self, rows: Array) -> None:
        while len(rows):
            room = self._array.chunk_length - sum(map(len, self._held))
            self._held.append(rows[:room])
            if len(rows) >= room:
                self._flush()
            rows = rows[room:]

    def close(self) -> bytes:
        if self._held:
            self._flush()
        return self._checksums

    def _flush(self) -> None:
        self._checksums += self._array.write_chunk(self._number, self._held)
        self._number, self._held = self._number + 1, []
