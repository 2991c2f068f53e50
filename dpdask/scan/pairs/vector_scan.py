"""The scan over a user's vector of U-statistics, whose entries need not be pairs of features."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute
from dpdask.exact import Array, Floats, Ints
from dpdask.io.data.dataset import Dataset, Excerpt
from dpdask.io.stores.datasets import readable_by_workers
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.custom import Enumeration
from dpdask.kernels.pairs.grouped.weights import Terms, rounded_terms
from dpdask.scan.pairs.base import Pass, Scan, groups_of
from dpdask.scan.pairs.folds import Fold, Result
from dpdask.scan.pairs.pruning import StopRule
from dpdask.scan.pairs.summary import Summarise, Summary
from dpdask.scan.pairs.tiles import Strip

VectorKernel = Callable[[Floats, Ints], ArrayLike]
_ENTRIES_PER_TASK = 1024


@dataclass(frozen=True)
class _Entries:
    """Evaluates entries where it runs. Any entry may need any column, so it reads them all."""

    kernel: VectorKernel
    sums: Enumeration
    excerpt: Excerpt
    size: int
    groups: Terms | None = None

    def scores(self, entries: Ints) -> Ints:
        scores = [own for _, own in self._by_group(self.sums.scores, entries)]
        return self.groups.add_up(np.array(scores)) if self.groups else scores[0]

    def person_means(self, entries: Ints) -> Floats:
        means = np.zeros((self.excerpt.n_samples, len(entries)))
        for people, own in self._by_group(self.sums.person_means, entries):
            means[people] = own
        return means

    def fold(self, fold: Callable[[Iterable[Strip]], Result], start: int) -> Result:
        # As the one row of a strip, entry k gets the key k.
        entries = np.arange(start, min(start + _ENTRIES_PER_TASK, self.size))
        return fold([Strip(self.scores(entries)[None], np.zeros(1, np.int64), entries, self.size)])

    def _by_group(
        self, summed: Callable[..., Array], entries: Ints
    ) -> Iterator[tuple[Ints, Array]]:
        columns = np.concatenate([as_floats(piece) for piece in self.excerpt.pieces()])
        rows = np.ascontiguousarray(columns[np.argsort(self.excerpt.features)].T)
        everyone, groups = np.arange(len(rows)), self.groups
        for people in [groups.people[span] for span in groups.spans] if groups else [everyone]:
            terms = partial(self._terms, rows[people] if groups else rows, entries)
            yield people, summed(terms, len(people), len(entries), rows.shape[1])

    def _terms(self, rows: Floats, entries: Ints, subsets: Ints) -> ArrayLike:
        return self.kernel(rows[subsets], entries)


class VectorScan(Scan):
    """An `exact.ExactStatistics` of a user's vector. An entry's key is its number."""

    def __init__(
        self, dataset: Dataset, kernel: VectorKernel, sums: Enumeration, size: int, compute: Compute
    ) -> None:
        self._groups = groups_of(dataset)
        self.n_features = self.n_candidates = size
        self.checkpoints = Checkpoints()
        seconds = 2e-8 * size * math.comb(dataset.n_samples, sums.order)
        if size > _ENTRIES_PER_TASK and compute.runner(seconds).is_distributed:
            dataset = readable_by_workers(dataset, compute)
        self._runner = dataset.runner(compute, 0)
        (excerpt,) = dataset.excerpts(np.arange(dataset.n_features), dataset.n_features)
        self._use(_Entries(kernel, sums, excerpt, size))

    def key(self, index: int) -> int:
        return index

    def names(self, keys: Ints) -> list[tuple[str, ...]]:
        """Each entry's name, which is its number."""
        return [(str(key),) for key in keys]

    def scores(self, keys: Ints) -> Ints:
        return self._entries.scores(keys)

    def person_means(self, keys: Ints) -> Floats:
        return self._entries.person_means(keys)

    def summary(self, summarise: Summarise, stop_rule: StopRule) -> Summary:
        return self.fold(summarise)

    def fold(self, fold: Fold[Result], cutoff: int = 0, bucket: int | None = None) -> Result:
        starts = range(0, self.n_candidates, _ENTRIES_PER_TASK)
        task = partial(_Entries.fold, self._entries)
        return self._run(fold, Pass("entries", self._runner, task, zip(starts), len(starts)))

    def among(self, people: Ints) -> Self:
        excerpt = self._entries.excerpt
        excerpt = replace(
            excerpt, people=people if excerpt.people is None else excerpt.people[people]
        )
        half = copy.copy(self)
        half._groups = self._groups.among(people) if self._groups else None
        half._use(replace(self._entries, excerpt=excerpt))
        return half

    def _use(self, entries: _Entries) -> None:
        sums = entries.sums
        terms = rounded_terms(self._groups, sums.order, sums.scoring) if self._groups else None
        self.scoring = terms.scoring if terms else sums.scoring(entries.excerpt.n_samples)
        self._entries, self._found = replace(entries, groups=terms), None
