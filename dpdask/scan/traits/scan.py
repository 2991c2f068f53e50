"""The exact sums of features against traits: of every pair in one read, or of some pairs."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute, Runner
from dpdask.errors import DpdaskError
from dpdask.exact import Ints, Margin, RiskScores, TraitSums
from dpdask.io.data.dataset import READ_SECONDS_PER_VALUE, Dataset
from dpdask.io.data.derived import DerivedNames
from dpdask.io.data.excerpts import Excerpt
from dpdask.io.data.traits import Adjustment, TraitValues
from dpdask.kernels.traits.order import MAX_GROUP
from dpdask.kernels.traits.panels import WIDTH
from dpdask.kernels.traits.values import value_sums
from dpdask.scan.digests import Digests
from dpdask.scan.traits.covariates import CovariateSums, flattened
from dpdask.scan.traits.orders import TraitOrders
from dpdask.scan.traits.progress import ReadProgress
from dpdask.scan.traits.reading import TraitReader
from dpdask.scan.traits.windows import LEFT_OUT, FeatureWindows, SingleWindows, cut_windows

Result = TypeVar("Result")
# From some features, their windows, and T and V as traits × features, to what a task returns.
Reduction = Callable[[Ints, Ints, Ints, Ints], Result]

_SECONDS_A_VALUE = 3e-8  # of a table, for each trait. Genotypes take a thousandth of it.
_THREAD_TASK_SECONDS, _CLUSTER_TASK_SECONDS = 0.3, 3.0
_MOST_PAIRS_A_TASK = 1 << 20
_MEASURING_SECONDS_A_VALUE, _MEASURED_VALUES_A_TASK = 3e-9, 1 << 23
_NO_SCORE = np.iinfo(np.int64).min


@dataclass
class TraitScan:
    """An `exact.TraitStatistics`, for a data set with traits.

    Unless `sex_chromosomes`, variants on X and Y are left out.
    """

    dataset: Dataset
    compute: Compute
    window: int  # in bp
    sex_chromosomes: bool
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    digests: Digests | None = None  # if they are wanted
    scores: RiskScores | None = None  # without them, all people are in one band

    @property
    def n_samples(self) -> int:
        return self.dataset.n_samples

    @cached_property
    def windows(self) -> FeatureWindows:
        if isinstance(self.dataset.feature_names, DerivedNames):
            return SingleWindows(self.dataset.n_features)
        return cut_windows(self.dataset, self.window, sex_chromosomes=self.sex_chromosomes)

    @property
    def has_private_strata(self) -> bool:
        return self._adjustment is not None

    def covariates(self) -> CovariateSums | None:
        if not (adjustment := self._adjustment) or not adjustment.names:
            return None
        stratum = adjustment.strata(self._group)
        return CovariateSums(adjustment.covariates, self._traits, stratum, self.checkpoints)

    def banded(self, scores: RiskScores) -> "TraitScan":
        # The noisy fit names the checkpoints, so a new fit never finds an old scan.
        fit = hashlib.sha256(flattened(scores).astype("<f8").tobytes()).hexdigest()
        scan = replace(self, scores=scores, checkpoints=self.checkpoints.marked(f"fit {fit}"))
        scan.windows = self.windows
        return scan

    def cell_scores(self, margin: Margin) -> Ints:
        name = f"cell margins, z={margin.z!r}, deviation={margin.deviation!r}"
        if saved := self.checkpoints.load(name):  # of format 2, which kept only a finished scan
            return saved[0]
        scores = np.full((len(self._traits), self.windows.count), _NO_SCORE)
        runner = self._runner(self.dataset.n_features)
        progress = ReadProgress(self.dataset, runner, scores, self.checkpoints, f"{name}, in parts")
        if not progress.is_finished:
            self._cell_scores(margin, progress)
        self._leave_digests(progress)
        return progress.total

    def within(self, cells: list[tuple[int, int]], margin: Margin) -> Iterator[tuple[Ints, Ints]]:
        members = [self.windows.members(window) for _, window in cells]
        runner = self._runner(sum(map(len, members)))
        parts = self._orders.held(runner, (trait for trait, _ in cells))
        tasks = (
            (trait, *self.dataset.excerpts(features, len(features)), margin, *parts)
            for (trait, _), features in zip(cells, members, strict=True)
        )
        found = runner.map(_margins, tasks, activity="reading the chosen windows", total=len(cells))
        return zip(members, found, strict=True)

    def sums(self, pairs: list[tuple[int, int]]) -> TraitSums:
        features, traits = np.array(pairs, np.int64).T
        size = max(1, _MEASURED_VALUES_A_TASK // self.dataset.matrix.shape[1])
        excerpts = self.dataset.excerpts(distinct := np.unique(features), size)
        as_read = np.argsort(np.concatenate([excerpt.features for excerpt in excerpts]))
        batch, rows = np.divmod(as_read[np.searchsorted(distinct, features)], size)
        order = np.argsort(batch, kind="stable")
        batches = np.split(order, np.cumsum(np.bincount(batch))[:-1])

        seconds = _MEASURING_SECONDS_A_VALUE * len(pairs) * self.n_samples
        runner = self.dataset.runner(self.compute, self._seconds(len(distinct)) + seconds)
        parts = self._orders.held(runner, traits.tolist())
        tasks = (
            (excerpt, rows[own], traits[own], *parts)
            for excerpt, own in zip(excerpts, batches, strict=True)
        )
        found = runner.map(_measure, tasks, activity="measuring", total=len(excerpts))
        return TraitSums(*np.concatenate(list(found), axis=1)[:, np.argsort(order)])

    def differing(self) -> Ints:
        orders = self._orders
        sums = (  # M is a trait's T with itself
            value_sums(values[None], orders.group, [orders.order(trait)])
            for trait, values in enumerate(self._traits)
        )
        return np.array([each[0, 0, 0] for each in sums])

    def people(self) -> Ints:
        counted = self._adjustment.strata(self._group) >= 0 if self._adjustment else slice(None)
        rows = (values[counted] for values in self._traits)
        cases, known = np.array([((each == 1).sum(), (~np.isnan(each)).sum()) for each in rows]).T
        return np.column_stack([cases, known - cases])

    def of_group(self, group: int) -> "TraitScan":
        assert self.dataset.strata
        alone = self.dataset.keeping_groups(np.arange(len(self.dataset.strata.names)) == group)
        return TraitScan(alone, self.compute, self.window, self.sex_chromosomes)

    def reduced(self, reduction: Reduction[Result]) -> Iterator[Result]:
        """Read every feature once, and give what `reduction` makes of each excerpt's."""
        progress = ReadProgress(self.dataset, self._runner(self.dataset.n_features))
        yield from self._rest(reduction, progress)
        self._leave_digests(progress)

    def _rest(self, reduction: Reduction[Result], progress: ReadProgress) -> Iterator[Result]:
        dataset, runner = self.dataset, progress.runner
        hashes = self.digests and not self.digests.found and progress.has_digests
        digest_size = dataset.digest_size if hashes else 0
        orders = self._orders.held(runner, range(len(self._traits)))
        for result, digests in progress.rest(
            partial(_reduce, reduction, digest_size),
            lambda part: (self.windows.of(part.features), *orders),
            self._task_size(runner, digest_size or max(WIDTH, dataset.matrix.chunk_length)),
            "scanning features",
        ):
            progress.digests += digests
            if result is not None:
                yield result

    def _leave_digests(self, progress: ReadProgress) -> None:
        if self.digests and progress.has_digests:
            self.digests.found = progress.digests

    def _cell_scores(self, margin: Margin, progress: ReadProgress) -> None:
        scores = progress.total
        for windows, best in self._rest(partial(_best_margins, margin), progress):
            scores[:, windows] = np.maximum(scores[:, windows], best)

    @property
    def _traits(self) -> TraitValues:
        assert self.dataset.traits is not None
        return self.dataset.traits.values

    @property
    def _adjustment(self) -> Adjustment | None:
        return self.dataset.traits.adjustment if self.dataset.traits else None

    @property
    def _group(self) -> Ints:
        strata = self.dataset.strata
        return strata.group if strata else np.zeros(self.n_samples, np.int64)

    @cached_property
    def _orders(self) -> TraitOrders:
        assert self.dataset.traits is not None
        if np.bincount(self._group).max() > MAX_GROUP:  # the public ones, whatever the strata
            raise DpdaskError(
                f"{self.dataset.origin}: a group may have at most {MAX_GROUP:,} people; "
                "cut them into more groups with --strata"
            )
        return TraitOrders(self.dataset.traits, self._group, self.scores, self.compute)

    def _seconds(self, features: int) -> float:
        matrix = self.dataset.matrix
        scoring = _SECONDS_A_VALUE * len(self._traits) / (1000 if matrix.max_count else 1)
        reading = READ_SECONDS_PER_VALUE * matrix.shape[1] * getattr(matrix, "reads_a_row", 1)
        return features * (reading + scoring * self.n_samples)

    def _runner(self, features: int) -> Runner:
        return self.dataset.runner(self.compute, self._seconds(features))

    def _task_size(self, runner: Runner, step: int) -> int:
        seconds = _CLUSTER_TASK_SECONDS if runner.is_distributed else _THREAD_TASK_SECONDS
        features = min(seconds / self._seconds(1), _MOST_PAIRS_A_TASK / len(self._traits))
        return step * max(1, int(features / step))


def _reduce(
    reduction: Reduction[Result],
    digest_size: int,
    excerpt: Excerpt,
    windows: Ints,
    *parts: TraitReader,
) -> tuple[Result | None, list[bytes]]:
    scanned = windows != LEFT_OUT
    if not scanned.any() and not digest_size:
        return None, []
    statistic, variance, digests = TraitReader.joined(parts).read(excerpt, digest_size)
    found = excerpt.features, windows, statistic, variance
    if not scanned.all():
        found = (
            excerpt.features[scanned],
            windows[scanned],
            statistic[:, scanned],
            variance[:, scanned],
        )
    return reduction(*found) if scanned.any() else None, digests


def _best_margins(
    margin: Margin, features: Ints, windows: Ints, statistic: Ints, variance: Ints
) -> tuple[Ints, Ints]:
    """The distinct windows, and the largest margin in each for each trait."""
    order = np.argsort(windows, kind="stable")
    starts = np.flatnonzero(np.diff(windows[order], prepend=LEFT_OUT))
    best = np.maximum.reduceat(margin.of(statistic, variance)[:, order], starts, axis=1)
    return windows[order[starts]], best


def _measure(excerpt: Excerpt, rows: Ints, traits: Ints, *parts: TraitReader) -> Ints:
    return TraitReader.joined(parts).measure(excerpt, rows, traits)


def _margins(trait: int, excerpt: Excerpt, margin: Margin, *parts: TraitReader) -> Ints:
    statistic, variance, _ = TraitReader.joined(parts).only(trait).read(excerpt)
    return margin.only(trait).of(statistic, variance)[0, np.argsort(excerpt.features)]
