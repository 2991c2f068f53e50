"""Plain or bgzipped text, cut into spans that workers read independently.

A span owns the lines that start in it: it drops everything up to its first newline, and reads
past its end to the next one.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple, cast

import deflate

from dpdask.errors import DpdaskError
from dpdask.support.files import open_binary, size_of

SPAN_BYTES = 4 << 20
MAX_LINE_BYTES = 256 << 20
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_BGZF_HEADER = 18
_BLOCK_BYTES = 1 << 16


class Span(NamedTuple):
    start: int  # file offsets, at block boundaries if the file is bgzipped
    end: int
    skip: int | None  # where its first line starts in the first block, if that is known
    text_bytes: int


def is_bgzf(start: bytes) -> bool:
    return start[:4] == BGZF_END[:4] and start[10:16] == BGZF_END[10:16]


class Damage(Exception):
    """The text cannot be read at this file offset."""

    def __init__(self, offset: int, cause: str) -> None:
        self.offset, self.cause = offset, cause


@dataclass(frozen=True)
class Text:
    label: str  # the name that the user gave, though `url` may be a transcoded copy
    url: str
    bgzf: bool
    unit: str = "line"

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        """The text from a file offset on, a block at a time, each with its own offset."""
        with open_binary(self.url) as file:
            file.seek(offset)
            while raw := _read_block(file, offset) if self.bgzf else file.read(_BLOCK_BYTES):
                yield offset, _inflate(raw, offset) if self.bgzf else raw
                offset += len(raw)

    def spans(self, start: int, skip: int, stop: int | None = None) -> list[Span]:
        """Spans from the line at (start, skip) to the file offset `stop`, or to the end."""
        stop = size_of(self.url) if stop is None else stop
        spans: list[Span] = []
        text_bytes = 0
        try:
            for end, size in self._block_ends(start, stop):
                text_bytes += size
                if text_bytes >= SPAN_BYTES or end >= stop:
                    spans.append(Span(start, end, None if spans else skip, text_bytes))
                    start, text_bytes = end, 0
        except Damage as damage:
            raise self.damaged(damage) from None
        return spans

    def read(self, span: Span) -> tuple[bytes, int]:
        """A buffer that ends with the span's last line, and where its first line starts."""
        parts: list[bytes] = []
        owned = overrun = 0
        try:
            for offset, block in self.blocks(span.start):
                if offset < span.end:
                    owned += len(block)
                elif (newline := block.find(b"\n")) >= 0:
                    parts.append(block[: newline + 1])
                    break
                elif span.skip is None and not overrun and all(b"\n" not in p for p in parts):
                    return b"", 0  # the middle of a long line
                elif (overrun := overrun + len(block)) > MAX_LINE_BYTES:
                    raise Damage(span.end, f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
                parts.append(block)
        except Damage as damage:
            raise self.damaged(damage) from None
        buffer = b"".join(parts)
        if span.skip is not None:
            return buffer, span.skip
        return buffer, buffer.find(b"\n", 0, owned) + 1 or len(buffer)

    def check_complete(self) -> None:
        """A bgzipped file ends with an empty block, so a cut at a block boundary shows too."""
        size = size_of(self.url)
        with open_binary(self.url) as file:
            file.seek(max(0, size - len(BGZF_END)))
            if self.bgzf and file.read() != BGZF_END:
                cause = "the file is truncated: bgzip's end-of-file block is missing"
                raise self.damaged(Damage(size, cause))

    def error(self, offset: int, lines_after: int, cause: str) -> DpdaskError:
        """Lines are counted only here, so that workers need not know where they are."""
        line = 1 + lines_after
        try:
            for at, block in self.blocks(0):
                if at >= offset:
                    break
                line += block.count(b"\n", 0, None if self.bgzf else offset - at)
        except Damage:
            pass
        return DpdaskError(f"{self.label}, {self.unit} {line}: {cause}")

    def damaged(self, damage: Damage) -> DpdaskError:
        return self.error(damage.offset, 0, damage.cause)

    def _block_ends(self, offset: int, stop: int) -> Iterator[tuple[int, int]]:
        """Where each block ends and how much text it holds, without inflating any."""
        with open_binary(self.url) as file:
            file.seek(offset)
            while offset < stop:
                if self.bgzf:
                    raw = _read_block(file, offset)
                    if not raw:
                        return
                    offset += len(raw)
                    yield offset, int.from_bytes(raw[-4:], "little")
                else:
                    offset += _BLOCK_BYTES
                    yield offset, _BLOCK_BYTES


def _read_block(file: BinaryIO, offset: int) -> bytes:
    header = file.read(_BGZF_HEADER)
    if not header:
        return b""
    if len(header) == _BGZF_HEADER:
        size = struct.unpack_from("<H", header, 16)[0] + 1
        if not is_bgzf(header) or size < len(BGZF_END):
            raise Damage(offset, f"the file is damaged: no bgzip block starts at byte {offset}")
        raw = header + file.read(size - _BGZF_HEADER)
        if len(raw) == size:
            return raw
    raise Damage(offset, "the file is truncated inside a bgzip block")


def _inflate(raw: bytes, offset: int) -> bytes:
    size = int.from_bytes(raw[-4:], "little")
    try:
        if size <= _BLOCK_BYTES:
            return cast(bytes, deflate.gzip_decompress(raw, size)) if size else b""
    except deflate.DeflateError:
        pass
    raise Damage(offset, f"the file is damaged: the bgzip block at byte {offset} does not inflate")
