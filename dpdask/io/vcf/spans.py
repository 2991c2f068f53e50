"""Plain or bgzipped text, cut into spans that workers read independently.

A span owns the lines that start in it: it drops everything up to its first newline, and reads
past its end to the next one.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, cast

import deflate

from dpdask.errors import DpdaskError
from dpdask.support.files import open_binary

PASSAGE_BYTES = 4 << 20
MAX_LINE_BYTES = 256 << 20
BLOCK_BYTES = 1 << 16  # the most that bgzip puts in one
_PLAIN_BLOCK_BYTES = 1 << 18
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0..", re.DOTALL)
_BGZF_HEADER_BYTES = 18


class Span(NamedTuple):
    start: int  # file offsets; `start` is that of a block
    end: int
    skip: int | None  # where its first line starts in the first block, if that is known


class Passage(NamedTuple):
    """Whole lines from `first` to `last`. Only a file's last line can lack its newline."""

    buffer: bytearray  # which the next passage overwrites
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
        """A span's lines, a few megabytes at a time, in one buffer that stays in the cache."""
        buffer = bytearray()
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
                if size + len(block) > len(buffer):
                    buffer = buffer[:size] + bytes(size + len(block))
                buffer[size : size + len(block)] = block
                size += len(block)
                if not beyond and size < PASSAGE_BYTES:
                    continue
                if after := 1 + (block.find(b"\n") if beyond else block.rfind(b"\n")):
                    yield Passage(buffer, first, size - len(block) + after, *place)
                    if beyond:
                        return
                    first, size, place = 0, len(block) - after, (offset, after)
                    buffer[:size] = block[after:]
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
    seconds_per_byte = 7e-8

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        raw, at = b"", 0
        with open_binary(self.url) as file:
            file.seek(offset)
            while True:
                if len(raw) - at < BLOCK_BYTES:
                    raw, at = raw[at:] + file.read(2 * BLOCK_BYTES), 0
                    if not raw:
                        return
                size = _block_size(raw, at)
                if not size or at + size > len(raw):
                    raise _no_block(offset, cut=bool(size) or len(raw) - at < _BGZF_HEADER_BYTES)
                yield offset, _inflate(raw[at : at + size], offset)
                offset, at = offset + size, at + size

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
            if _block_size(raw, header.start() + _block_size(raw, header.start())):
                return offset + header.start()
        return None


def _block_size(raw: bytes, at: int) -> int:
    """That of the block that starts here, or 0 if none does."""
    size = (raw[at + 16] | raw[at + 17] << 8) + 1 if _BGZF_HEADER.match(raw, at) else 0
    return size if size >= len(BGZF_END) else 0


def _no_block(offset: int, cut: bool) -> Damage:
    if cut:
        return Damage(offset, "the file is truncated inside a bgzip block")
    return Damage(offset, f"the file is damaged: no bgzip block starts at byte {offset}")


def _inflate(raw: bytes, offset: int) -> bytes:
    size = int.from_bytes(raw[-4:], "little")
    try:
        if size <= BLOCK_BYTES:
            return cast(bytes, deflate.gzip_decompress(raw, size)) if size else b""
    except deflate.DeflateError:
        pass
    raise Damage(offset, f"the file is damaged: the bgzip block at byte {offset} does not inflate")
