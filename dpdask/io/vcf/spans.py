"""Plain or bgzipped text, cut into spans that workers read independently.

A span owns the lines that start in it: it drops everything up to its first newline, and reads
past its end to the next one.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array
from dpdask.io.vcf import bgzf
from dpdask.io.vcf.bgzf import BGZF_END, BLOCK_BYTES
from dpdask.support.files import open_binary

PASSAGE_BYTES = 4 << 20
MAX_LINE_BYTES = 256 << 20
_PLAIN_BLOCK_BYTES = 1 << 18
_RUN_BYTES = 1 << 20  # of text that is inflated in one call, without the GIL


class Span(NamedTuple):
    start: int  # file offsets; `start` is that of a block
    end: int
    skip: int | None  # where its first line starts in the first block, if that is known


class Passage(NamedTuple):
    """Whole lines from `first` to `last`. Only a file's last line can lack its newline."""

    buffer: Array  # which the next passage overwrites
    first: int
    last: int
    offset: int  # of the block in which the buffer starts
    skipped: int  # bytes of that block that precede the buffer


class Damage(Exception):
    """The text cannot be read at this file offset."""

    def __init__(self, offset: int, cause: str) -> None:
        self.offset, self.cause = offset, cause


@dataclass(frozen=True)
class Text:
    """Plain text."""

    origin: str  # the name that the user gave
    url: str
    size: int

    unit = "line"
    seconds_per_byte = 1e-9  # of the file

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        """The text from a file offset on, a block at a time, each with its own offset."""
        with open_binary(self.url) as file:
            file.seek(offset)
            while block := file.read(_PLAIN_BLOCK_BYTES):
                yield offset, block
                offset += len(block)

    def stored_header(self) -> bytes:
        """The header as the file has it, where `blocks` may give less of it."""
        return b""

    def body(self, offset: int, skip: int) -> Span:
        """From the line at this place to the end."""
        return Span(offset, self.size, skip)

    def seconds(self, span: Span) -> float:
        """About how long one core takes to import a span."""
        return (span.end - span.start) * self.seconds_per_byte

    def cut(self, span: Span, seconds: float) -> list[Span]:
        """The same lines, in spans that take about this long each."""
        starts, size = [span.start], 1 + int(seconds / self.seconds_per_byte)
        while (wanted := starts[-1] + size) < span.end and (start := self._block_from(wanted)):
            if start >= span.end:
                break
            starts.append(start)
        limits = itertools.pairwise([*starts, span.end])
        return [Span(a, b, span.skip if a == span.start else None) for a, b in limits]

    def passages(self, span: Span) -> Iterator[Passage]:
        """A span's lines, a few megabytes at a time, in one buffer that stays in the cache."""
        buffer = np.empty(0, np.uint8)
        first, size, place = span.skip, 0, (span.start, 0)
        try:
            for offset, block in self._runs(span.start, span.end):
                beyond = offset >= span.end
                if first is None:  # still in a line of the span before
                    if beyond:
                        return
                    first, place = block.find(b"\n") + 1 or None, (offset, 0)
                    if first is None:
                        continue
                if size + len(block) > len(buffer):
                    buffer = np.concatenate([buffer[:size], np.empty(size + len(block), np.uint8)])
                text = np.frombuffer(block, np.uint8)  # NumPy copies without the GIL
                buffer[size : size + len(block)] = text
                size += len(block)
                if not beyond and size < PASSAGE_BYTES:
                    continue
                if after := 1 + (block.find(b"\n") if beyond else block.rfind(b"\n")):
                    yield Passage(buffer, first, size - len(block) + after, *place)
                    if beyond:
                        return
                    first, size, place = 0, len(block) - after, (offset, after)
                    buffer[:size] = text[after:]
                elif size > MAX_LINE_BYTES:
                    raise Damage(offset, f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
        except Damage as damage:
            raise self.damaged(damage) from None
        if first is not None:
            yield Passage(buffer, first, size, *place)

    def error(self, offset: int, skip: int, cause: str) -> DpdaskError:
        """About the line `skip` bytes of text after a file offset.

        Lines are counted only here, so that workers need not know where they are.
        """
        line = 1
        try:
            for at, block in self._runs(0, offset):
                line += block.count(b"\n", 0, len(block) if at < offset else skip)
                if at >= offset and (skip := skip - len(block)) <= 0:
                    break
        except Damage:
            pass
        return self.error_in(line, cause)

    def error_in(self, line: int, cause: str) -> DpdaskError:
        return DpdaskError(f"{self.origin}, {self.unit} {line}: {cause}")

    def damaged(self, damage: Damage) -> DpdaskError:
        return self.error(damage.offset, 0, damage.cause)

    def _runs(self, offset: int, end: int) -> Iterator[tuple[int, bytes]]:
        """Like `blocks`, but those that start before `end` may come joined."""
        return self.blocks(offset)

    def _block_from(self, offset: int) -> int | None:
        """The start of the first block at or after an offset, if the text can be entered there."""
        return offset + -offset % _PLAIN_BLOCK_BYTES


class Bgzipped(Text):
    seconds_per_byte = 7e-8

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        return self._runs(offset, offset)

    def ends_whole(self) -> bool:
        """A bgzipped file ends with an empty block, so a cut at a block boundary shows too."""
        with open_binary(self.url) as file:
            file.seek(max(0, self.size - len(BGZF_END)))
            return file.read() == BGZF_END

    def _runs(self, offset: int, end: int) -> Iterator[tuple[int, bytes]]:
        raw, at = b"", 0
        with open_binary(self.url) as file:
            file.seek(offset)
            while True:
                if len(raw) - at < BLOCK_BYTES:
                    raw, at = raw[at:] + file.read(2 * BLOCK_BYTES), 0
                    if not raw:
                        return
                size, length = bgzf.measure_run(raw, at, end - offset, _RUN_BYTES)
                if size and (text := bgzf.inflate(raw[at : at + size], length)) is not None:
                    yield offset, text
                    offset, at = offset + size, at + size
                elif offset < end:
                    end = offset  # a block at a time, to find the one at fault
                else:
                    raise _damage(raw, at, offset)

    def _block_from(self, offset: int) -> int | None:
        with open_binary(self.url) as file:
            file.seek(offset)
            start = bgzf.first_block(file.read(2 * BLOCK_BYTES + bgzf.HEADER_BYTES))
        return None if start is None else offset + start


def _damage(raw: bytes, at: int, offset: int) -> Damage:
    """Why the block that should start here cannot be read."""
    size = bgzf.block_size(raw, at)
    if len(raw) - at < (size or bgzf.HEADER_BYTES):
        return Damage(offset, "the file is truncated inside a bgzip block")
    if not size:
        return Damage(offset, f"the file is damaged: no bgzip block starts at byte {offset}")
    return Damage(offset, f"the file is damaged: the bgzip block at byte {offset} does not inflate")
