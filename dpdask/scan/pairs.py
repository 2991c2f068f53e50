"""Which pairs of features are candidates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdask.exact import Ints


@dataclass(frozen=True)
class Pairs:
    """Pairs of features whose public `places` differ by at least `distance`."""

    places: Ints
    distance: int = 1

    @cached_property
    def count(self) -> int:
        return int(self._partners(np.sort(self.places)).sum())

    def key(self, index: int) -> int:
        """The key of the index-th pair, in an order that only the places decide."""
        order = np.argsort(self.places, kind="stable")
        ends = np.cumsum(self._partners(self.places[order]))
        first = int(np.searchsorted(ends, index, side="right"))
        i, j = sorted((int(order[first]), int(order[index - ends[first]])))
        return i * len(order) + j

    def _partners(self, places: Ints) -> Ints:
        """For sorted places: how many of the later ones each is far enough from."""
        return len(places) - np.searchsorted(places, places + self.distance)
