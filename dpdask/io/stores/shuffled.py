"""Bit-shuffled Blosc chunks, written from their bit planes and read back as planes.

Blosc cuts a chunk into blocks, splits each block into one plane for each bit of an item, and
compresses the planes in a row. Most planes of a block of calls are zero, and shuffling them
costs ten times what the rest does. So we write the container ourselves. Each run of zero planes,
and each run of others, is a Zstandard frame of its own, and a skippable frame in front says where
the others lie. Any Blosc decodes the result, while we touch only the planes and blocks we need.
"""

import itertools
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numcodecs import Zstd

from dpdask.exact import Array

_ZSTD = Zstd(1)
_HEADER = struct.Struct("<4B3i")  # two versions, flags, item size; chunk, block and stored bytes
_FLAGS = 0x04 | 0x10 | 4 << 5  # bit shuffle, one stream a block, Zstandard
_SKIPPABLE = struct.Struct("<II")
_SKIPPABLE_MAGIC = 0x184D2A50
_RUN = struct.Struct("<3I")  # first plane, and the start and end of its frame after the table

PlaneBytes = Mapping[int, Array]  # by number, the planes that are not all zero, as rows × bytes


def encode(blocks: Sequence[PlaneBytes], item_bytes: int, shape: tuple[int, int]) -> bytes:
    """A chunk of blocks whose planes have this shape."""
    block_bytes = 8 * item_bytes * shape[0] * shape[1]
    streams = [_stream(block, 8 * item_bytes, block_bytes) for block in blocks]
    sizes = [_HEADER.size + 4 * len(streams), *(4 + len(stream) for stream in streams)]
    *starts, total = itertools.accumulate(sizes)
    parts = [_HEADER.pack(2, 1, _FLAGS, item_bytes, block_bytes * len(blocks), block_bytes, total)]
    parts.append(struct.pack(f"<{len(starts)}i", *starts))
    for stream in streams:
        parts += struct.pack("<i", len(stream)), stream
    return b"".join(parts)


def block_length(chunk: bytes, width: int) -> int:
    """The rows in a block, if a plane has `width` bytes a row."""
    *_, item_bytes, _, block_bytes, _ = _HEADER.unpack_from(chunk)
    return block_bytes // (8 * item_bytes * width)


def decode_block(chunk: bytes, number: int, width: int) -> PlaneBytes:
    (start,) = struct.unpack_from("<i", chunk, _HEADER.size + 4 * number)
    stream = memoryview(chunk)[start + 4 :]
    _, table_bytes = _SKIPPABLE.unpack_from(stream)
    table, frames = stream[_SKIPPABLE.size :][:table_bytes], stream[_SKIPPABLE.size + table_bytes :]
    block: dict[int, Array] = {}
    for first, begin, end in _RUN.iter_unpack(table):
        planes = np.frombuffer(_ZSTD.decode(frames[begin:end]), np.uint8)
        block.update(enumerate(planes.reshape(-1, block_length(chunk, width), width), first))
    return block


def _stream(block: PlaneBytes, planes: int, block_bytes: int) -> bytes:
    table, frames = b"", b""
    for present, run in itertools.groupby(range(planes), block.__contains__):
        numbers = list(run)
        if present:
            frame = _ZSTD.encode(np.stack([block[number] for number in numbers]))
            table += _RUN.pack(numbers[0], len(frames), len(frames) + len(frame))
        else:
            frame = _zeros(len(numbers) * block_bytes // planes)
        frames += frame
    stream = _SKIPPABLE.pack(_SKIPPABLE_MAGIC, len(table)) + table + frames
    # Blosc takes a stream as long as its block to be stored plainly.
    return stream if len(stream) != block_bytes else stream + _SKIPPABLE.pack(_SKIPPABLE_MAGIC, 0)


@lru_cache(64)
def _zeros(size: int) -> bytes:
    return _ZSTD.encode(bytes(size))
