"""The arrays with a cell for each call. Their chunks are written from, and read as, bit planes."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from numcodecs import Blosc

from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import by_chunk, rows_fitting
from dpdask.io.stores import shuffled
from dpdask.io.stores.chunks import ChunkedArray
from dpdask.io.stores.planes import LOWEST, SIGN, Planes, interleaved, joined, plane_bytes
from dpdask.io.stores.shuffled import PlaneBytes
from dpdask.support.packed import Packed, packed_width

# A block is the least that a read decodes, and a variant is compressed against those before it.
_PLANE_BYTES = 192 << 10


class PlaneArray(ChunkedArray):
    """Variants × samples of flags, written from one plane. Chunks are a power of two long."""

    @property
    def width(self) -> int:
        return plane_bytes(self.shape[1])

    @property
    def chunks(self) -> tuple[int, ...]:
        """Wider than the array by up to seven people, so that a row of a plane is whole bytes."""
        return (self.chunk_length, 8 * self.width, *self.shape[2:])

    def _encode(self, parts: Sequence[Array]) -> bytes:
        planes = self._join(parts)
        if absent := self.chunk_length - len(planes):
            planes = np.concatenate([planes, np.zeros((absent, *planes.shape[1:]), np.uint8)])
        length = min(len(planes), rows_fitting(_PLANE_BYTES, self.width))
        blocks = [self._block(planes[at : at + length]) for at in range(0, len(planes), length)]
        item_bytes = math.prod(self.shape[2:]) * self.dtype.itemsize
        return shuffled.encode(blocks, item_bytes, (length, self.width))

    def _join(self, parts: Sequence[Array]) -> Array:
        return np.concatenate(parts)

    def _block(self, planes: Array) -> PlaneBytes:
        return {0: planes} if planes.any() else {}

    def _compressor(self) -> Blosc:
        return Blosc("zstd", 1, Blosc.BITSHUFFLE)


class CallArray(PlaneArray):
    """Variants × samples × ploidy of alleles, written from `Planes`."""

    def __getitem__(self, rows: Ints) -> Array:
        people, bits = self.shape[1], 8 * self.dtype.itemsize
        calls = np.zeros((len(rows), *self.shape[1:]), self.dtype)
        for place, block in self._blocks(rows):
            for number, plane in block.items():
                copy, bit = divmod(number, bits)
                flags = np.unpackbits(plane, axis=1, count=people, bitorder="little")
                calls[place, :, copy] |= flags.astype(self.dtype) << bit
        return calls

    def packed(self, rows: Ints) -> Packed:
        """`allele_counts` at two bits each, for a ploidy of at most 2."""
        people, bits = self.shape[1], 8 * self.dtype.itemsize
        packed = np.zeros((len(rows), packed_width(people)), np.uint8)
        for place, block in self._blocks(rows):
            zero = np.zeros((place.stop - place.start, self.width), np.uint8)
            first, second = (
                reduce(np.bitwise_or, [block[n] for n in block if n // bits == copy] or [zero])
                for copy in (0, 1)
            )
            if bits - 1 in block or 2 * bits - 1 in block:
                negative = block.get(2 * bits - 1, zero)
                # Missing, −1, is odd. Padding, −2, is even, and repeats the first allele.
                missing = block.get(bits - 1, zero) | negative & block.get(bits, zero)
                second = second & ~negative | first & negative
                low, high = first ^ second | missing, first & second | missing
            else:
                low, high = first ^ second, first & second
            packed[place] = interleaved(low, high, people)
        return packed

    def _blocks(self, rows: Ints) -> Iterator[tuple[slice, PlaneBytes]]:
        """The planes of these sorted rows, a block at a time, with their places among the rows."""
        done = 0
        for number, within in by_chunk(rows, self.chunk_length):
            chunk = self._read_file(number)
            length = shuffled.block_length(chunk, self.width)
            for index, wanted in by_chunk(within, length):
                block = shuffled.decode_block(chunk, index, self.width)
                if not np.array_equal(wanted, np.arange(length)):
                    block = {plane: values[wanted] for plane, values in block.items()}
                yield slice(done, done + len(wanted)), block
                done += len(wanted)

    def _join(self, parts: Sequence[Planes]) -> Planes:
        return joined(parts, *self.shape[1:])

    def _block(self, planes: Planes) -> PlaneBytes:
        bits, block = 8 * self.dtype.itemsize, {}
        used = np.bitwise_or.reduce(planes).any(axis=2)
        for copy, plane in np.ndindex(used.shape):
            own = planes[:, copy]
            if plane == SIGN and used[copy, SIGN]:
                block.update(dict.fromkeys(range(bits * copy, bits * (copy + 1)), own[:, SIGN]))
            elif used[copy, plane]:
                signed = own[:, plane] ^ own[:, SIGN] if used[copy, SIGN] else own[:, plane]
                block[bits * copy + plane - LOWEST] = signed
        return block
