"""The scan over a user's vector of U-statistics, whose entries need not be pairs of features."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute
from dpdask.exact import Floats, Ints
from dpdask.io.data.dataset import Dataset, Part
from dpdask.io.stores.datasets import readable_by_workers
from dpdask.kernels.base import as_floats
from dpdask.kernels.custom import Enumeration
from dpdask.scan.base import Pass, Scan
from dpdask.scan.folds import Fold, Result
from dpdask.scan.pruning import StopRule
from dpdask.scan.summary import Summarise, Summary
from dpdask.scan.tiles import Strip

VectorKernel = Callable[[Floats, Ints], ArrayLike]
_ENTRIES_PER_TASK = 1024


@dataclass(frozen=True)
class _Entries:
    """Evaluates entries where it runs. Any entry may need any column, so it reads them all."""

    kernel: VectorKernel
    sums: Enumeration
    part: Part
    size: int

    def scores(self, entries: Ints) -> Ints:
        terms, (n, d) = self._terms(entries)
        return self.sums.scores(terms, n, len(entries), d)

    def person_means(self, entries: Ints) -> Floats:
        terms, (n, d) = self._terms(entries)
        return self.sums.person_means(terms, n, len(entries), d)

    def fold(self, fold: Callable[[Iterable[Strip]], Result], start: int) -> Result:
        # As the one row of a strip, entry k gets the key k.
        entries = np.arange(start, min(start + _ENTRIES_PER_TASK, self.size))
        return fold([Strip(self.scores(entries)[None], np.zeros(1, np.int64), entries, self.size)])

    def _terms(self, entries: Ints) -> tuple[Callable[[Ints], ArrayLike], tuple[int, ...]]:
        columns = np.concatenate([as_floats(piece) for piece in self.part.pieces()])
        rows = np.ascontiguousarray(columns[np.argsort(self.part.features)].T)
        return lambda subsets: self.kernel(rows[subsets], entries), rows.shape


class VectorScan(Scan):
    def __init__(
        self, dataset: Dataset, kernel: VectorKernel, sums: Enumeration, size: int, compute: Compute
    ) -> None:
        self.scoring = sums.scoring(dataset.n_samples)
        self.n_features = self.n_candidates = size
        self.checkpoints = Checkpoints()
        seconds = 2e-8 * size * math.comb(dataset.n_samples, sums.order)
        if size > _ENTRIES_PER_TASK and compute.runner(seconds).is_distributed:
            dataset = readable_by_workers(dataset, compute)
        self._runner = dataset.runner(compute, 0)
        (part,) = dataset.parts(np.arange(dataset.n_features), dataset.n_features)
        self._entries = _Entries(kernel, sums, part, size)

    def key(self, index: int) -> int:
        return index

    def names(self, keys: Ints) -> list[tuple[str, ...]]:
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
        part = self._entries.part
        part = replace(part, people=people if part.people is None else part.people[people])
        half = copy.copy(self)
        half._entries, half._found = replace(self._entries, part=part), None
        half.scoring = self._entries.sums.scoring(len(people))
        return half
