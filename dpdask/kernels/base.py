"""What the scan needs from a kernel.

Values come as features × people: float64 with NaN for missing, or int8 allele counts with −1.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Floats, Ints, Scale


class Cost(NamedTuple):
    """Rough costs on one core. They size tasks, and never change a result."""

    pair_seconds: float
    feature_seconds: float  # to read and prepare one
    feature_bytes: int


class Kernel(ABC):
    name: str
    order: int
    bound: float = 1.0
    has_ceilings = False

    def scale(self, n: int) -> Scale:
        return Scale(n, self.order, self.bound, math.comb(n, self.order))

    @abstractmethod
    def cost(self, n: int) -> Cost: ...

    @abstractmethod
    def prepare(self, values: Array) -> Array:
        """The form that `scores` takes. Its first axis is still the features."""

    @abstractmethod
    def scores(self, left: Array, right: Array) -> Ints:
        """The score of each left feature with each right one."""

    @abstractmethod
    def person_means(self, values: Array) -> Floats:
        """For two features: the kernel's mean over the subsets that hold each person."""

    def ceilings(self, values: Array) -> Ints:
        """For each feature, a number that its |score| with no other feature can pass."""
        raise NotImplementedError(f"the {self.name} kernel cannot be pruned")


def as_floats(values: Array) -> Floats:
    if values.dtype == np.int8:
        return np.where(values < 0, np.nan, values)
    return np.ascontiguousarray(values, dtype=np.float64)
