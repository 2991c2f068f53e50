"""One task's work: two blocks of features, scored a cache-sized strip at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.dataset import Part
from dpdask.kernels.base import Cost, Kernel
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.kernels.planes import as_planes
from dpdask.kernels.simd import aligned_zeros
from dpdask.scan.pairs import Extent, PairRule

Result = TypeVar("Result")

EXCLUDED = np.iinfo(np.int64).min  # in a strip, a pair that is not a candidate
_STRIP = 256
_TASK_SECONDS = 1.0
_MIN_BLOCKS = 6  # 21 tiles, enough to share out among a few workers


@dataclass(frozen=True)
class Strip:
    scores: Ints
    rows: Ints  # features
    columns: Ints
    n_features: int
    row_places: Ints | None = None
    column_places: Ints | None = None

    def __iter__(self) -> Iterator[Any]:
        """It unpacks to what every fold needs."""
        return iter((self.scores, self.rows, self.columns, self.n_features))


@dataclass(frozen=True)
class Block:
    part: Part
    places: Ints


def block_size(cost: Cost, features: int, memory: int) -> int:
    """Tiles of about a second that outweigh their reading, with two blocks in `memory`."""
    size = max(
        math.sqrt(_TASK_SECONDS / cost.pair_seconds), 20 * cost.feature_seconds / cost.pair_seconds
    )
    size = min(size, max(_STRIP, features / _MIN_BLOCKS), memory // (2 * cost.feature_bytes))
    return max(1, math.ceil(size))


def load(kernel: Kernel, part: Part) -> Array:
    """A part in the kernel's prepared form."""
    block, done = np.empty(0), 0
    if isinstance(kernel, GenotypeKendall):
        pieces = (as_planes(packed, part.n_samples) for packed in part.packed_pieces())
    else:
        pieces = (kernel.prepare(values) for values in part.pieces())
    for piece in pieces:
        if not done:
            block = aligned_zeros((len(part.features), *piece.shape[1:]), piece.dtype)
        block[done : done + len(piece)] = piece
        done += len(piece)
    return block


@dataclass(frozen=True)
class Tiler:
    kernel: Kernel
    n_samples: int
    n_features: int
    rule: PairRule

    def fold(
        self,
        fold: Callable[[Iterator[Strip]], Result],
        left: Block,
        right: Block | None,
        left_held: Array | None,
        right_held: Array | None,
    ) -> Result:
        """Fold a tile. With no right block, it is the pairs within the left one."""
        ours = load(self.kernel, left.part) if left_held is None else left_held
        if right is None:
            return fold(self._strips(left, ours, left, ours, self._triangle(0, len(ours))))
        theirs = load(self.kernel, right.part) if right_held is None else right_held
        cuts = _rectangle(0, len(ours), 0, len(theirs))
        return fold(self._strips(left, ours, right, theirs, cuts))

    def _strips(
        self,
        left: Block,
        ours: Array,
        right: Block,
        theirs: Array,
        cuts: Iterator[tuple[slice, slice]],
    ) -> Iterator[Strip]:
        for rows, columns in cuts:
            a = left.part.features[rows], left.places[rows]
            b = right.part.features[columns], right.places[columns]
            extents = Extent.of(*a), Extent.of(*b)
            if not self.rule.may_allow(*extents):
                continue
            scores = self.kernel.scores(ours[rows], theirs[columns])
            if left is right and rows == columns:
                scores[np.tri(len(scores), dtype=bool)] = EXCLUDED
            if not self.rule.allows_all(*extents):
                scores[~self.rule.allows(*a, *b)] = EXCLUDED
            yield Strip(scores, a[0], b[0], self.n_features, a[1], b[1])

    def _triangle(self, start: int, stop: int) -> Iterator[tuple[slice, slice]]:
        """Halve a square on the diagonal until its wasted half costs less than another call."""
        size = stop - start
        if size <= _STRIP and size**2 * self.kernel.cost(self.n_samples).pair_seconds < 3e-4:
            yield slice(start, stop), slice(start, stop)
        elif size > 1:
            middle = start + size // 2
            yield from self._triangle(start, middle)
            yield from _rectangle(start, middle, middle, stop)
            yield from self._triangle(middle, stop)


def _rectangle(top: int, bottom: int, left: int, right: int) -> Iterator[tuple[slice, slice]]:
    for row in range(top, bottom, _STRIP):
        for column in range(left, right, _STRIP):
            yield slice(row, min(row + _STRIP, bottom)), slice(column, min(column + _STRIP, right))
