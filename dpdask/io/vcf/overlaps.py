"""Which records of several files are repeats. Only those where files overlap are looked at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.compute.tasks import Runner
from dpdask.exact import Array, Ints
from dpdask.io.data.file_rows import FileRows
from dpdask.io.data.region import MAX_POSITION
from dpdask.io.shards.repeats import first_copies, site_keys
from dpdask.io.vcf.pieces import Contents, Piece
from dpdask.io.vcf.sites import ALT, CHROM, ID, REF
from dpdask.io.vcf.sources import VcfSources
from dpdask.support.chromosomes import contig_key


@dataclass(frozen=True)
class _Coverage:
    """The range of each file on each contig, along a line on which the contigs follow in a row."""

    origins: Mapping[str, int]
    starts: Ints  # each sorted on its own
    ends: Ints

    def is_shared(self, places: Ints) -> Array:
        begun = np.searchsorted(self.starts, places, "right")
        return begun - np.searchsorted(self.ends, places, "left") > 1

    def candidates(self, url: str, trusts_ref: bool, autosomes: int) -> tuple[Ints, Ints, Array]:
        """The rows of a piece that lie in another file's range, with their files and keys."""
        contents = Contents(url)
        names, numbers = contents.fields.column(CHROM)
        origin = np.array([self.origins[name] for name in names])[numbers]
        rows = np.flatnonzero(self.is_shared(origin + contents.position))
        columns = (contents.fields.column(field, rows).each() for field in (CHROM, ID, REF, ALT))
        sites = (
            (contig, position, [ref, *alt.split(",")], name)
            for position, contig, name, ref, alt in zip(
                contents.position[rows], *columns, strict=True
            )
        )
        return rows, contents.file[rows], site_keys(sites, trusts_ref, autosomes)


class Repeats(NamedTuple):
    """The records whose sites an earlier file holds."""

    rows: list[Ints]  # for each piece
    positions: Ints

    @classmethod
    def none(cls, pieces: Sequence[Piece]) -> "Repeats":
        return cls([np.empty(0, np.int64)] * len(pieces), np.empty(0, np.int64))


def find_repeats(
    pieces: Sequence[Piece], runner: Runner, trusts_ref: bool, autosomes: int
) -> Repeats:
    coverage = _coverage(pieces, autosomes)
    if not coverage.is_shared(coverage.starts).any():
        return Repeats.none(pieces)
    tasks = [(piece.url, trusts_ref, autosomes) for piece in pieces]
    found = runner.map(coverage.candidates, tasks, activity="finding repeats", total=len(tasks))
    rows, files, keys = zip(*found, strict=True)
    keep = first_copies(every := np.concatenate(keys), np.concatenate(files))
    kept = np.split(keep, np.cumsum(list(map(len, rows[:-1])), dtype=int))
    dropped = [some[~flags] for some, flags in zip(rows, kept, strict=True)]
    return Repeats(dropped, np.unique(every["position"][~keep]))


def file_rows(sources: VcfSources, pieces: Sequence[Piece]) -> FileRows:
    """How many records each file gave, with its repeats."""
    sizes = np.zeros(len(sources.each), np.int64)
    for piece in pieces:
        if len({stretch.file for stretch in piece.stretches}) == 1:
            sizes[piece.stretches[0].file] += piece.extent.variants
        else:
            sizes += np.bincount(Contents(piece.url).file, minlength=len(sizes))
    return FileRows(sizes, np.array([source.provisional for source in sources.each]))


def _coverage(pieces: Sequence[Piece], autosomes: int) -> _Coverage:
    by_key: dict[str, int] = {}
    origins: dict[str, int] = {}
    ranges: dict[tuple[int, int], tuple[int, int]] = {}
    for file, contig, first, last in (each for piece in pieces for each in piece.stretches):
        origin = by_key.setdefault(contig_key(contig, autosomes), len(by_key) * (MAX_POSITION + 1))
        origins[contig] = origin
        start, end = ranges.get((file, origin), (origin + first, origin + last))
        ranges[file, origin] = min(start, origin + first), max(end, origin + last)
    return _Coverage(origins, *np.sort(list(ranges.values()), axis=0).T)
