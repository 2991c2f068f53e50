"""The traits' orders, made on the driver a trait at a time and kept where the tasks run."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from dpdask.compute.tasks import Compute, Runner
from dpdask.exact import Floats, Ints, RiskScores
from dpdask.io.data.traits import Traits, renumbered
from dpdask.kernels.traits.chains import in_bands, in_basis
from dpdask.kernels.traits.order import TraitOrder, order_by_trait, order_in_strata
from dpdask.scan.traits.reading import TraitReader

_PLACES_A_PART = 1 << 23  # a part is copied as it is sent, so it must be small beside the whole


class TraitOrders:
    """Within public groups, or within private strata and any bands of the `scores`."""

    def __init__(
        self, traits: Traits, group: Ints, scores: RiskScores | None, compute: Compute
    ) -> None:
        self._traits, self._group, self._scores, self._compute = traits, group, scores, compute
        self.group = None if traits.adjustment else group  # as `TraitReader` takes it
        self._runner: Runner | None = None
        self._of_no_trait: Any = None
        self._parts: dict[int, Any] = {}  # by trait

    def order(self, trait: int) -> TraitOrder:
        """One trait's, which is not kept."""
        values = self._traits.values[trait]
        if self.group is not None:
            return order_by_trait(values, self.group)
        if self._scores is None:
            return order_in_strata(values, self._stratum)
        banded = in_bands(self._stratum, self._points, self._scores.weights[trait])
        return order_in_strata(values, renumbered(banded))

    def held(self, runner: Runner, traits: Iterable[int]) -> list[Any]:
        """Arguments for a task, which `TraitReader.joined` makes a reader of these traits from."""
        if runner is not self._runner:  # two copies would not fit
            self._runner, self._parts = runner, {}
            self._of_no_trait = runner.hold(TraitReader, self.group, {})
        wanted = sorted(set(traits))
        self._hold(runner, [trait for trait in wanted if trait not in self._parts])
        parts = {id(part): part for part in map(self._parts.__getitem__, wanted)}
        return [self._of_no_trait, *parts.values()]

    def _hold(self, runner: Runner, traits: Sequence[int]) -> None:
        if not traits:
            return
        orders = self._compute.local_runner().map(
            self.order, zip(traits), activity="ordering people", total=len(traits)
        )
        numbered, size = zip(traits, orders, strict=True), _PLACES_A_PART // len(self._group) + 1
        while some := dict(itertools.islice(numbered, size)):
            self._parts |= dict.fromkeys(some, runner.hold(_same, TraitReader(None, some)))

    @cached_property
    def _stratum(self) -> Ints:
        assert self._traits.adjustment
        return self._traits.adjustment.strata(self._group)

    @cached_property
    def _points(self) -> Floats:
        assert self._traits.adjustment
        assert self._scores
        return in_basis(self._traits.adjustment.covariates, self._scores.basis)


def _same(part: TraitReader) -> TraitReader:
    return part
