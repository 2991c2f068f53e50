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

    def halves(self, shuffle: Callable[[int], Ints]) -> tuple["ExactStatistics", "ExactStatistics"]:
        """The same candidates on the first ⌊n/2⌋ people of `shuffle(n)`, and on the others."""
