"""Features cut into public windows, and kept as runs so that a genome takes little memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.places import CHROMOSOME_STRIDE, Places
from dpdask.io.data.region import MAX_POSITION
from dpdask.support.chromosomes import chromosome_key, differs_by_sex

LEFT_OUT = -1  # the window of a feature that is not scanned
_BATCH = 1 << 20


@dataclass(frozen=True)
class SingleWindows:
    """An `exact.Windows` for features without positions: each is its own, with no neighbour."""

    count: int

    are_single = True

    @property
    def n_features(self) -> int:
        return self.count

    def around(self, window: int) -> Ints:
        return np.array([window])

    def features(self) -> Ints:
        return np.arange(self.count)

    def of(self, features: Ints) -> Ints:
        """Each feature's window."""
        return features

    def members(self, window: int) -> Ints:
        """A window's one feature."""
        return np.array([window])


@dataclass(frozen=True)
class PlacedWindows:
    """An `exact.Windows` of stretches of a chromosome. Only those that hold a feature count."""

    width: int
    first_loci: Ints  # of each window, in rising order
    edges: Ints  # of the runs of consecutive features that share a window
    numbers: Ints  # each run's window

    are_single = False

    @property
    def count(self) -> int:
        return len(self.first_loci)

    @cached_property
    def n_features(self) -> int:
        return int(np.diff(self.edges)[self.numbers != LEFT_OUT].sum())

    def around(self, window: int) -> Ints:
        near = np.arange(max(0, window - 1), min(self.count, window + 2))
        return near[np.abs(self.first_loci[near] - self.first_loci[window]) <= self.width]

    def features(self) -> Ints:
        return np.flatnonzero(np.repeat(self.numbers != LEFT_OUT, np.diff(self.edges)))

    def of(self, features: Ints) -> Ints:
        """Each feature's window."""
        return self.numbers[np.searchsorted(self.edges, features, side="right") - 1]

    def members(self, window: int) -> Ints:
        """A window's features, in rising order."""
        runs = np.flatnonzero(self.numbers == window).tolist()
        return np.concatenate([np.arange(*self.edges[run : run + 2]) for run in runs])


FeatureWindows = SingleWindows | PlacedWindows


def cut_windows(dataset: Dataset, width: int, *, sex_chromosomes: bool) -> FeatureWindows:
    """Windows of `width` bp. Unless `sex_chromosomes`, variants on those are in none."""
    if dataset.places(np.zeros(1, np.int64)) is None:
        return SingleWindows(dataset.n_features)
    width = min(width, MAX_POSITION + 1)
    chromosomes: dict[str, int] = {}
    starts, firsts = [], []
    for start, places in _batches(dataset):
        for key in places.chromosomes(dataset.autosomes):
            chromosomes.setdefault(key, len(chromosomes))
        axis = [
            chromosomes.get(chromosome_key(name, dataset.autosomes), 0) for name in places.contigs
        ]
        loci = np.array(axis, np.int64)[places.contig] * CHROMOSOME_STRIDE
        loci += places.position.astype(np.int64) // width * width
        if not sex_chromosomes:
            loci[on_sex_chromosome(places, dataset.autosomes)] = LEFT_OUT
        opens = np.flatnonzero(np.diff(loci, prepend=LEFT_OUT - 1))
        starts.append(start + opens)
        firsts.append(loci[opens])
    loci = np.concatenate(firsts)
    first_loci = np.unique(loci[loci != LEFT_OUT])
    numbers = np.where(loci == LEFT_OUT, LEFT_OUT, np.searchsorted(first_loci, loci))
    edges = np.append(np.concatenate(starts), dataset.n_features)
    return PlacedWindows(width, first_loci, edges, numbers)


def on_sex_chromosome(places: Places, autosomes: int) -> Array:
    """Which variants are on X, Y, Z or W, by their contig's name alone."""
    return np.array([differs_by_sex(name, autosomes) for name in places.contigs])[places.contig]


def _batches(dataset: Dataset) -> Iterator[tuple[int, Places]]:
    for start in range(0, dataset.n_features, _BATCH):
        places = dataset.places(np.arange(start, min(start + _BATCH, dataset.n_features)))
        assert places is not None
        yield start, places
