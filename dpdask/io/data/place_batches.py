"""Where all of a dataset's variants lie, a batch at a time: a genome's places take gigabytes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.places import Places

_BATCH = 1 << 20


@dataclass(frozen=True)
class PlaceBatches:
    """The features' `Places` in order. Every batch has the same `contigs`."""

    dataset: Dataset

    @classmethod
    def of(cls, dataset: Dataset) -> "PlaceBatches | None":
        """None if the features have no public positions."""
        return None if dataset.places(np.zeros(1, np.int64)) is None else cls(dataset)

    def __iter__(self) -> Iterator[Places]:
        count = self.dataset.n_features
        size = count if self.dataset.listed else _BATCH  # a list names only the contigs asked for
        for start in range(0, count, size):
            places = self.dataset.places(np.arange(start, min(start + size, count)))
            assert places is not None
            yield places

    def chromosomes(self) -> list[str]:
        """As `Places.chromosomes` gives them for all features together."""
        autosomes = self.dataset.autosomes
        return list(dict.fromkeys(key for each in self for key in each.chromosomes(autosomes)))

    def loci(self, chromosomes: list[str]) -> Ints:
        """As `Places.loci` gives them for all features together."""
        loci, done = np.empty(self.dataset.n_features, np.int64), 0
        for places in self:
            loci[done : done + len(places.position)] = places.loci(
                chromosomes, self.dataset.autosomes
            )
            done += len(places.position)
        return loci
