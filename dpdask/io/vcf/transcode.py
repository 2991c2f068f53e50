"""Any VCF or BCF as text.

Bgzipped and plain text can be entered in the middle. Plain gzip, UTF-16, old Mac line ends and BCF
cannot, so one task decodes such a file from its start.
"""

import codecs
import contextlib
import gzip
import io
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from dpdask.errors import DpdaskError
from dpdask.io.data.region import Regions
from dpdask.io.vcf.bgzf import is_bgzf
from dpdask.io.vcf.spans import MAX_LINE_BYTES, Bgzipped, Damage, Span, Text
from dpdask.io.vcf.tabix import has_current_bcf_index
from dpdask.support.chromosomes import contig_key
from dpdask.support.files import PathLike, is_local, open_binary, read_bytes, require_file, size_of
from dpdask.support.text import GZIP_MAGIC, wide_encoding

BCF_MAGIC = b"BCF\x02"
_BCF_PREFIX_BYTES = 9  # the magic, a minor version, and the header's length
_INDEX_WINDOW = 1 << 14  # bp. A query decodes from the start of one, so nearer ones are joined.
_READ_BYTES = 1 << 18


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


def open_text(path: PathLike) -> Text:
    url = require_file(path)
    raw, start = read_bytes(url, 32), first_bytes(url)
    place = str(path), url, size_of(url)
    blocked = Bgzipped(*place) if is_bgzf(raw) else None
    is_bcf, gzipped = start.startswith(BCF_MAGIC), raw.startswith(GZIP_MAGIC)
    if blocked and not blocked.ends_whole():
        cause = "the file is truncated: bgzip's end-of-file block is missing"
        raise DpdaskError(f"{path}: {cause}") if is_bcf else blocked.error(blocked.size, 0, cause)
    if is_bcf:
        if not is_local(url):
            raise DpdaskError(f"{path}: BCF is read from local files only")
        return _Bcf(*place)
    encoding = wide_encoding(start)
    only_returns = b"\r" in start and b"\n" not in start
    if encoding or only_returns or (gzipped and not blocked):
        return _Recoded(*place, gzipped, encoding, only_returns)
    return blocked or Text(*place)


class _Stream(Text):
    """Text that is made from the file's start on. Its offsets count bytes of that text."""

    def blocks(self, offset: int) -> Iterator[tuple[int, bytes]]:
        at = 0
        for block in self._decoded():
            if at >= offset:
                yield at, block
            at += len(block)

    def body(self, offset: int, skip: int) -> Span:
        return Span(offset, sys.maxsize, skip)

    def seconds(self, span: Span) -> float:
        return self.size * self.seconds_per_byte

    def _block_from(self, offset: int) -> None:
        return None

    def _decoded(self) -> Iterator[bytes]:
        raise NotImplementedError


@dataclass(frozen=True)
class _Recoded(_Stream):
    gzipped: bool
    encoding: str | None
    only_returns: bool

    seconds_per_byte = 1e-7

    def _decoded(self) -> Iterator[bytes]:
        pieces = self._inflated()
        if self.encoding:
            pieces = (text.encode() for text in codecs.iterdecode(pieces, self.encoding, "replace"))
        return (piece.replace(b"\r", b"\n") for piece in pieces) if self.only_returns else pieces

    def _inflated(self) -> Iterator[bytes]:
        with open_binary(self.url) as file:
            read = gzip.GzipFile(fileobj=file).read1 if self.gzipped else file.read
            try:
                while piece := read(_READ_BYTES):
                    yield piece
            except EOFError:
                raise Damage(sys.maxsize, "the gzip file is truncated") from None
            except (gzip.BadGzipFile, zlib.error) as error:
                raise Damage(sys.maxsize, f"the gzip file is damaged ({error})") from None


def narrowed(text: Text, regions: Regions) -> Text:
    """A BCF with a current index as only its records near some regions. Anything else as it is.

    The contigs then come in the header's order, which need not be the file's.
    """
    if isinstance(text, _Bcf) and has_current_bcf_index(Bgzipped(text.origin, text.url, text.size)):
        return replace(text, regions=regions)
    return text


@dataclass(frozen=True)
class _Bcf(_Stream):
    regions: Regions | None = None  # to be read through the index

    unit = "line (as `bcftools view` prints it)"
    seconds_per_byte = 5e-7

    def stored_header(self) -> bytes:
        """htslib cannot parse plink2's ##chrSet line, and drops it."""
        with open_binary(self.url) as file, contextlib.suppress(EOFError, OSError, zlib.error):
            gzipped = read_bytes(self.url, 2) == GZIP_MAGIC
            read = gzip.GzipFile(fileobj=file).read if gzipped else file.read
            length = int.from_bytes(read(_BCF_PREFIX_BYTES)[-4:], "little")
            return read(min(length, MAX_LINE_BYTES))
        return b""  # reading the records names any damage

    def _decoded(self) -> Iterator[bytes]:
        import cyvcf2

        cyvcf2.cyvcf2.set_htslib_log_level(0)
        records = 0
        try:
            with contextlib.closing(cyvcf2.VCF(self.url, lazy=True)) as reader:
                yield reader.raw_header.encode()
                for record in self._records(reader):
                    yield str(record).encode()
                    records += 1
        except Exception as error:  # cyvcf2 raises no narrower class
            cause = f"the BCF cannot be read ({error})"
            raise DpdaskError(f"{self.origin}, record {records + 1}: {cause}") from None

    def _records(self, reader: Any) -> Iterator[Any]:
        if self.regions is None:
            yield from reader
            return
        stretches: dict[str, list[list[int]]] = defaultdict(list)
        for region in self.regions:
            own = stretches[contig_key(region.contig, self.regions.autosomes)]
            if own and region.start <= own[-1][1] + _INDEX_WINDOW:
                own[-1][1] = region.end
            else:
                own.append([region.start, region.end])
        for name in reader.seqnames:
            for start, end in stretches[contig_key(name, self.regions.autosomes)]:
                # A query also gives a long record that starts before it, and was given already.
                yield from (each for each in reader(f"{name}:{start}-{end}") if start <= each.POS)
