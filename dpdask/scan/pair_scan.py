"""The scan over pairs of features."""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute, Runner
from dpdask.exact import Array, Floats, Ints
from dpdask.io.dataset import READ_SECONDS_PER_VALUE, Dataset, Part
from dpdask.io.stores.datasets import readable_by_workers
from dpdask.kernels.base import Kernel
from dpdask.scan import pruning, tiles
from dpdask.scan.base import Pass, Scan
from dpdask.scan.cells import Maxima, Maximise
from dpdask.scan.folds import Fold, Result
from dpdask.scan.pairs import Extent, Pairs, Span
from dpdask.scan.summary import Summarise, Summary

DEFAULT_TILE_BYTES = 128 << 20
_VALUES_PER_READ_TASK = 1 << 27


@dataclass
class _Blocks:
    """Features cut into blocks. Those scattered through the store are gathered only once."""

    name: str
    blocks: list[tiles.Block]
    held: dict[Runner, list[Any]] = field(default_factory=dict)


class PairScan(Scan):
    _reaching: dict[int, _Blocks]  # the blocks of the last level that was folded

    def __init__(
        self,
        dataset: Dataset,
        kernel: Kernel,
        pairs: Pairs,
        compute: Compute,
        *,
        exhaustive: bool = False,
        tile_bytes: int = DEFAULT_TILE_BYTES,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self._kernel, self._pairs, self._compute = kernel, pairs, compute
        self._tile_bytes = tile_bytes
        self.checkpoints = checkpoints or Checkpoints()
        self.n_features, self.n_candidates = dataset.n_features, pairs.count
        self._prunes = kernel.has_ceilings and not exhaustive
        self._prunes &= self.n_features > pruning.FIRST_STAGE
        if not dataset.matrix.url:
            seconds = self.n_candidates * kernel.cost(dataset.n_samples).pair_seconds
            if compute.runner(seconds).is_distributed:
                dataset = readable_by_workers(dataset, compute)
        self._use(dataset)

    def key(self, index: int) -> int:
        return self._pairs.key(index)

    def names(self, keys: Ints) -> list[tuple[str, ...]]:
        names = self._dataset.names(np.concatenate(np.divmod(keys, self.n_features)))
        return list(zip(names[: len(keys)], names[len(keys) :], strict=True))

    def scores(self, keys: Ints) -> Ints:
        prepared = map(self._kernel.prepare, self.columns(keys))
        return np.array([self._kernel.scores(pair[:1], pair[1:])[0, 0] for pair in prepared])

    def person_means(self, keys: Ints) -> Floats:
        return np.column_stack([self._kernel.person_means(pair) for pair in self.columns(keys)])

    def summary(self, summarise: Summarise, needs: pruning.Needs) -> Summary:
        if not self._prunes:
            return self.fold(summarise)
        total = summarise([])
        involved = self._pairs.involved()
        scanned: list[_Blocks] = []
        for features, rest in pruning.stages(self._ceilings()[involved]):
            stage = self._cut(f"stage {len(scanned)}", involved[features])
            total = summarise.merge([total, self._run(summarise, self._pass(stage, scanned))])
            scanned.append(stage)
            if pruning.is_final(total, rest, summarise.floor, needs):
                break
        return total

    def fold(self, fold: Fold[Result], level: int = 0, group: int | None = None) -> Result:
        level = level if self._prunes else 0
        if level not in self._reaching:
            features = self._pairs.involved()
            features = features[self._ceilings()[features] >= level] if level else features
            self._reaching = {level: self._cut(f"level {level}", features)}
        if group is None:
            return self._run(fold, self._pass(self._reaching[level], []))
        # The group's feature meets itself here, and the fold leaves that out.
        row = self._cut(f"group {group}", np.array([group]))
        return self._run(fold, self._pass(row, [self._reaching[level]]))

    def in_stages(self, fold: Maximise) -> Maxima:
        """Fold every pair that may reach the fold's level, which rises with what is found."""
        if not self._prunes:
            return self.fold(fold)
        total, involved = fold([]), self._pairs.involved()
        scanned: list[_Blocks] = []
        for features, rest in pruning.stages(ceilings := self._ceilings()[involved]):
            features = involved[features[ceilings[features] >= fold.level]]
            stage = self._cut(f"stage {len(scanned)}", features)
            total = fold.merge([total, self._run(fold, self._pass(stage, scanned))])
            scanned.append(stage)
            if rest < (fold := fold.after(total)).level:
                break
        return total

    def crossing(self, spans: tuple[Span, Span]) -> Self:
        """The candidates with one feature in each span. They are few, so none is checkpointed."""
        rule = replace(self._pairs.rule, between=(*self._pairs.rule.between, spans))
        narrow = copy.copy(self)
        narrow._pairs = self._pairs.under(rule)
        narrow.n_candidates, narrow.checkpoints = narrow._pairs.count, Checkpoints()
        narrow._reaching, narrow._found = {}, None
        return narrow

    def _use(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self.scale = self._kernel.scale(dataset.n_samples)
        self._cost = self._kernel.cost(dataset.n_samples)
        self._known_ceilings: Ints | None = None
        self._reaching = {}
        self._found = None

    def among(self, people: Ints) -> Self:
        current = self._dataset.people
        half = copy.copy(self)
        half._use(replace(self._dataset, people=people if current is None else current[people]))
        return half

    def columns(self, keys: Ints) -> Iterator[Array]:
        """Each pair's two features. Only these ever reach the driver."""
        pairs = np.column_stack(np.divmod(keys, self.n_features))
        features, index = np.unique(pairs, return_inverse=True)
        values = self._dataset.values(features)
        return (values[pair] for pair in index.reshape(-1, 2))

    def _ceilings(self) -> Ints:
        if self._known_ceilings is None:
            name = f"ceilings, {self.scale}"
            self._known_ceilings = self.checkpoints.remember(name, self._compute_ceilings)
        return self._known_ceilings

    def _compute_ceilings(self) -> Ints:
        length, stored = self._dataset.matrix.chunk_length, self._dataset.matrix.shape[1]
        size = length * max(1, _VALUES_PER_READ_TASK // (length * stored))
        parts = self._dataset.parts(self._pairs.involved(), size)
        # Gathering the first stages will read as much again, twice over.
        runner = self._runner(3 * READ_SECONDS_PER_VALUE * self.n_features * stored)
        task = partial(_ceilings_of, self._kernel)
        results = runner.map(task, zip(parts), label="reading features", total=len(parts))
        ceilings = np.zeros(self.n_features, np.int64)
        for part, result in zip(parts, results, strict=True):
            ceilings[part.features] = result
        return ceilings

    def _runner(self, seconds: float) -> Runner:
        return self._dataset.runner(self._compute, seconds)

    def _cut(self, name: str, features: Ints) -> _Blocks:
        size = tiles.block_size(self._cost, len(features), self._tile_bytes)
        parts = self._dataset.parts(features, size)
        blocks = [tiles.Block(part, self._pairs.places[part.features]) for part in parts]
        return _Blocks(f"{name} by {size}", blocks)

    def _hold(self, cut: _Blocks, runner: Runner) -> list[tuple[tiles.Block, Any]]:
        if runner not in cut.held:
            load = partial(tiles.load, self._kernel)
            cut.held[runner] = [
                runner.hold(load, block.part) if self._is_scattered(block.part) else None
                for block in cut.blocks
            ]
        return list(zip(cut.blocks, cut.held[runner], strict=True))

    def _is_scattered(self, part: Part) -> bool:
        extent = int(part.rows[-1] - max(0, part.rows[0]))
        return bool(part.matrix.url) and extent > 4 * max(len(part.rows), part.matrix.chunk_length)

    def _pass(self, new: _Blocks, earlier: list[_Blocks]) -> Pass:
        """The tiles within `new`, and between it and the earlier blocks."""
        fresh = sum(len(block.places) for block in new.blocks)
        old = sum(len(block.places) for cut in earlier for block in cut.blocks)
        runner = self._runner(fresh * (fresh / 2 + old) * self._cost.pair_seconds)
        blocks = [held for cut in (*earlier, new) for held in self._hold(cut, runner)]
        ends = np.array([Extent.of(block.part.features, block.places) for block, _ in blocks])
        extents = Extent(*ends.reshape(-1, 4).T)
        rule = self._pairs.rule
        numbers = range(len(blocks) - len(new.blocks), len(blocks))

        def partners(i: int) -> Ints:
            own, others = (Extent(*(end[at] for end in extents)) for at in (i, slice(i + 1)))
            return np.flatnonzero(rule.may_allow(own, others))

        def row(i: int) -> Iterator[tuple[Any, ...]]:
            for j in partners(i):
                (left, left_held), (right, right_held) = blocks[j], blocks[i]
                yield left, None if i == j else right, left_held, None if i == j else right_held

        tiler = tiles.Tiler(self._kernel, self.scale.n, self.n_features, rule)
        return Pass(
            ", ".join(cut.name for cut in (*earlier, new)),
            runner,
            tiler.fold,
            itertools.chain.from_iterable(map(row, numbers)),
            sum(len(partners(i)) for i in numbers),
        )


def _ceilings_of(kernel: Kernel, part: Part) -> Ints:
    return np.concatenate([kernel.ceilings(piece) for piece in part.pieces()])
