"""The part of a bgzipped VCF that can hold a region, from its .tbi or .csi index."""

import gzip
import io
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from dpdask.errors import warn
from dpdask.io.region import Regions, contig_key
from dpdask.io.vcf.spans import BGZF_END, Damage, Span, Text
from dpdask.support.files import exists, is_local, read_bytes, size_of
from dpdask.support.text import decode_name


def indexed_spans(text: Text, regions: Regions) -> list[Span] | None:
    """None if no index can be trusted. The whole file is read then, which is only slower."""
    for url in (f"{text.url}.tbi", f"{text.url}.csi"):
        if not text.bgzf or not exists(url):
            continue
        try:
            first, last, final = _offsets(gzip.decompress(read_bytes(url)), regions)
            older = is_local(url) and os.path.getmtime(url) < os.path.getmtime(text.url) - 1
            if not older and _is_end_of_text(text, final):
                # A virtual offset is a block's file offset, then 16 bits within the block.
                stop = min((last >> 16) + 1, size_of(text.url))
                return text.spans(first >> 16, first & 0xFFFF, stop) if first < last else []
        except (Damage, EOFError, OSError, ValueError, struct.error, zlib.error):
            pass
        warn(f"{url} is out of date or damaged, so the whole of {text.label} is read")
    return None


def _is_end_of_text(text: Text, virtual: int) -> bool:
    if virtual >> 16 >= size_of(text.url) - len(BGZF_END):
        return virtual >> 16 <= size_of(text.url) and not virtual & 0xFFFF
    rest = b""
    for _, block in text.blocks(virtual >> 16):
        rest += block
        if rest[virtual & 0xFFFF :].strip():
            return False
    return True


def _offsets(index: bytes, regions: Regions) -> tuple[int, int, int]:
    """Virtual offsets: the region's first and last, and the last of the whole file."""
    first, last, final = 2**64, 0, 0
    for in_region, begin, end in _chunks(io.BytesIO(index), regions):
        final = max(final, end)
        if in_region:
            first, last = min(first, begin), max(last, end)
    return first, last, final


def _chunks(index: io.BytesIO, regions: Regions) -> Iterator[tuple[bool, int, int]]:
    def take(layout: str) -> Any:
        return struct.unpack("<" + layout, index.read(struct.calcsize("<" + layout)))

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

    for name in names:
        wanted = [each for each in regions if contig_key(each.contig) == contig_key(name)]
        for _ in range(take("i")[0]):
            number, *_, count = take("IQi" if csi else "Ii")
            chunks = list(struct.iter_unpack("<QQ", index.read(16 * count)))
            level = ((7 * number + 1).bit_length() - 1) // 3
            if level > depth:
                continue  # a pseudo-bin of statistics
            width = 1 << (shift + 3 * (depth - level))
            start = (number - (8**level - 1) // 7) * width  # bins count from 0, POS from 1
            overlaps = any(start <= each.end and each.start <= start + width for each in wanted)
            yield from ((overlaps, begin, end) for begin, end in chunks)
        if not csi:
            index.seek(8 * take("i")[0], io.SEEK_CUR)
