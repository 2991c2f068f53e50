"""Users' own kernels, evaluated on every subset of people and clipped to their bound."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from dpdask.errors import DpdaskError, check_count, check_number
from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.base import Cost, Kernel

MAX_SUBSETS = 10**8
_BATCH_VALUES = 2**20


@runtime_checkable
class PairKernel(Protocol):
    """A kernel of `order` people on a pair of features.

    `x` and `y` have shape (subsets, order), with NaN for missing, and the call returns one value
    a subset. It must be symmetric in the people and in the two features. dpdask clips the values
    to ±`bound` and reads NaN as 0. Privacy rests on each value depending on its own subset only.
    """

    @property
    def order(self) -> int: ...

    @property
    def bound(self) -> float: ...

    def __call__(self, x: Floats, y: Floats) -> ArrayLike: ...


class Enumeration:
    """Sums of a user's kernel over all subsets. Each term is first rounded, so sums are exact."""

    def __init__(self, order: int, bound: float) -> None:
        self.order = check_count("a kernel's order", order)
        self.bound = check_number("a kernel's bound", bound, above=0)

    def scoring(self, n: int) -> Scoring:
        return Scoring(n, self.order, self.bound, self._steps(n) * math.comb(n, self.order))

    def scores(self, terms: Callable[[Ints], ArrayLike], n: int, width: int, inputs: int) -> Ints:
        """`terms` maps subsets × order of people to subsets × width, from `inputs` values each."""
        total = np.zeros(width, np.int64)
        for _, rounded in self._batches(terms, n, width, inputs):
            total += rounded.sum(axis=0)
        return total

    def person_means(
        self, terms: Callable[[Ints], ArrayLike], n: int, width: int, inputs: int
    ) -> Floats:
        totals = np.zeros((n, width), np.int64)
        for subsets, rounded in self._batches(terms, n, width, inputs):
            for people in subsets.T:
                np.add.at(totals, people, rounded)
        return totals / (self._steps(n) * math.comb(n - 1, self.order - 1)) * self.bound

    def _steps(self, n: int) -> int:
        subsets = math.comb(n, self.order)
        if subsets > MAX_SUBSETS:
            raise DpdaskError(
                f"a kernel of order {self.order} on {n:,} people has {subsets:,} subsets, "
                f"and the limit is {MAX_SUBSETS:,}"
            )
        return 2 ** (52 - subsets.bit_length())

    def _batches(
        self, terms: Callable[[Ints], ArrayLike], n: int, width: int, inputs: int
    ) -> Iterator[tuple[Ints, Ints]]:
        steps = self._steps(n)
        size = max(1, _BATCH_VALUES // max(width, inputs * self.order))
        people = itertools.chain.from_iterable(itertools.combinations(range(n), self.order))
        while len(flat := np.fromiter(itertools.islice(people, size * self.order), np.int64)):
            subsets = flat.reshape(-1, self.order)
            values = np.asarray(terms(subsets), dtype=np.float64)
            if values.ndim == 1:
                values = values[:, None]
            if values.shape != (len(subsets), width):
                raise DpdaskError(
                    f"the kernel returned shape {values.shape} for {len(subsets)} subsets, "
                    f"but it must return {width} value(s) for each"
                )
            shares = np.clip(np.nan_to_num(values), -self.bound, self.bound) / self.bound
            yield subsets, np.rint(shares * steps).astype(np.int64)


class CustomKernel(Kernel):
    name = "custom"

    def __init__(self, function: PairKernel) -> None:
        self._function = function
        self._sums = Enumeration(function.order, function.bound)
        self.order, self.bound = self._sums.order, self._sums.bound

    def scoring(self, n: int) -> Scoring:
        return self._sums.scoring(n)

    def cost(self, n: int) -> Cost:
        return Cost(5e-5 + 1e-7 * math.comb(n, self.order), 5e-9 * n, 8 * n)

    def prepare(self, values: Array) -> Array:
        return as_floats(values)

    def scores(self, left: Array, right: Array) -> Ints:
        n = left.shape[1]
        return np.array(
            [[self._sums.scores(self._terms(x, y), n, 1, 2)[0] for y in right] for x in left]
        )

    def person_means(self, values: Array) -> Floats:
        x, y = as_floats(values)
        return self._sums.person_means(self._terms(x, y), len(x), 1, 2)[:, 0]

    def _terms(self, x: Floats, y: Floats) -> Callable[[Ints], ArrayLike]:
        return lambda subsets: self._function(x[subsets], y[subsets])
