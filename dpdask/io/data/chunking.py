"""Rows in chunks, the unit in which every format is read."""

from collections.abc import Iterator

import numpy as np

from dpdask.exact import Ints

_CHUNK_BYTES = 6 << 20
_MAX_CHUNK_LENGTH = 1 << 14


def rows_fitting(size: int, row_bytes: int) -> int:
    """The largest power of two of rows in this many bytes, and at least one."""
    return 1 << max(0, (size // row_bytes).bit_length() - 1)


def chunk_length(rows: int, row_bytes: int) -> int:
    return max(1, min(rows, rows_fitting(_CHUNK_BYTES, row_bytes), _MAX_CHUNK_LENGTH))


def by_chunk(rows: Ints, chunk_length: int) -> Iterator[tuple[int, Ints]]:
    """Sorted rows, grouped by chunk: each chunk's number, and the rows within it."""
    numbers = rows // chunk_length
    for group in np.split(rows, np.flatnonzero(np.diff(numbers)) + 1):
        if len(group):
            yield int(group[0] // chunk_length), group % chunk_length
