"""Plain or bgzipped text, cut into spans that workers read independently.

A span owns the lines that start in it: it drops everything up to its first newline, and reads
past its end to the next one.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple, cast

import deflate

from dpdask.errors import DpdaskError
from dpdask.support.files import open_binary

PASSAGE_BYTES = 4 << 20
MAX_LINE_BYTES = 256 << 20
BLOCK_BYTES = 1 << 16  # the most that bgzip puts in one
_PLAIN_BLOCK_BYTES = 1 << 18
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0(..)", re.DOTALL)
_BGZF_HEADER_BYTES = 18


class Span(NamedTuple):
    start: int  # file offsets; `start` is that of a block
    end: int
    skip: int | None  # where its first line starts in the first block, if that is known


class Passage(NamedTuple):
    """Whole lines from `first` to `last`. Only a file's last line can lack its newline."""

    buffer: bytes
    first: int
    last: int
    offset: int  # of the block in which the buffer starts
    skipped: int  # bytes of that block that precede the buffer


def is_bgzf(start: bytes) -> bool:
    return _BGZF_HEADER.match(start) is not None


class Damage(Exception):
    """The text cannot be read at this file offset."""

    def __init__(self, offset: int, cause: str) -> None:
        self.offset, self.cause = offset, cause


@dataclass(frozen=True)
class Text:
    """Plain text."""

    label: str  # the name that the user gave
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
        """A span's lines, a few megabytes at a time. Each passage but the last ends a line."""
        parts: list[bytes] = []
        first, size, place = span.skip, 0, (span.start, 0)
        try:
            for offset, block in self.blocks(span.start):
                beyond = offset >= span.end
                if first is None:  # still in a line of the span before
                    if beyond:
                        return
                    first, place = block.find(b"\n") + 1 or None, (offset, 0)
                    if first is None:
                        continue
                parts.append(block)
                size += len(block)
                if not beyond and size < PASSAGE_BYTES:
                    continue
                if after := 1 + (block.find(b"\n") if beyond else block.rfind(b"\n")):
                    yield Passage(b"".join(parts), first, size - len(block) + after, *place)
                    if beyond:
                        return
                    parts, place = [block[after:]], (offset, after)
                    first, size = 0, len(block) - after
                elif size > MAX_LINE_BYTES:
                    raise Damage(offset, f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
        except Damage as damage:
            raise self.damaged(damage) from None
        if first is not None:
            yield Passage(b"".join(parts), first, size, *place)

    def error(self, offset: int, skip: int, cause: str) -> DpdaskError:
        """About the line `skip` bytes of text after a file offset.

        Lines are counted only here, so that workers need not know where they are.
        """
        line = 1
        try:
            for at, block in self.blocks(0):
                line += block.count(b"\n", 0, len(block) if at < offset else skip)
                if at >= offset and (skip := skip - len(block)) <= 0:
                    break
        except Damage:
            pass
        return self.error_in(line, cause)

    def error_in(self, line: int, cause: str) -> DpdaskError:
        return DpdaskError(f"{self.label}, {self.unit} {line}: {cause}")

    def damaged(self, damage: Damage) -> DpdaskError:
        return self.error(damage.offset, 0, damage.cause)

    def _block_from(self, offset: int) -> int | None:
        """The start of the first block at or after an offset, if the text can be entered there."""
        return offset + -offset % _PLAIN_BLOCK_BYTES


class Bgzipped(Text):
    seconds_per_byte = 4e-8

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        with open_binary(self.url) as file:
            file.seek(offset)
            while raw := _read_block(file, offset):
                yield offset, _inflate(raw, offset)
                offset += len(raw)

    def ends_whole(self) -> bool:
        """A bgzipped file ends with an empty block, so a cut at a block boundary shows too."""
        with open_binary(self.url) as file:
            file.seek(max(0, self.size - len(BGZF_END)))
            return file.read() == BGZF_END

    def _block_from(self, offset: int) -> int | None:
        """Twelve fixed bytes mark a block, and its size must lead to the next such mark."""
        with open_binary(self.url) as file:
            file.seek(offset)
            raw = file.read(2 * BLOCK_BYTES + _BGZF_HEADER_BYTES)
        for header in _BGZF_HEADER.finditer(raw):
            if _BGZF_HEADER.match(raw, header.start() + _block_size(header)):
                return offset + header.start()
        return None


def _block_size(header: re.Match[bytes]) -> int:
    return int.from_bytes(header[1], "little") + 1


def _read_block(file: BinaryIO, offset: int) -> bytes:
    start = file.read(_BGZF_HEADER_BYTES)
    if not start:
        return b""
    if len(start) == _BGZF_HEADER_BYTES:
        header = _BGZF_HEADER.match(start)
        if not header or (size := _block_size(header)) < len(BGZF_END):
            raise Damage(offset, f"the file is damaged: no bgzip block starts at byte {offset}")
        raw = start + file.read(size - _BGZF_HEADER_BYTES)
        if len(raw) == size:
            return raw
    raise Damage(offset, "the file is truncated inside a bgzip block")


def _inflate(raw: bytes, offset: int) -> bytes:
    size = int.from_bytes(raw[-4:], "little")
    try:
        if size <= BLOCK_BYTES:
            return cast(bytes, deflate.gzip_decompress(raw, size)) if size else b""
    except deflate.DeflateError:
        pass
    raise Damage(offset, f"the file is damaged: the bgzip block at byte {offset} does not inflate")
