"""The files of one import: their people matched by id, and their records shared among tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.data.autosomes import agreed_autosomes
from dpdask.io.data.region import Regions
from dpdask.io.shards.people import People, PeopleMatcher
from dpdask.io.vcf.header import read_header
from dpdask.io.vcf.records import VcfFile
from dpdask.io.vcf.spans import Span
from dpdask.io.vcf.tabix import indexed_spans
from dpdask.io.vcf.transcode import narrowed, open_text
from dpdask.support import files
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

_SECONDS_PER_SPAN = 5e-4


class VcfSource(NamedTuple):
    file: VcfFile
    header_lines: int
    spans: list[Span]
    provisional: bool  # as in its `Header`

    @property
    def origin(self) -> str:
        return self.file.text.origin


@dataclass(frozen=True)
class VcfSources:
    """No file is kept open, and nothing of a header that the file before has too."""

    each: list[VcfSource]
    samples: Sequence[str]  # in the first file's order
    contigs: list[str]  # that the headers declare
    declared_autosomes: int | None  # by a header, or by the user
    regions: Regions | None  # with the contigs' names read by that number

    @property
    def provisional(self) -> bool:
        return any(source.provisional for source in self.each)

    @cached_property
    def seconds(self) -> float:
        """About how long one core takes to import them."""
        return sum(_seconds(file, span) for file, _, spans, _ in self.each for span in spans)

    def one_in_each_folder(self) -> list[str]:
        urls = (source.file.text.url for source in self.each)
        return list({url.rpartition("/")[0]: url for url in urls}.values())

    def tasks(self, seconds: float) -> list[list[tuple[VcfFile, Span]]]:
        """All the records in order. A large file is cut, and small ones share a task."""
        tasks: list[list[tuple[VcfFile, Span]]] = []
        room = 0.0
        for file, _, spans, _ in self.each:
            for span in (part for whole in spans for part in file.text.cut(whole, seconds)):
                if (needed := _seconds(file, span)) > room:
                    tasks.append([])
                    room = seconds
                tasks[-1].append((file, span))
                room -= needed
        return tasks


def open_sources(
    paths: Sequence[files.PathLike],
    regions: Regions | None,
    autosomes: int | None,
    *,
    any_order: bool = False,
) -> VcfSources:
    """`any_order` says that the order of the contigs does not matter."""
    each: list[VcfSource] = []
    urls: set[str] = set()
    contigs: dict[str, None] = {}
    declared = []
    matcher, header = PeopleMatcher(), None
    for path in paths:
        text = open_text(path)
        if text.url in urls:
            raise DpdaskError(f"{path}: is given twice")
        urls.add(text.url)
        header = read_header(text, like=header)
        order = matcher.columns(text.origin, People(header.samples))
        contigs.update(dict.fromkeys(header.contigs))
        declared.append((text.origin, header.autosomes))
        file = VcfFile(len(each), text, len(header.samples), order)
        each.append(VcfSource(file, header.line, [text.body(*header.body)], header.provisional))
    autosomes = agreed_autosomes(declared, autosomes)
    if regions:
        regions = regions.with_autosomes(autosomes or HUMAN_AUTOSOMES)
        for at, source in enumerate(each):
            if (spans := indexed_spans(source.file.text, regions)) is not None:
                each[at] = source._replace(spans=spans)
            elif any_order:
                text = narrowed(source.file.text, regions)
                each[at] = source._replace(file=replace(source.file, text=text))
    return VcfSources(each, matcher.people.ids, list(contigs), autosomes, regions)


def runs_of_equal_people(paths: Sequence[str]) -> list[list[str]]:
    """The files in order, cut wherever one holds other people than the one before."""
    runs: list[list[str]] = []
    last = None
    for path in paths:
        header = read_header(open_text(path), like=last)
        if last is None or (
            header.samples is not last.samples and set(header.samples) != set(last.samples)
        ):
            runs.append([])
        runs[-1].append(path)
        last = header
    return runs


def _seconds(file: VcfFile, span: Span) -> float:
    return _SECONDS_PER_SPAN + file.text.seconds(span)
