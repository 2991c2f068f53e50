"""The boundary between the exact scan and the private driver.

`scan` implements `ExactStatistics`; `privacy` and `inference` see data through it alone.
A *candidate* is one U-statistic, usually a pair of features. Its *key* is an integer that sorts
in input order, and its *score* is its value as an exact integer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Ints = NDArray[np.int64]
Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Scale:
    """Public facts about a kernel on n people. A score of `denominator` is worth `bound`."""

    n: int
    order: int
    bound: float
    denominator: int
    rounding: int = 0  # how far floating-point arithmetic can move one score

    @property
    def unit(self) -> float:
        return self.bound / self.denominator

    def value(self, score: float) -> float:
        return float(score / self.denominator * self.bound)


class Gaps(NamedTuple):
    """Every gap wider than the floor among the sorted |scores|, with 0 appended as the last.

    The gap at rank j has j candidates over it, and runs from `below` up to `above`.
    """

    maximum: int
    ranks: Ints
    above: Ints
    below: Ints


class GroupWeights(NamedTuple):
    """Sums of exp((sign·score − maximum)/scale) over the signed candidates above a floor."""

    groups: Ints
    weights: Floats
    n_above: int


class ExactStatistics(Protocol):
    """Every answer is exact and private, and only `scale`, `n_candidates` and `key` are public."""

    @property
    def scale(self) -> Scale: ...

    @property
    def n_candidates(self) -> int: ...

    def key(self, index: int) -> int:
        """The key of one of the candidates, for 0 ≤ index < n_candidates."""

    def maximum(self) -> int:
        """The largest |score|."""

    def gaps(self, floor: int) -> Gaps: ...

    def sample_reaching(self, level: int, size: int, salt: int) -> Ints:
        """Up to `size` sorted keys with |score| ≥ level: a function of that set and the salt."""

    def scores(self, keys: Ints) -> Ints: ...

    def person_means(self, keys: Ints) -> Floats:
        """People × keys: the kernel's mean over the subsets that hold each person."""

    def group_weights(self, floor: float, maximum: int, scale: float) -> GroupWeights:
        """Candidates are grouped by their first feature, so that tiling cannot matter."""

    def group_members(self, group: int, floor: float) -> tuple[Ints, Ints]:
        """The sorted keys in a group with |score| > floor, and their scores."""

    def split(self, shuffle: Callable[[int], Ints], size: int) -> tuple[Ints, Ints]:
        """The first `size` people of `shuffle(n)`, and the others."""

    def among(self, people: Ints) -> "ExactStatistics":
        """The same candidates on some of the people."""


class CellFloor(NamedTuple):
    """The largest of `least`, and of each rank's score less its margin."""

    least: int
    ranks: tuple[tuple[int, int], ...]

    def of(self, scores: Ints) -> int:
        """A rank beyond the number of scores drops out."""
        reached = ((rank, margin) for rank, margin in self.ranks if rank <= len(scores))
        return max([self.least, *(int(np.partition(scores, -r)[-r]) - m for r, m in reached)])


class CellScores(NamedTuple):
    """Every cell whose score, the largest |score| in it, is above the floor."""

    keys: Ints
    scores: Ints
    floor: int


class Cells(Protocol):
    """A public partition of the candidates."""

    @property
    def count(self) -> int: ...

    @property
    def are_pairs(self) -> bool:
        """Whether each cell is one candidate, and has that candidate's key."""

    def key(self, index: int) -> int: ...

    def around(self, key: int) -> Ints:
        """The keys of a cell and its neighbours."""


class CellStatistics(Protocol):
    """Only `cells` is public."""

    @property
    def cells(self) -> Cells: ...

    @property
    def pairs(self) -> ExactStatistics: ...

    def among(self, people: Ints) -> "CellStatistics": ...

    def above(self, floor: CellFloor) -> CellScores: ...

    def within(self, cell: int) -> ExactStatistics:
        """The candidates in one cell, with the keys that they have in `pairs`."""

    def count_tables(self, keys: Ints, ploidy: int) -> Ints:
        """For each pair, the people with each two counts. One with a missing call is in none."""
