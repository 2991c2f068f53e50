"""A data set's features as a scan takes them: their ceilings, and blocks that are ready to score.

One read gives the ceilings, the ledger's hashes, and the packed calls of the features with the
highest ceilings. Those stay where they were read, so that gathering a stage reads nothing.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.tasks import Compute, Runner
from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import READ_SECONDS_PER_VALUE, Dataset
from dpdask.io.data.excerpts import Excerpt
from dpdask.kernels.pairs.base import Kernel
from dpdask.scan.digests import Digests
from dpdask.scan.pairs import tiles
from dpdask.scan.pairs.counting import Counting
from dpdask.scan.pairs.survey import Survey, Surveyor
from dpdask.support.packed import packed_width

_VALUES_PER_READ_TASK = 1 << 27
_BYTES_PER_FEATURE = 8  # of what else the driver holds, this much comes out of the kept calls


@dataclass
class BlockSet:
    """Features cut into blocks. Those scattered through the store are gathered only once."""

    name: str
    blocks: list[tiles.Block]
    held: dict[Runner, list[Any]] = field(default_factory=dict)

    @property
    def n_features(self) -> int:
        """How many features its blocks hold."""
        return sum(len(block.places) for block in self.blocks)


class _Kept(NamedTuple):
    """The packed calls that a survey kept in memory, and which features they are of."""

    runner: Runner
    excerpts: list[Any]  # held by that runner
    features: Ints  # in rising order
    excerpt_of: Ints  # for each of them

    def holding(self, features: Ints) -> list[Any] | None:
        """The excerpts that hold these features, unless one was not kept."""
        at = np.searchsorted(self.features, features)
        if at.max() == len(self.features) or (self.features[at] != features).any():
            return None
        return [self.excerpts[number] for number in np.unique(self.excerpt_of[at])]


@dataclass
class FeatureCache:
    """Surveys a data set's features once, cuts them into blocks, and keeps those prepared."""

    whole: Dataset
    kernel: Kernel
    features: Ints | Counting  # those that may be scanned
    compute: Compute
    tile_bytes: int
    checkpoints: Checkpoints
    digests: Digests | None = None  # if they are wanted
    among: Ints | None = None  # some of the data set's people
    _kept: _Kept | None = field(default=None, init=False)

    @cached_property
    def dataset(self) -> Dataset:
        """The data set with only the people who are scanned."""
        people = self.whole.people
        if self.among is None:
            return self.whole
        people = self.among if people is None else people[self.among]
        return replace(self.whole, people=people, strata=None, traits=None)  # it is only read

    @cached_property
    def ceilings(self) -> Ints:
        """The ceiling of each feature, and 0 for one that is never scanned."""
        name = f"ceilings, {self.kernel.scoring(self.dataset.n_samples).stored_name}"
        return self.checkpoints.remember(name, self._survey)

    def runner(self, seconds: float) -> Runner:
        """A runner that can read the data, for about this much work on one core."""
        return self.whole.runner(self.compute, seconds)

    def cut(self, name: str, features: Ints, places: Ints | Counting) -> BlockSet:
        """Cut features into blocks of a tile's size. Checkpoints know the blocks by `name`."""
        cost = self.kernel.cost(self.dataset.n_samples)
        size = tiles.block_size(cost, len(features), self.tile_bytes)
        excerpts = self.dataset.excerpts(features, size)
        return BlockSet(f"{name} by {size}", [tiles.Block(p, places[p.features]) for p in excerpts])

    def hold(self, cut: BlockSet, runner: Runner) -> Iterator[tuple[tiles.Block, Any]]:
        """Each block with its prepared form, or with None if its tiles had better read it."""
        if runner not in cut.held:
            cut.held[runner] = [self._gather(block.excerpt, runner) for block in cut.blocks]
        return zip(cut.blocks, cut.held[runner], strict=True)

    def _gather(self, excerpt: Excerpt, runner: Runner) -> Any:
        within_reach = self._kept and self._kept.runner.is_distributed == runner.is_distributed
        if self._kept and within_reach and (kept := self._kept.holding(excerpt.features)):
            return runner.hold(partial(_load_kept, self.kernel, excerpt.features), *kept)
        extent = int(excerpt.rows[-1] - max(0, excerpt.rows[0]))
        scattered = excerpt.matrix.url and extent > 4 * max(
            len(excerpt.rows), excerpt.matrix.chunk_length
        )
        return runner.hold(partial(tiles.load, self.kernel), excerpt) if scattered else None

    def _excerpts(self, size: int) -> Iterator[Excerpt]:
        """The features in storage order. Where that is their own, few are listed at a time."""
        step = size if self.whole.rows is None else len(self.features)
        for start in range(0, len(self.features), step):
            yield from self.whole.excerpts(self.features[start : start + step], size)

    def _survey(self) -> Ints:
        whole, n = self.whole, self.dataset.n_samples
        everything = len(self.features) == whole.n_features
        digests = self.digests if self.digests and not self.digests.found and everything else None
        step = whole.digest_size if digests else whole.matrix.chunk_length
        stored = whole.matrix.shape[1]
        size = step * max(1, _VALUES_PER_READ_TASK // (step * stored))
        excerpts, to_survey = itertools.tee(self._excerpts(size))
        room = max(self.tile_bytes - _BYTES_PER_FEATURE * whole.n_features, self.tile_bytes // 8)
        share = room / (packed_width(n) * len(self.features))
        surveyor = Surveyor(self.kernel, self.among, step if digests else 0, share)

        runner = self.runner(READ_SECONDS_PER_VALUE * len(self.features) * stored)
        # Each is started only as the runner's window reaches it.
        held, surveys = itertools.tee(runner.hold(surveyor, excerpt) for excerpt in to_survey)
        activity, total = "reading features", -(-len(self.features) // size)
        results = runner.map(Survey.without_calls, zip(held), activity=activity, total=total)
        # At ten million features, the width of these is much of the driver's memory.
        denominator = self.kernel.scoring(n).denominator
        ceilings: Array = np.zeros(whole.n_features, np.int32 if denominator < 2**31 else np.int64)
        hashes, calls, kept = [], [], []
        for excerpt, survey, whole_survey in zip(excerpts, results, surveys, strict=True):
            ceilings[excerpt.features] = survey.ceilings
            hashes += survey.digests
            kept.append(excerpt.features[survey.is_kept])
            calls.append(runner.hold(attrgetter("kept"), whole_survey))  # the rest can go
        features = np.concatenate(kept)
        order, numbers = np.argsort(features), np.repeat(range(len(kept)), list(map(len, kept)))
        self._kept = _Kept(runner, calls, features[order], numbers[order])
        if digests:
            digests.found = hashes
        return ceilings


def _load_kept(kernel: Kernel, features: Ints, *kept: Excerpt) -> Array:
    """Kept excerpts and blocks both have their features in storage order."""
    return tiles.load(kernel, Excerpt.joined([p.only(np.isin(p.features, features)) for p in kept]))
