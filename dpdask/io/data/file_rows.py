"""Which file each record of an input came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints


class FileRows(NamedTuple):
    """Files whose records follow each other, with an element for each file."""

    sizes: Ints
    unordered: Array  # whether its alleles may be in order of frequency, as in a .bim

    @classmethod
    def chained(cls, several: Sequence["FileRows"]) -> "FileRows":
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    def numbers(self, rows: Ints) -> Ints:
        """The file of each row."""
        return np.cumsum(self.sizes).searchsorted(rows, "right")
