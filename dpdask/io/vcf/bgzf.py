"""The blocks of a bgzipped file. Each is a gzip member that states its own size."""

import io
import re
import struct
from typing import Any

from zlib_ng import gzip_ng, zlib_ng

BLOCK_BYTES = 1 << 16  # the most that bgzip puts in one
HEADER_BYTES = 18
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\0BC\x02\0..", re.DOTALL)
_BLOCK_TEXT = 0xFF00  # which fits even if it does not compress
_DAMAGE: tuple[Any, ...] = EOFError, gzip_ng.BadGzipFile, zlib_ng.error


def is_bgzf(start: bytes) -> bool:
    return _HEADER.match(start) is not None


def block_size(raw: bytes, at: int) -> int:
    """That of the block that starts here, or 0 if none does."""
    size = (raw[at + 16] | raw[at + 17] << 8) + 1 if _HEADER.match(raw, at) else 0
    return size if size >= len(BGZF_END) else 0


def first_block(raw: bytes) -> int | None:
    """Twelve fixed bytes mark a block, and its size must lead to the next such mark."""
    starts = (header.start() for header in _HEADER.finditer(raw))
    return next((at for at in starts if block_size(raw, at + block_size(raw, at))), None)


def measure_run(raw: bytes, start: int, most_size: int, most_length: int) -> tuple[int, int]:
    """The size of whole blocks from `start` until one reaches a limit, and their text's length."""
    at, length = start, 0
    while 0 < (size := block_size(raw, at)) <= len(raw) - at:
        at += size
        length += min(int.from_bytes(raw[at - 4 : at], "little"), BLOCK_BYTES)
        if at - start >= most_size or length >= most_length:
            break
    return at - start, length


def inflate(blocks: bytes, length: int) -> bytes | None:
    """Their text, unless it fails its checksums or has another length."""
    try:
        text = gzip_ng.GzipFile(fileobj=io.BytesIO(blocks)).read(length + 1)
    except _DAMAGE:
        return None
    return text if len(text) == length else None


def bgzip(data: bytes) -> bytes:
    """Blocks to append to a bgzipped file, which must end with BGZF_END."""
    starts = range(0, len(data), _BLOCK_TEXT)
    return b"".join(_block(data[start : start + _BLOCK_TEXT]) for start in starts)


def _block(data: bytes) -> bytes:
    body = zlib_ng.compress(data, wbits=-zlib_ng.MAX_WBITS)
    size = struct.pack("<H", len(body) + 25)
    return BGZF_END[:16] + size + body + struct.pack("<II", zlib_ng.crc32(data), len(data))
