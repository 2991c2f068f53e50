"""Any VCF or BCF as text that can be cut into spans.

Bgzipped and plain text are read where they are. Plain gzip, UTF-16, old Mac line ends and BCF
cannot be entered in the middle, so they are first copied to a bgzipped scratch file.
"""

import codecs
import contextlib
import gzip
import io
import struct
import zlib
from collections.abc import Iterable, Iterator

import deflate

from dpdask.compute.tasks import Compute
from dpdask.errors import DpdaskError
from dpdask.io.vcf.spans import BGZF_END, Text, is_bgzf
from dpdask.support.files import (
    PathLike,
    create_private,
    is_local,
    open_binary,
    read_bytes,
    require_file,
)
from dpdask.support.text import GZIP_MAGIC, wide_encoding

BCF_MAGIC = b"BCF\x02"
_BLOCK_TEXT = 0xFF00


def first_bytes(url: str) -> bytes:
    """The start of a file, inflated if it is gzipped."""
    raw = read_bytes(url, 1 << 16)
    if not raw.startswith(GZIP_MAGIC):
        return raw[:4096]
    start = b""
    with contextlib.suppress(EOFError, OSError, zlib.error):  # the reader names any damage
        inflating = gzip.GzipFile(fileobj=io.BytesIO(raw))
        while len(start) < 4096 and (piece := inflating.read1(4096)):
            start += piece
    return start


def open_text(path: PathLike, compute: Compute) -> Text:
    url = require_file(path)
    raw, start = read_bytes(url, 32), first_bytes(url)
    text = Text(str(path), url, is_bgzf(raw))
    gzipped = raw.startswith(GZIP_MAGIC)
    if start.startswith(BCF_MAGIC):
        if text.bgzf and not _ends_whole(url):
            raise DpdaskError(f"{path}: the file is truncated: its end-of-file block is missing")
        return _copy(text, _bcf_as_text(text), compute, "line (as `bcftools view` prints it)")
    text.check_complete()
    encoding = wide_encoding(start)
    only_returns = b"\r" in start and b"\n" not in start
    if not encoding and not only_returns and gzipped == text.bgzf:
        return text
    pieces = _inflated(text, gzipped)
    if encoding:
        pieces = (piece.encode() for piece in codecs.iterdecode(pieces, encoding, "replace"))
    if only_returns:
        pieces = (piece.replace(b"\r", b"\n") for piece in pieces)
    return _copy(text, pieces, compute, text.unit)


def bgzip(data: bytes, level: int = 1) -> bytes:
    """Blocks to append to a bgzipped file, which must end with BGZF_END."""
    starts = range(0, len(data), _BLOCK_TEXT)
    return b"".join(_bgzf_block(data[start : start + _BLOCK_TEXT], level) for start in starts)


def _bgzf_block(data: bytes, level: int) -> bytes:
    body = bytes(deflate.deflate_compress(data, level))
    size = struct.pack("<H", len(body) + 25)
    return BGZF_END[:16] + size + body + struct.pack("<II", deflate.crc32(data), len(data))


def _ends_whole(url: str) -> bool:
    try:
        Text(url, url, bgzf=True).check_complete()
    except DpdaskError:
        return False
    return True


def _copy(text: Text, pieces: Iterable[bytes], compute: Compute, unit: str) -> Text:
    url = compute.scratch("text.vcf.gz")
    with create_private(url) as file:
        file.writelines(map(bgzip, pieces))
        file.write(BGZF_END)
    return Text(text.label, url, bgzf=True, unit=unit)


def _inflated(text: Text, gzipped: bool) -> Iterator[bytes]:
    line = 1
    with open_binary(text.url) as file:
        read = gzip.GzipFile(fileobj=file).read1 if gzipped else file.read
        try:
            while piece := read(_BLOCK_TEXT):
                line += piece.count(b"\n")
                yield piece
        except EOFError:
            raise DpdaskError(f"{text.label}, line {line}: the gzip file is truncated") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            cause = f"the gzip file is damaged ({error})"
            raise DpdaskError(f"{text.label}, line {line}: {cause}") from None


def _bcf_as_text(text: Text) -> Iterator[bytes]:
    import cyvcf2

    if not is_local(text.url):
        raise DpdaskError(f"{text.label}: BCF is read from local files only")
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    records = 0
    try:
        reader = cyvcf2.VCF(text.url, lazy=True)
        pending = bytearray(reader.raw_header.encode())
        for record in reader:
            records += 1
            pending += str(record).encode()
            if len(pending) >= _BLOCK_TEXT:
                yield bytes(pending)
                pending.clear()
    except Exception as error:  # cyvcf2 raises no narrower class
        cause = f"the BCF cannot be read ({error})"
        raise DpdaskError(f"{text.label}, record {records + 1}: {cause}") from None
    yield bytes(pending)
