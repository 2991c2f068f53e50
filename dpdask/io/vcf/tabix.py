"""The parts of a bgzipped VCF that can hold some regions, from its .tbi or .csi index."""

import bisect
import contextlib
import gzip
import io
import itertools
import os
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.region import Regions
from dpdask.io.vcf.bgzf import BGZF_END, BLOCK_BYTES
from dpdask.io.vcf.spans import Bgzipped, Damage, Span, Text
from dpdask.support.chromosomes import contig_key
from dpdask.support.files import exists, is_local, read_bytes
from dpdask.support.text import decode_name

_UNREADABLE = Damage, EOFError, OSError, ValueError, struct.error, zlib.error


def indexed_spans(text: Text, regions: Regions) -> list[Span] | None:
    """None if no index can be trusted. The whole file is read then, which is only slower."""
    for url in (f"{text.url}.tbi", f"{text.url}.csi"):
        if not isinstance(text, Bgzipped) or not exists(url):
            continue
        try:
            chunks = list(_chunks(io.BytesIO(gzip.decompress(read_bytes(url))), regions))
            final = max((end for _, _, end in chunks), default=0)
            if _is_current(url, text, final):
                return _spans(sorted(chunk[1:] for chunk in chunks if chunk[0]))
        except DpdaskError:
            raise  # a lost connection, which is no damage
        except _UNREADABLE:
            pass
        _warn_of_index(url, text)
    return None


def has_current_bcf_index(blocks: Bgzipped) -> bool:
    """Whether a BCF's .csi can be trusted. htslib would follow that of another file in silence."""
    if not exists(url := f"{blocks.url}.csi"):
        return False
    with contextlib.suppress(*_UNREADABLE):
        index, final = io.BytesIO(gzip.decompress(read_bytes(url))), 0
        index.seek(_take(index, "4s3i")[3], io.SEEK_CUR)
        for _ in range(_take(index, "i")[0]):
            for _ in range(_take(index, "i")[0]):
                chunks = struct.iter_unpack("<QQ", index.read(16 * _take(index, "IQi")[2]))
                final = max([final, *(end for _, end in chunks)])
        if _is_current(url, blocks, final):
            return True
    _warn_of_index(url, blocks)
    return False


def _warn_of_index(url: str, text: Text) -> None:
    warn(f"{url} is out of date or damaged, so the whole of {text.origin} is read")


def _is_current(url: str, text: Text, final: int) -> bool:
    """`final` is the virtual offset at which the index ends."""
    older = is_local(url) and os.path.getmtime(url) < os.path.getmtime(text.url) - 1
    return not older and _is_end_of_text(text, final)


def _take(index: io.BytesIO, layout: str) -> Any:
    return struct.unpack("<" + layout, index.read(struct.calcsize("<" + layout)))


def _is_end_of_text(text: Text, virtual: int) -> bool:
    if virtual >> 16 >= text.size - len(BGZF_END):
        return virtual >> 16 <= text.size and not virtual & 0xFFFF
    rest = b""
    for _, block in text.blocks(virtual >> 16):
        rest += block
        if rest[virtual & 0xFFFF :].strip():
            return False
    return True


def _spans(chunks: list[tuple[int, int]]) -> list[Span]:
    """From sorted ranges of virtual offsets: a block's file offset, then 16 bits within it."""
    spans: list[Span] = []
    for begin, end in chunks:
        span = Span(begin >> 16, (end >> 16) + 1, begin & 0xFFFF)
        # A span also owns a line that starts with the block after it, so near ones are joined.
        if spans and span.start <= spans[-1].end + BLOCK_BYTES:
            spans[-1] = spans[-1]._replace(end=max(span.end, spans[-1].end))
        else:
            spans.append(span)
    return spans


def _chunks(index: io.BytesIO, regions: Regions) -> Iterator[tuple[bool, int, int]]:
    take = partial(_take, index)
    magic = index.read(4)
    if magic not in (b"TBI\1", b"CSI\1"):
        raise ValueError("not an index")
    csi = magic == b"CSI\1"
    shift, depth, _ = take("3i") if csi else (14, 5, take("i"))
    if not (0 < shift < 40 and 0 < depth < 16):
        raise ValueError("not an index")
    names = [decode_name(name) for name in index.read(take("7i")[6]).split(b"\0")[:-1]]
    if csi and take("i")[0] != len(names):
        raise ValueError("not an index of text")

    by_contig = defaultdict(list)
    for region in regions:
        by_contig[contig_key(region.contig, regions.autosomes)].append((region.start, region.end))
    for name in names:
        wanted = sorted(by_contig[contig_key(name, regions.autosomes)])
        reach = [-1, *itertools.accumulate((end for _, end in wanted), max)]
        for _ in range(take("i")[0]):
            number, *_, count = take("IQi" if csi else "Ii")
            chunks = list(struct.iter_unpack("<QQ", index.read(16 * count)))
            level = ((7 * number + 1).bit_length() - 1) // 3
            if level > depth:
                continue  # a pseudo-bin of statistics
            width = 1 << (shift + 3 * (depth - level))
            start = (number - (8**level - 1) // 7) * width  # bins count from 0, POS from 1
            overlaps = start <= reach[bisect.bisect(wanted, (start + width + 1,))]
            yield from ((overlaps, begin, end) for begin, end in chunks)
        if not csi:
            index.seek(8 * take("i")[0], io.SEEK_CUR)
