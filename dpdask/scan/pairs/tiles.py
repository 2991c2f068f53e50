"""One task's work: two blocks of features, scored a cache-sized strip at a time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Excerpt
from dpdask.kernels.pairs.base import STRIP, Cost, Kernel, Tile, strip_edges
from dpdask.kernels.simd import aligned_empty
from dpdask.scan.pairs.candidates import Candidates, Side
from dpdask.scan.pairs.rule import PairRule

Result = TypeVar("Result")
Cut = tuple[slice, slice]  # rows and columns

_TASK_SECONDS = 1.0
_SHORT_TASK_SECONDS = 0.25  # a shorter one is not worth its setting up
_MIN_BLOCKS = 6  # 21 tiles, enough to share out among a few workers


@dataclass(frozen=True)
class Strip:
    """The scores of some features, the rows, with some others, the columns."""

    scores: Ints
    rows: Ints  # features
    columns: Ints
    n_features: int
    row_places: Ints | None = None
    column_places: Ints | None = None


@dataclass(frozen=True)
class Block:
    """The features on one side of a tile, and their places."""

    excerpt: Excerpt
    places: Ints


def block_size(cost: Cost, features: int, memory: int) -> int:
    """How many features go into a block.

    A tile should take about a second and outweigh its reading, and two blocks must fit `memory`.
    """
    size = max(
        math.sqrt(_TASK_SECONDS / cost.pair_seconds), 20 * cost.feature_seconds / cost.pair_seconds
    )
    least = min(features / 2, math.sqrt(_SHORT_TASK_SECONDS / cost.pair_seconds))
    size = min(size, max(STRIP, least, features / _MIN_BLOCKS), memory // (2 * cost.feature_bytes))
    return max(1, math.ceil(size))


def load(kernel: Kernel, excerpt: Excerpt) -> Array:
    """Read an excerpt into the kernel's prepared form."""
    block, done = np.empty(0), 0
    if kernel.takes_packed:
        pieces = (
            kernel.prepare_packed(packed, excerpt.n_samples) for packed in excerpt.packed_pieces()
        )
    else:
        pieces = (kernel.prepare(values) for values in excerpt.pieces())
    for piece in pieces:
        if not done:
            block = aligned_empty((len(excerpt.features), *piece.shape[1:]), piece.dtype)
        block[done : done + len(piece)] = piece
        done += len(piece)
    return block


class Strips:
    """A tile's strips, for one pass.

    They hold every candidate whose |score| reaches `cutoff`, and may leave out any other.
    """

    def __init__(
        self,
        tile: Tile,
        candidates: Candidates,
        cuts: Iterable[Cut],
        n_features: int,
        cutoff: int,
        spared: int,
    ) -> None:
        self.cutoff = cutoff
        self.n_candidates = spared  # so far, with those that were left out
        self._tile, self._candidates, self._cuts = tile, candidates, cuts
        self._n_features = n_features

    def __iter__(self) -> Iterator[Strip]:
        ours, theirs = self._candidates.rows, self._candidates.columns
        for rows, columns in self._cuts:
            count = self._candidates.count(rows, columns)
            self.n_candidates += count
            start = rows.start
            while count and start < rows.stop:
                rest = slice(start, rows.stop)
                start, found, scores = self._tile.reaching(rest, columns, int(self.cutoff))
                if len(found):
                    self._candidates.mask(scores, found, columns)
                    features = ours.features[found], theirs.features[columns]
                    places = ours.places[found], theirs.places[columns]
                    yield Strip(scores, *features, self._n_features, *places)


def raise_cutoff(strips: Iterable[Strip], cutoff: int) -> None:
    """Say that the strips still to come may leave out the candidates under this cutoff."""
    if isinstance(strips, Strips):
        strips.cutoff = max(strips.cutoff, cutoff)


@dataclass(frozen=True)
class Tiler:
    """Scores tiles and folds them. It is all that a task needs besides its two blocks."""

    kernel: Kernel
    n_samples: int
    n_features: int
    rule: PairRule
    prunes: bool = True  # whether bounds may spare pairs under the cutoff

    def fold(
        self,
        fold: Callable[[Iterable[Strip]], Result],
        left: Block,
        right: Block | None,
        left_held: Array | None,
        right_held: Array | None,
    ) -> Result:
        """Fold a tile. With no right block, it is the pairs within the left one.

        The strips start at the fold's `cutoff`, if it has one. Either block may give the rows.
        """
        n, cutoff = self.n_samples, int(getattr(fold, "cutoff", 0))
        sought, spared = cutoff if self.prunes else 0, 0
        ours = theirs = load(self.kernel, left.excerpt) if left_held is None else left_held
        rows = columns = Side(left.excerpt.features, left.places)
        if right:
            theirs = load(self.kernel, right.excerpt) if right_held is None else right_held
            columns = Side(right.excerpt.features, right.places)
            if self.kernel.effort(theirs, n) < self.kernel.effort(ours, n):
                ours, theirs, rows, columns = theirs, ours, columns, rows
            if not (kept := self.kernel.may_reach(ours, theirs, sought)).all():
                spared = Candidates(self.rule, rows.only(~kept), columns, is_within=False).total()
                ours, rows = ours[kept], rows.only(kept)
        tile = self.kernel.tile(ours, theirs, sought)
        candidates = Candidates(self.rule, rows, columns, is_within=right is None)
        cuts = self._cuts(tile, candidates)
        return fold(Strips(tile, candidates, cuts, self.n_features, cutoff, spared))

    def _cuts(self, tile: Tile, candidates: Candidates) -> Iterator[Cut]:
        height, edges = len(candidates.rows.features), tile.edges.tolist()
        row_edges = strip_edges(height)
        possible = candidates.possible(row_edges, tile.edges)
        if candidates.is_within and tile.grain < STRIP:
            possible = np.triu(possible, 1)
        elif candidates.is_within:
            possible &= row_edges[:-1, None] < tile.edges[1:]
        for top in range(0, height, tile.band):
            band = possible[top // STRIP : (top + tile.band) // STRIP]
            # Runs of possible rows start and stop where a column changes, so these come in twos.
            changes = np.argwhere(np.diff(band, axis=0, prepend=False, append=False).T)
            for strip, start, _, stop in changes.reshape(-1, 4).tolist():
                yield (
                    slice(top + STRIP * start, min(top + STRIP * stop, height)),
                    slice(edges[strip], edges[strip + 1]),
                )
        if candidates.is_within and tile.grain < STRIP:
            for start in range(0, height, STRIP):
                yield from self._triangle(start, min(start + STRIP, height), tile.grain)

    def _triangle(self, start: int, stop: int, grain: int) -> Iterator[Cut]:
        """Halve a square on the diagonal until its wasted half costs less than another call."""
        size = stop - start
        if size > grain and size**2 * self.kernel.cost(self.n_samples).pair_seconds >= 3e-4:
            middle = start + math.ceil(size / (2 * grain)) * grain
            yield from self._triangle(start, middle, grain)
            yield slice(start, middle), slice(middle, stop)
            yield from self._triangle(middle, stop, grain)
        elif size > 1:
            yield slice(start, stop), slice(start, stop)
