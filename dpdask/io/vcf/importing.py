"""VCF files into one store, in two parallel passes.

The first counts the records of each span. That tells the second where each chunk starts, so its
tasks write whole chunks straight into the store.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdask.compute.tasks import Compute, Runner
from dpdask.errors import DpdaskError
from dpdask.io.call_options import CallOptions
from dpdask.io.region import Regions
from dpdask.io.stores.building import building
from dpdask.io.stores.chunks import ChunkedArray
from dpdask.io.stores.layout import Checksums, StoreBuilder
from dpdask.io.vcf.header import Header, read_header
from dpdask.io.vcf.records import HigherPloidy, Record, SpanReader, VcfFile
from dpdask.io.vcf.spans import Span
from dpdask.io.vcf.tabix import indexed_spans
from dpdask.io.vcf.transcode import open_text
from dpdask.support import files
from dpdask.support.text import decode_name

_SECONDS_PER_BYTE = 2e-9
_SPANS_PER_TASK = 64

Place = tuple[VcfFile, Span]


class Survey(NamedTuple):
    counts: list[int]  # of records, for each span
    contigs: list[bytes]
    alleles: int
    last_position: int
    has_genotypes: bool


def import_vcfs(
    paths: Sequence[files.PathLike],
    output: files.PathLike,
    compute: Compute,
    *,
    regions: Regions | None = None,
    calls: CallOptions | None = None,
    force: bool = False,
) -> None:
    inputs = list(_open_inputs(paths, regions, compute))
    text_bytes = sum(span.text_bytes for _, _, spans in inputs for span in spans)
    runner = compute.runner(text_bytes * _SECONDS_PER_BYTE)
    surveys = [_survey_file(file, header, spans, runner) for file, header, spans in inputs]
    total = _combine(surveys)
    if not sum(total.counts):
        raise DpdaskError(f"{paths[0]}: region {regions} is empty: it holds no variants")

    declared = [contig for _, header, _ in inputs for contig in header.contigs]
    contigs = list(dict.fromkeys(declared + [decode_name(raw) for raw in total.contigs]))
    numbers = {contig: number for number, contig in enumerate(contigs)}
    places = [(file, span) for file, _, spans in inputs for span in spans]
    ploidy = 2
    while True:
        try:
            with building(output, force) as store:
                runner.require_visible(store.url)
                arrays = store.declare_genotypes(
                    inputs[0][1].samples,
                    contigs,
                    variants=sum(total.counts),
                    ploidy=ploidy,
                    alleles=total.alleles,
                    last_position=total.last_position,
                )
                used = {raw: numbers[decode_name(raw)] for raw in total.contigs}
                _fill(store, arrays, used, places, total.counts, runner)
            return
        except HigherPloidy as found:  # rare, and usually met in the first records
            (ploidy,) = found.args


def _open_inputs(
    paths: Sequence[files.PathLike], regions: Regions | None, compute: Compute
) -> Iterator[tuple[VcfFile, Header, list[Span]]]:
    urls = [files.as_url(path) for path in paths]
    samples: list[str] = []
    for index, path in enumerate(paths):
        if urls[index] in urls[:index]:
            raise DpdaskError(f"{path}: is given twice")
        text = open_text(path, compute)
        header = read_header(text)
        samples = samples or header.samples
        order = None
        if header.samples != samples:
            if strangers := set(samples) ^ set(header.samples):
                cause = f"its samples differ from those of {paths[0]}: {min(strangers)!r} is in one"
                raise text.error(0, header.line - 1, cause + " only")
            columns = {name: column for column, name in enumerate(header.samples)}
            order = np.array([columns[name] for name in samples])
        spans = indexed_spans(text, regions) if regions else None
        if spans is None:
            spans = text.spans(*header.body)
        yield VcfFile(text, len(samples), order, regions), header, spans


def _survey_file(file: VcfFile, header: Header, spans: list[Span], runner: Runner) -> Survey:
    runner.require_visible(file.text.url)
    size = _spans_per_task(len(spans))
    tasks = [(spans[start : start + size],) for start in range(0, len(spans), size)]
    label = "counting records"
    survey = _combine(
        list(runner.map(partial(_survey, file), tasks, label=label, total=len(tasks)))
    )
    if not sum(survey.counts) and not file.regions:
        raise file.text.error(0, header.line - 1, "the header is followed by no records")
    if sum(survey.counts) and not survey.has_genotypes:
        raise file.text.error(0, header.line, "no record from here on has GT in its FORMAT")
    return survey


def _spans_per_task(spans: int) -> int:
    return max(1, min(_SPANS_PER_TASK, spans // 8))


def _survey(file: VcfFile, spans: list[Span]) -> Survey:
    surveys = []
    for span in spans:
        records = SpanReader(file, span).records()
        surveys.append(
            Survey(
                [len(records)],
                list(dict.fromkeys(record.contig for record in records)),
                2 + max((record.alt.count(b",") for record in records), default=0),
                max((record.position for record in records), default=0),
                any(record.n_alleles for record in records),
            )
        )
    return _combine(surveys)


def _combine(surveys: list[Survey]) -> Survey:
    return Survey(
        [count for survey in surveys for count in survey.counts],
        list(dict.fromkeys(contig for survey in surveys for contig in survey.contigs)),
        max((survey.alleles for survey in surveys), default=2),
        max((survey.last_position for survey in surveys), default=0),
        any(survey.has_genotypes for survey in surveys),
    )


def _fill(
    store: StoreBuilder,
    arrays: Mapping[str, ChunkedArray],
    contigs: Mapping[bytes, int],
    places: list[Place],
    counts: list[int],
    runner: Runner,
) -> None:
    places = list(itertools.compress(places, counts))
    ends = np.cumsum([count for count in counts if count])
    variants, length = int(ends[-1]), arrays["call_genotype"].chunk_length
    step = length * max(1, variants * _spans_per_task(len(places)) // (len(places) * length))

    def task(start: int) -> tuple[partial[Checksums]]:
        stop = min(start + step, variants)
        first, last = np.searchsorted(ends, [start, stop - 1], side="right")
        skip = start - (int(ends[first - 1]) if first else 0)
        return (partial(_write, arrays, contigs, places[first : last + 1], skip, start, stop),)

    starts = range(0, variants, step)
    for checksums in runner.map(_call, map(task, starts), label="converting", total=len(starts)):
        store.record(checksums)


def _call(task: partial[Checksums]) -> Checksums:
    return task()


def _write(
    arrays: Mapping[str, ChunkedArray],
    contigs: Mapping[bytes, int],
    places: list[Place],
    skip: int,
    start: int,
    stop: int,
) -> Checksums:
    """Write variants start to stop, which begin after `skip` records of the first place."""
    genotypes = arrays["call_genotype"]
    calls = np.empty(genotypes.chunks, genotypes.dtype)
    checksums = dict.fromkeys(arrays, b"")
    held: list[Record] = []
    for place in places:
        reader = SpanReader(*place)
        records, skip = reader.records()[skip:], 0
        while records and start < stop:
            wanted = min(len(calls), stop - start)
            taken, records = records[: wanted - len(held)], records[wanted - len(held) :]
            reader.parse(taken, calls[len(held) : len(held) + len(taken)])
            held += taken
            if len(held) == wanted:
                columns = _site_columns(held, contigs, arrays["variant_allele"].shape[1])
                for name, values in {"call_genotype": calls[:wanted], **columns}.items():
                    checksums[name] += arrays[name].write_chunk(start // len(calls), values)
                start, held = start + wanted, []
    if start < stop:
        raise DpdaskError(f"{places[0][0].text.label}: the file changed while it was being read")
    return checksums


def _site_columns(
    records: list[Record], contigs: Mapping[bytes, int], width: int
) -> dict[str, np.ndarray]:
    padding = [""] * width
    return {
        "variant_contig": np.array([contigs[record.contig] for record in records]),
        "variant_position": np.array([record.position for record in records]),
        "variant_id": np.array([decode_name(record.name) or "." for record in records], object),
        "variant_allele": np.array([(r.alleles() + padding)[:width] for r in records], object),
    }
