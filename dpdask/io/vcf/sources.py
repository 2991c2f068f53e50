"""The files of one import: their people matched by id, and their records shared among tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Ints
from dpdask.io.region import Regions
from dpdask.io.vcf.header import Header, read_header
from dpdask.io.vcf.records import VcfFile
from dpdask.io.vcf.spans import Span, Text
from dpdask.io.vcf.tabix import indexed_spans
from dpdask.io.vcf.transcode import open_text
from dpdask.support import files

_SECONDS_PER_SPAN = 5e-4


class Source(NamedTuple):
    file: VcfFile
    header_lines: int
    spans: list[Span]

    @property
    def label(self) -> str:
        return self.file.text.label


@dataclass(frozen=True)
class Sources:
    """No file is kept open, and nothing of a header that the file before has too."""

    each: list[Source]
    samples: list[str]  # in the first file's order
    contigs: list[str]  # that the headers declare

    @cached_property
    def seconds(self) -> float:
        """About how long one core takes to import them."""
        return sum(_seconds(file, span) for file, _, spans in self.each for span in spans)

    def one_in_each_folder(self) -> list[str]:
        urls = (source.file.text.url for source in self.each)
        return list({url.rpartition("/")[0]: url for url in urls}.values())

    def tasks(self, seconds: float) -> list[list[tuple[VcfFile, Span]]]:
        """All the records in order. A large file is cut, and small ones share a task."""
        tasks: list[list[tuple[VcfFile, Span]]] = []
        room = 0.0
        for file, _, spans in self.each:
            for span in (part for whole in spans for part in file.text.cut(whole, seconds)):
                if (needed := _seconds(file, span)) > room:
                    tasks.append([])
                    room = seconds
                tasks[-1].append((file, span))
                room -= needed
        return tasks


def open_sources(paths: Sequence[files.PathLike], regions: Regions | None) -> Sources:
    each: list[Source] = []
    urls: set[str] = set()
    contigs: dict[str, None] = {}
    first: Header | None = None
    header, order = first, None
    for path in paths:
        text = open_text(path)
        if text.url in urls:
            raise DpdaskError(f"{path}: is given twice")
        urls.add(text.url)
        before, header = header, read_header(text, like=header)
        first = first or header
        if before and header.samples is not before.samples:
            order = _sample_order(text, header, first.samples, each[0].label)
        contigs.update(dict.fromkeys(header.contigs))
        spans = indexed_spans(text, regions) if regions else None
        if spans is None:
            spans = [text.body(*header.body)]
        each.append(Source(VcfFile(len(each), text, len(first.samples), order), header.line, spans))
    return Sources(each, first.samples if first else [], list(contigs))


def _sample_order(text: Text, header: Header, samples: list[str], first: str) -> Ints | None:
    if header.samples == samples:
        return None
    if strangers := set(samples) ^ set(header.samples):
        cause = f"its samples differ from those of {first}: {min(strangers)!r} is in one only"
        raise text.error_in(header.line, cause)
    columns = {name: column for column, name in enumerate(header.samples)}
    return np.array([columns[name] for name in samples], np.int32)


def _seconds(file: VcfFile, span: Span) -> float:
    return _SECONDS_PER_SPAN + file.text.seconds(span)
