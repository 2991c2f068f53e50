"""What the scan needs from a kernel.

Values come as features × people: float64 with NaN for missing, or int8 allele counts with −1.
"""

import math
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.floats import as_floats

STRIP = 256
EXCLUDED = np.iinfo(np.int64).min  # for a score: the pair is no candidate, or is under the cutoff


class Cost(NamedTuple):
    """Rough costs on one core. They size tasks, and never change a result."""

    pair_seconds: float
    feature_seconds: float  # to read and prepare one
    feature_bytes: int


class Tile:
    """Two prepared blocks, whose scores are asked for a strip at a time.

    A cut has columns from one strip, and rows from one band. Both start there, or a multiple of
    the grain further on.
    """

    band = 16 * STRIP  # rows. It is fastest to finish one band before starting the next.

    def __init__(self, kernel: "Kernel", left: Array, right: Array) -> None:
        self.grain = kernel.lanes
        self.edges = strip_edges(len(right))  # of the strips of columns
        self._kernel, self._left, self._right = kernel, left, right

    def reaching(self, rows: slice, columns: slice, cutoff: int) -> tuple[int, Ints, Ints]:
        """Score the first rows of a cut, and give the row before which it stopped.

        Then come some of those rows and their scores: at least each pair's that reaches `cutoff`.
        """
        stop = min(rows.start + STRIP, rows.stop)
        scores = self._kernel.scores(self._left[rows.start : stop], self._right[columns])
        return stop, np.arange(rows.start, stop), scores


class Kernel(ABC):
    name: str
    order: int
    bound: float = 1.0
    has_ceilings = False
    takes_packed = False  # whether it has `prepare_packed` and `packed_ceilings`
    lanes = 1  # right features that take no longer together than alone

    def scoring(self, n: int) -> Scoring:
        return Scoring(n, self.order, self.bound, math.comb(n, self.order))

    @abstractmethod
    def cost(self, n: int) -> Cost: ...

    @abstractmethod
    def prepare(self, values: Array) -> Array:
        """The form that `scores` takes. Its first axis is still the features."""

    def prepare_packed(self, packed: Array, n: int) -> Array:
        """The same form, from the calls of n people at two bits each."""
        raise NotImplementedError(f"the {self.name} kernel takes no packed calls")

    @abstractmethod
    def scores(self, left: Array, right: Array) -> Ints:
        """The score of each left feature with each right one."""

    def tile(self, left: Array, right: Array, cutoff: int) -> Tile:
        """`cutoff` is the lowest that will be asked for, or 0 to have every pair computed."""
        return Tile(self, left, right)

    def may_reach(self, left: Array, right: Array, cutoff: int) -> Array:
        """For each left feature: False only if it reaches `cutoff` with no right one."""
        return np.ones(len(left), bool)

    def effort(self, prepared: Array, n: int) -> float:
        """Of two blocks, the one with the least is faster as the left one."""
        return 0.0

    @abstractmethod
    def person_means(self, values: Array) -> Floats:
        """For two features: the kernel's mean over the subsets that hold each person."""

    def ceilings(self, values: Array) -> Ints:
        """For each feature, a number that its |score| with no other feature can pass."""
        raise NotImplementedError(f"the {self.name} kernel cannot be pruned")

    def packed_ceilings(self, packed: Array, n: int) -> Ints:
        """The same numbers, from the calls of n people at two bits each."""
        raise NotImplementedError(f"the {self.name} kernel takes no packed calls")

    def prepared_ceilings(self, prepared: Array) -> Ints:
        """The same numbers, from prepared features. Only Kendall's kernels have this."""
        raise NotImplementedError(f"the {self.name} kernel keeps no ceilings")

    def prepare_groups(self, values: Array, edges: Ints) -> Array:
        """The form that `scores_by_group` takes. Each group's people lie between two edges."""
        return as_floats(values)

    def scores_by_group(self, left: Array, right: Array, edges: Ints) -> Ints:
        """Groups × left × right: the scores on each group's people alone."""
        own = (slice(start, stop) for start, stop in pairwise(edges))
        sides = ((self.prepare(left[:, each]), self.prepare(right[:, each])) for each in own)
        return np.array([self.scores(*both) for both in sides])

    def ceilings_by_group(self, prepared: Array, edges: Ints) -> Ints:
        """Groups × features: the ceilings on each group's people alone."""
        raise NotImplementedError(f"the {self.name} kernel cannot be pruned")

    def usual_cutoff(self, n: int) -> float:
        """A score that a scan seldom goes under. Unlinked pairs reach twice it by chance."""
        return self.scoring(n).denominator / math.sqrt(n)


def one_group(array: Array) -> Ints:
    """The edges of one group that holds all the people, who lie along the last axis."""
    return np.array([0, array.shape[-1]])


def strip_edges(size: int) -> Ints:
    return np.append(np.arange(0, size, STRIP), size)
