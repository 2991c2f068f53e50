"""The scan over pairs of features."""

import copy
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

import numpy as np

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute, Portion
from dpdask.exact import Array, Floats, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.stores.datasets import readable_by_workers
from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.grouped.base import WithinGroups
from dpdask.kernels.pairs.grouped.genotype import GroupedGenotypes
from dpdask.kernels.pairs.grouped.weights import Groups, rounded_terms, whole_terms
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.shrunk import Shrunk
from dpdask.scan.digests import Digests
from dpdask.scan.pairs import pruning, tiles
from dpdask.scan.pairs.base import Pass, Scan, groups_of
from dpdask.scan.pairs.counting import Counting
from dpdask.scan.pairs.feature_cache import BlockSet, FeatureCache
from dpdask.scan.pairs.folds import Fold, Result, RisingFold
from dpdask.scan.pairs.keys import pair_of
from dpdask.scan.pairs.rule import Extent, Pairs, Span
from dpdask.scan.pairs.summary import Summarise, Summary

DEFAULT_TILE_BYTES = 128 << 20


class PairScan(Scan):
    """An `exact.ExactStatistics` of pairs of features, which it scores tile by tile.

    Unless it is exhaustive, it skips the features whose ceilings are too low to matter. If the
    data set has groups, people are compared only within them.
    """

    _kappa: Fraction | None = None  # by which the scores are shrunk
    _reaching: dict[int, BlockSet]  # the blocks of the last cutoff that was folded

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
        digests: Digests | None = None,
    ) -> None:
        self._pooled, self._groups, self.n_features = kernel, groups_of(dataset), dataset.n_features
        kernel = self._own_kernel()
        self.checkpoints = checkpoints or Checkpoints()
        if self._groups:
            self.checkpoints = self.checkpoints.within(self._groups.of_person)
        self._prunes = kernel.has_ceilings and not exhaustive
        self._prunes &= self.n_features > pruning.FIRST_STAGE
        if not dataset.matrix.url:
            seconds = pairs.count * kernel.cost(dataset.n_samples).pair_seconds
            if compute.runner(seconds).is_distributed:
                dataset = readable_by_workers(dataset, compute)
        features = pairs.involved()
        self._use(
            FeatureCache(dataset, kernel, features, compute, tile_bytes, self.checkpoints, digests),
            pairs,
        )

    def key(self, index: int) -> int:
        return self._pairs.key(index)

    def names(self, keys: Ints) -> list[tuple[str, ...]]:
        """The names of each pair's two features."""
        names = self._cache.dataset.names(pair_of(keys, self.n_features).ravel())
        return list(zip(names[::2], names[1::2], strict=True))

    def columns(self, keys: Ints) -> Iterator[Array]:
        """The values of each pair's two features. Only these ever reach the driver."""
        features, index = np.unique(pair_of(keys, self.n_features), return_inverse=True)
        values = self._cache.dataset.values(features)
        return (values[pair] for pair in index.reshape(-1, 2))

    def scores(self, keys: Ints) -> Ints:
        prepared = map(self._kernel.prepare, self.columns(keys))
        return np.array([self._kernel.scores(pair[:1], pair[1:])[0, 0] for pair in prepared])

    def person_means(self, keys: Ints) -> Floats:
        return np.column_stack([self._kernel.person_means(pair) for pair in self.columns(keys)])

    def among(self, people: Ints) -> Self:
        current, part = self._cache.among, copy.copy(self)
        part.checkpoints = self.checkpoints.among(people)
        part._groups = self._groups.among(people) if self._groups else None
        people = people if current is None else current[people]
        kernel, checkpoints = part._own_kernel(), part.checkpoints
        cache = replace(self._cache, kernel=kernel, among=people, checkpoints=checkpoints)
        part._use(cache, self._pairs)
        return part

    def shrunk(self, kappa: Fraction) -> Self:
        """The same candidates, with Kendall's scores shrunk as `kernels.shrunk` describes."""
        scan = copy.copy(self)
        scan._kappa, scan.checkpoints = kappa, self.checkpoints.marked(f"shrunk by {kappa}")
        cache = replace(self._cache, kernel=scan._own_kernel(), checkpoints=scan.checkpoints)
        scan._use(cache, self._pairs)
        return scan

    def crossing(self, spans: tuple[Span, Span]) -> Self:
        """The candidates with one feature in each span. They are few, so none is checkpointed."""
        rule, narrow = self._pairs.rule, copy.copy(self)
        narrow._use(self._cache, self._pairs.under(replace(rule, between=(*rule.between, spans))))
        narrow.checkpoints, narrow.activity = Checkpoints(), "choosing pairs"
        return narrow

    def summary(self, summarise: Summarise, stop_rule: pruning.StopRule) -> Summary:
        return self.in_stages(
            summarise, lambda total, rest: pruning.is_final(total, rest, summarise.floor, stop_rule)
        )

    def in_stages(
        self,
        fold: RisingFold[Result],
        is_final: Callable[[Result, int], bool] = lambda total, rest: False,
    ) -> Result:
        """Fold every pair that may reach the fold's cutoff, which rises with what is found."""
        if not self._prunes:
            return self.fold(fold)
        total, involved = fold([]), self._pairs.involved()
        ceilings = self._ceilings_of(involved)
        scanned: list[BlockSet] = []
        done = 0
        for stage, rest in pruning.stages(ceilings):
            stage = stage[ceilings[stage] >= fold.cutoff]
            blocks = self._cut(f"stage {len(scanned)}", involved[stage])
            work, before, done = self._pass(blocks, scanned), done, done + len(stage)
            if fold.cutoff:  # work grows as the square of the features
                at_most = int((ceilings >= fold.cutoff).sum())
                work = work._replace(portion=Portion(before**2, done**2, at_most**2))
            elif rest >= 0:  # nothing tells yet how far the scan will go
                work = work._replace(activity=f"a first look at {done:,} features")
            total = fold.merge([total, self._run(fold, work)])
            scanned.append(blocks)
            if rest < (fold := fold.after(total)).cutoff or is_final(total, rest):
                break
        return total

    def fold(self, fold: Fold[Result], cutoff: int = 0, bucket: int | None = None) -> Result:
        cutoff = cutoff if self._prunes else 0
        if cutoff not in self._reaching:
            involved = self._pairs.involved()
            kept = np.flatnonzero(self._ceilings_of(involved) >= cutoff) if cutoff else slice(None)
            self._reaching = {cutoff: self._cut(f"level {cutoff}", involved[kept])}
        if bucket is None:
            return self._run(fold, self._pass(self._reaching[cutoff], []))
        # The bucket's feature meets itself here, and the fold leaves that out.
        row = self._cut(f"group {bucket}", np.array([bucket]))
        return self._run(fold, self._pass(row, [self._reaching[cutoff]]))

    def _own_kernel(self) -> Kernel:
        kernel = in_groups(self._pooled, self._groups) if self._groups else self._pooled
        return kernel if self._kappa is None else Shrunk(kernel, self._kappa)

    def _use(self, cache: FeatureCache, pairs: Pairs) -> None:
        self._cache, self._pairs, self.n_candidates = cache, pairs, pairs.count
        self._kernel = cache.kernel
        self.scoring = self._kernel.scoring(cache.dataset.n_samples)
        self._reaching, self._found = {}, None

    def _ceilings_of(self, features: Ints | Counting) -> Ints:
        ceilings = self._cache.ceilings
        return ceilings if isinstance(features, Counting) else ceilings[features]

    def _cut(self, name: str, features: Ints) -> BlockSet:
        return self._cache.cut(name, features, self._pairs.places)

    def _pass(self, new: BlockSet, earlier: list[BlockSet]) -> Pass:
        """The tiles within `new`, and between it and the earlier blocks."""
        pairs = new.n_features * (new.n_features / 2 + sum(cut.n_features for cut in earlier))
        runner = self._cache.runner(pairs * self._kernel.cost(self.scoring.n).pair_seconds)
        blocks = [held for cut in (*earlier, new) for held in self._cache.hold(cut, runner)]
        ends = np.array([Extent.of(block.excerpt.features, block.places) for block, _ in blocks])
        extents, rule = Extent(*ends.reshape(-1, 4).T), self._pairs.rule
        numbers = range(len(blocks) - len(new.blocks), len(blocks))

        def partners(i: int) -> Ints:
            own, others = (Extent(*(end[at] for end in extents)) for at in (i, slice(i + 1)))
            return np.flatnonzero(rule.may_allow(own, others))

        def row(i: int) -> Iterator[tuple[Any, ...]]:
            for j in partners(i):
                (left, left_held), (right, right_held) = blocks[j], blocks[i]
                yield left, None if i == j else right, left_held, None if i == j else right_held

        return Pass(
            ", ".join(cut.name for cut in (*earlier, new)),
            runner,
            tiles.Tiler(self._kernel, self.scoring.n, self.n_features, rule, self._prunes).fold,
            itertools.chain.from_iterable(map(row, numbers)),
            sum(len(partners(i)) for i in numbers),
        )


def in_groups(kernel: Kernel, groups: Groups) -> WithinGroups:
    """The same kernel for these people, compared only within their groups."""
    if isinstance(kernel, GenotypeKendall):
        return GroupedGenotypes(kernel, whole_terms(groups))
    if isinstance(kernel, Kendall):
        return WithinGroups(kernel, whole_terms(groups))
    return WithinGroups(kernel, rounded_terms(groups, kernel.order, kernel.scoring))
