"""The arrays of our own stores: Zarr format 2, chunked along the first axis, with checksums.

Any Zarr reader opens them. We read the chunks ourselves, because zarr turns a lost chunk into
zeros, which here would mean homozygous reference.
"""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from zlib_ng import zlib_ng

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import by_chunk
from dpdask.io.data.readings import OR_CHANGED
from dpdask.support.files import read_bytes, write_private

CHECKSUMS = "dpdask_crc32"
TEXT = "|O"
_REMEDY = f"{OR_CHANGED}; if not, convert the input again"

blosc.use_threads = False  # tasks are the unit of parallelism


@dataclass(frozen=True)
class ChunkedArray:
    url: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunk_length: int
    stored_type: str
    checksums: bytes = field(default=b"", repr=False)  # a CRC-32 for each chunk's file

    @classmethod
    def from_metadata(cls, url: str, array: Any, attributes: Any) -> "ChunkedArray":
        return cls(
            url,
            tuple(attributes["_ARRAY_DIMENSIONS"]),
            tuple(array["shape"]),
            array["chunks"][0],
            array["dtype"],
            base64.b64decode(attributes[CHECKSUMS]),
        )

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.stored_type)

    @property
    def chunks(self) -> tuple[int, ...]:
        return (self.chunk_length, *self.shape[1:])

    def metadata(self, checksums: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
        """The contents of .zarray and .zattrs."""
        array = {
            "zarr_format": 2,
            "shape": self.shape,
            "chunks": self.chunks,
            "dtype": self.stored_type,
            "compressor": self._compressor().get_config(),
            "filters": [VLenUTF8().get_config()] if self.stored_type == TEXT else None,
            "fill_value": None,
            "order": "C",
            "dimension_separator": ".",
        }
        encoded = base64.b64encode(checksums).decode()
        return array, {"_ARRAY_DIMENSIONS": self.dimensions, CHECKSUMS: encoded}

    def write_chunk(self, number: int, parts: Sequence[Array]) -> bytes:
        """Write the rows of these parts as one chunk, and return its checksum."""
        data = self._encode(parts)
        write_private(self._chunk_url(number), data)
        return _checksum(data)

    def __getitem__(self, rows: Ints) -> Array:
        """The rows with these sorted numbers."""
        parts = []
        for number, within in by_chunk(rows, self.chunk_length):
            chunk = self._read_chunk(number)
            parts.append(chunk if len(within) == len(chunk) else chunk[within])
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([np.empty((0, *self.shape[1:]), self.dtype), *parts])

    def _encode(self, parts: Sequence[Array]) -> bytes:
        if absent := self.chunk_length - sum(map(len, parts)):
            filler = "" if self.stored_type == TEXT else 0
            parts = [*parts, np.full((absent, *self.shape[1:]), filler, self.dtype)]
        chunk = np.ascontiguousarray(np.concatenate(parts), self.dtype)
        plain = VLenUTF8().encode(chunk) if self.stored_type == TEXT else chunk
        return self._compressor().encode(plain)

    def _read_file(self, number: int) -> bytes:
        url = self._chunk_url(number)
        try:
            data = read_bytes(url)
        except FileNotFoundError:
            raise DpdaskError(f"{url}: this chunk is missing{_REMEDY}") from None
        if _checksum(data) != self.checksums[4 * number : 4 * number + 4]:
            raise DpdaskError(f"{url}: this chunk is damaged{_REMEDY}")
        return data

    def _read_chunk(self, number: int) -> Array:
        plain = self._compressor().decode(self._read_file(number))
        if self.stored_type == TEXT:
            return VLenUTF8().decode(plain).reshape(self.chunks)
        return np.frombuffer(plain, self.dtype, math.prod(self.chunks)).reshape(self.chunks)

    def _chunk_url(self, number: int) -> str:
        return f"{self.url}/{number}" + ".0" * (len(self.shape) - 1)

    def _compressor(self) -> Blosc:
        return Blosc("lz4", 5, Blosc.NOSHUFFLE if self.stored_type == TEXT else Blosc.SHUFFLE)


def _checksum(data: bytes) -> bytes:
    return zlib_ng.crc32(data).to_bytes(4, "little")
