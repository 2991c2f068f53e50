"""Large text files, which PLINK may have compressed with zstd."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from dpdask.errors import DpdaskError, missing_extra
from dpdask.support import files
from dpdask.support.text import GZIP_MAGIC

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK = 1 << 22
_MAX_LINE = 256 << 20


def blocks_of(path: str) -> Iterator[bytes]:
    """A file that may be compressed, in blocks of whole lines."""
    held, mark = b"", codecs.BOM_UTF8
    with files.open_binary(files.as_url(path)) as file:
        for piece in _pieces(path, file):
            piece, mark = piece.removeprefix(mark), b""
            cut = piece.rfind(b"\n") + 1
            if cut:
                yield held + piece[:cut]
            held = piece[cut:] if cut else held + piece
            if len(held) > _MAX_LINE:
                raise DpdaskError(f"{path}: has a line of more than 256 MiB")
    if held:
        yield held + b"\n"


def _pieces(path: str, file: BinaryIO) -> Iterator[bytes]:
    start = file.read(4)
    file.seek(0)
    if start == ZSTD_MAGIC:
        yield from _zstd_pieces(path, file)
        return
    read = gzip.GzipFile(fileobj=file).read if start.startswith(GZIP_MAGIC) else file.read
    try:
        yield from iter(partial(read, _BLOCK), b"")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise DpdaskError(f"{path}: the gzip data is truncated or damaged ({error})") from None


def _zstd_pieces(path: str, file: BinaryIO) -> Iterator[bytes]:
    try:
        import zstandard
    except ImportError:
        raise missing_extra(f"{path}: zstd", "zstandard", "formats") from None
    frame = zstandard.ZstdDecompressor().decompressobj()
    try:
        while data := (frame.eof and frame.unused_data) or file.read(_BLOCK // 16):
            if frame.eof:
                frame = zstandard.ZstdDecompressor().decompressobj()
            yield frame.decompress(data)
    except zstandard.ZstdError as error:
        raise DpdaskError(f"{path}: the zstd data is damaged ({error})") from None
    if not frame.eof:
        raise DpdaskError(f"{path}: the zstd data is truncated")
