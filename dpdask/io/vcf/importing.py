"""VCF files into one store. The text is inflated and parsed once.

The first tasks parse spans of it into small temporary pieces. Their counts say where each chunk
starts, and the second tasks cut the pieces into whole chunks.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.compute.tasks import Compute, Runner
from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.data.file_rows import FileRows
from dpdask.io.data.region import Regions
from dpdask.io.reading.call_options import CallOptions
from dpdask.io.stores.building import building
from dpdask.io.stores.layout import StoreBuilder
from dpdask.io.stores.vcz import (
    Batch,
    SiteTotals,
    VariantArrays,
    Written,
    declare_genotypes,
    record_runs,
)
from dpdask.io.vcf.overlaps import Repeats, file_rows, find_repeats
from dpdask.io.vcf.pieces import Contents, Piece, write_pieces
from dpdask.io.vcf.records import PassageReader, VcfFile
from dpdask.io.vcf.sources import VcfSources, open_sources
from dpdask.io.vcf.spans import Span
from dpdask.support import files
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

MAX_FILTERS = 1000
_ALLELE_ORDER = (
    "the allele order of the VCF, whose provisional REF may be the cohort's major allele"
)
_FEWEST_TASKS = 12
_TASK_SECONDS = 0.05, 1.0  # the least and the most
_PIECES_PER_TASK = 3, 16  # likewise; a piece that two tasks share is read twice


class Imported(NamedTuple):
    repeats: int  # records that were left out because an earlier file holds their sites
    files: FileRows | None  # if those were kept instead


def import_vcfs(
    paths: Sequence[files.PathLike],
    output: files.PathLike,
    compute: Compute,
    *,
    regions: Regions | None = None,
    calls: CallOptions | None = None,
    force: bool = False,
    keep_repeats: bool = False,
    any_order: bool = False,
) -> Imported:
    rules = calls or CallOptions()
    sources = open_sources(paths, regions, rules.autosomes, any_order=any_order)
    autosomes = sources.declared_autosomes or HUMAN_AUTOSOMES
    regions, rules = sources.regions, replace(rules, autosomes=autosomes)
    runner = compute.runner(sources.seconds)
    for url in sources.one_in_each_folder():
        runner.require_visible(url)
    with building(output, force) as store:
        runner.require_visible(store.url)
        files.make_private_folder(folder := f"{store.url}/.pieces")
        work = sources.tasks(np.clip(sources.seconds / _FEWEST_TASKS, *_TASK_SECONDS))
        tasks = ((f"{folder}/{at}", spans, regions, rules) for at, spans in enumerate(work))
        parsed = runner.map(_parse, tasks, activity="parsing", total=len(work))
        pieces = list(itertools.chain.from_iterable(parsed))
        _check(sources, pieces, regions)
        kept = file_rows(sources, pieces) if keep_repeats else None
        trusts_ref = not sources.provisional
        repeats = (
            Repeats.none(pieces) if kept else find_repeats(pieces, runner, trusts_ref, autosomes)
        )
        _fill(store, sources, pieces, repeats.rows, runner)
        store.write_repeats(repeats.positions)
        store.write_autosomes(sources.declared_autosomes)
        if sources.provisional:
            store.write_text("assumed", "assumptions", [_ALLELE_ORDER])
        files.remove(folder)
    _give_warnings(sources, pieces, rules)
    return Imported(sum(map(len, repeats.rows)), kept)


def _parse(
    stem: str, spans: list[tuple[VcfFile, Span]], regions: Regions | None, rules: CallOptions
) -> list[Piece]:
    parsed = (
        records
        for file, span in spans
        for passage in file.text.passages(span)
        for records in PassageReader(file, passage, rules).records(regions)
    )
    return write_pieces(stem, parsed, spans[0][0].n_samples)


def _check(sources: VcfSources, pieces: list[Piece], regions: Regions | None) -> None:
    """Some shards may be empty, but not all."""
    first = sources.each[0]
    if regions and not pieces:
        raise DpdaskError(f"{first.origin}: region {regions} is empty: it holds no variants")
    if not pieces:
        raise first.file.text.error_in(first.header_lines, "the header is followed by no records")
    with_records = {stretch.file for piece in pieces for stretch in piece.stretches}
    if without := with_records.difference(*(piece.with_calls for piece in pieces)):
        source = sources.each[min(without)]
        cause = "no record from here on has GT, DS, GP or HDS in its FORMAT"
        raise source.file.text.error_in(source.header_lines + 1, cause)


def _give_warnings(sources: VcfSources, pieces: list[Piece], rules: CallOptions) -> None:
    half_calls: Counter[int] = Counter()
    for piece in pieces:
        half_calls.update(piece.half_calls)
    if half_calls and rules.half_calls is None:
        others = " and later files" if len(half_calls) > 1 else ""
        warn(
            f"{sources.each[min(half_calls)].origin}{others}: half calls such as 0/. count as "
            f"missing ({half_calls.total():,} in all); if they are haploid, as some callers write "
            "males on X, give --half-calls haploid, or else --half-calls missing"
        )
    if star := next((piece.star for piece in pieces if piece.star), None):
        warn(
            f"{sources.each[star[0]].origin}: the allele * (first at {star[1]}) stands for a "
            "deletion that has its own record, so the two are in perfect LD; a --variants list "
            "of CHROM:POS:REF:ALT counts the listed alleles alone"
        )
    firsts = {doubt: first for piece in pieces[::-1] for doubt, first in piece.doubts.items()}
    for doubt, (file, place) in firsts.items():
        warn(f"{sources.each[file].origin}: {doubt.value.format(place)}")


class _Slice(NamedTuple):
    """A run of a piece's rows, counted without its repeats."""

    piece: str
    repeats: Ints
    start: int
    stop: int


@dataclass(frozen=True)
class _Writer:
    target: VariantArrays
    contigs: Mapping[str, int]
    filters: Mapping[str, int]

    def write(self, start: int, slices: list[_Slice]) -> Written:
        return self.target.write(start, itertools.chain.from_iterable(map(self._batches, slices)))

    def _batches(self, part: _Slice) -> Iterator[Batch]:
        contents = Contents(part.piece)
        rows = np.delete(np.arange(len(contents.file)), part.repeats)[part.start : part.stop]
        for at in range(0, len(rows), self.target.batch_length):
            some = rows[at : at + self.target.batch_length]
            yield contents.batch(some, self.contigs, self.filters, self.target.alleles)


def _fill(
    store: StoreBuilder,
    sources: VcfSources,
    pieces: list[Piece],
    repeats: list[Ints],
    runner: Runner,
) -> None:
    counts = [piece.extent.variants - len(repeats[at]) for at, piece in enumerate(pieces)]
    limits = np.cumsum([0, *counts])
    largest = np.max([piece.extent for piece in pieces], axis=0).tolist()
    extent = SiteTotals(*largest)._replace(variants=sum(counts))
    met = (stretch.contig for piece in pieces for stretch in piece.stretches)
    contigs = _numbers([*sources.contigs, *met])
    named = _numbers(["PASS", *(name for piece in pieces for name in piece.filters)])
    filters = dict(itertools.islice(named.items(), MAX_FILTERS))
    target = declare_genotypes(store, sources.samples, list(contigs), list(filters), extent)
    per_task = int(np.clip(len(pieces) // _FEWEST_TASKS, *_PIECES_PER_TASK))
    step = target.step * -(-extent.variants * per_task // (len(pieces) * target.step))

    def task(start: int) -> tuple[int, list[_Slice]]:
        stop = min(start + step, extent.variants)
        first, last = np.searchsorted(limits, [start, stop - 1], side="right") - 1
        return start, [
            _Slice(pieces[at].url, repeats[at], max(0, start - limits[at]), stop - limits[at])
            for at in range(first, last + 1)
        ]

    starts = range(0, extent.variants, step)
    write = _Writer(target, contigs, filters).write
    record_runs(store, runner.map(write, map(task, starts), activity="writing", total=len(starts)))


def _numbers(names: list[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
