"""The answers that the driver asks for, in terms of passes over tiles."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, Self, cast

import numpy as np

from dpdask.compute.checkpoints import SPLIT, Checkpoints
from dpdask.compute.tasks import Portion, Runner
from dpdask.exact import Array, BucketWeights, Gaps, Ints, Scoring, first_part_sizes
from dpdask.io.data.dataset import Dataset
from dpdask.kernels.pairs.grouped.weights import Groups
from dpdask.scan.pairs.folds import Fold, Found, Members, Result, Sample, Weigh, cutoff_over
from dpdask.scan.pairs.pruning import StopRule
from dpdask.scan.pairs.summary import Summarise, Summary

_KEPT_PAIRS = 64  # a top set this small needs no second pass


class Pass(NamedTuple):
    """One pass over the candidates: tasks that each call `function(fold, *arguments)`."""

    name: str  # the same name must mean the same tasks in the same order
    runner: Runner
    function: Callable[..., Any]
    arguments: Iterable[tuple[Any, ...]]
    total: int
    portion: Portion | None = None
    activity: str | None = None  # if it is not the scan's own


def groups_of(dataset: Dataset) -> Groups | None:
    """A data set's groups of people, or None unless it has two or more."""
    strata = dataset.strata
    return Groups(strata.group, len(strata.names)) if strata and len(strata.names) > 1 else None


class Scan(ABC):
    """The answers of `exact.ExactStatistics` that are the same for every kind of candidate.

    That protocol documents them. A subclass says how its candidates are folded.
    """

    scoring: Scoring
    n_features: int
    checkpoints: Checkpoints
    activity = "scanning pairs"
    _groups: Groups | None = None
    _found: tuple[int, Summary] | None = None

    @property
    def groups(self) -> Ints | None:
        """Each person's group, or None if all people are compared with each other."""
        return self._groups.of_person if self._groups else None

    @abstractmethod
    def summary(self, summarise: Summarise, stop_rule: StopRule) -> Summary:
        """Summarise the scores, at least until what `stop_rule` names is final."""

    @abstractmethod
    def fold(self, fold: Fold[Result], cutoff: int = 0, bucket: int | None = None) -> Result:
        """Fold at least the candidates that reach `cutoff`, or at least those in one bucket."""

    @abstractmethod
    def among(self, people: Ints) -> Self:
        """The same candidates on some of the people."""

    def maximum(self) -> int:
        if self._found:
            return self._found[1].maximum
        one_bin = Summarise(self.scoring.denominator, self.scoring.denominator, top=0)
        return self.summary(one_bin, StopRule()).maximum

    def gaps(self, floor: int) -> Gaps:
        if not self._found or self._found[0] != floor:
            summarise = Summarise(floor, self.scoring.denominator, _KEPT_PAIRS)
            self._found = floor, self.summary(summarise, StopRule(gaps=True))
        return self._found[1].gaps(floor)

    def sample_reaching(self, cutoff: int, size: int, salt: int) -> Ints:
        sample = Sample(cutoff, size, salt)
        if self._found:
            floor, summary = self._found
            gaps = summary.gaps(floor)
            for rank in gaps.ranks[(gaps.above == cutoff) & (gaps.ranks <= len(summary.top_keys))]:
                return sample.merge(
                    [Found(summary.top_keys[:rank], summary.top_scores[:rank])]
                ).keys
        return self.fold(sample, cutoff).keys

    def bucket_weights(self, floor: float, maximum: int, scale: float) -> BucketWeights:
        return self.fold(Weigh(floor, maximum, scale), cutoff_over(floor)).finish()

    def bucket_members(self, bucket: int, floor: float) -> tuple[Ints, Ints]:
        cutoff = cutoff_over(floor)
        return self.fold(Members(cutoff, bucket, self.n_features), cutoff, bucket)

    def split(self, shuffle: Callable[[int], Ints], size: int) -> tuple[Ints, Ints]:
        # A resumed run keeps its split. It is independent of the data, and nothing was shown.
        drawn = shuffle(self.scoring.n)  # even then, so that a seeded run keeps its numbers
        people = self.checkpoints.remember(SPLIT, lambda: drawn)
        groups = np.zeros(len(people), np.int64) if self.groups is None else self.groups
        sizes = np.bincount(groups)
        people = people[np.argsort(groups[people], kind="stable")]
        ends = np.cumsum(sizes) - sizes + first_part_sizes(sizes, size)
        is_first = np.arange(len(people)) < np.repeat(ends, sizes)
        return np.sort(people[is_first]), np.sort(people[~is_first])

    def _run(self, fold: Fold[Result], work: Pass) -> Result:
        """Reduce a pass, from its checkpoint if it has one."""
        name = f"{work.name}, {self.scoring.stored_name}, {fold.stored_name}"
        saved = self.checkpoints.load(name)
        done, total = (int(saved[0]), fold.result_type(*saved[1:])) if saved else (0, fold([]))
        for finished, part in work.runner.reduce(
            partial(work.function, fold),
            work.arguments,
            fold.merge,
            activity=work.activity or self.activity,
            total=work.total,
            skip=done,
            portion=work.portion,
        ):
            total = fold.merge([total, part])
            arrays = [np.array(finished), *cast(Iterable[Array], total)]
            self.checkpoints.save(name, arrays, now=finished == work.total)
        return total
