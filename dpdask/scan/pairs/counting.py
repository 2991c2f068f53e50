"""The numbers of all features, without the 8 bytes each that an array of a genome's would take."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dpdask.exact import Ints


@dataclass(frozen=True)
class Counting:
    """Stands for `np.arange(stop)`."""

    stop: int

    def __len__(self) -> int:
        return self.stop

    def __getitem__(self, index: Ints | slice) -> Ints:
        """The numbers in a slice, or at some indices from 0 to `stop` − 1."""
        return np.arange(*index.indices(self.stop)) if isinstance(index, slice) else index

    def searchsorted(self, values: Ints, side: Literal["left", "right"] = "left") -> Ints:
        """How many of the numbers are under each value, or at most it for the right side."""
        return np.clip(values + (side == "right"), 0, self.stop)
