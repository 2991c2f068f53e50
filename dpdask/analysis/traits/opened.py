"""An opened input whose features are tested against traits."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from dpdask.analysis.facts import NEED_SEX, sex_chromosomes, stretches, unplaced_on_sex_chromosomes
from dpdask.analysis.keys import alleles_key, fingerprint
from dpdask.analysis.opened import OpenedInput
from dpdask.analysis.traits.derived import Derivation, open_derived
from dpdask.analysis.traits.outlook import warn_of_adjustment
from dpdask.analysis.traits.requests import TraitRequest
from dpdask.compute.checkpoints import Checkpoints, digest_of_arrays
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.data.dataset import FeatureNames
from dpdask.io.data.excerpts import ABSENT
from dpdask.io.data.traits import Adjustment, Traits
from dpdask.io.inputs import Inputs
from dpdask.io.selection.variants.listed import ListedNames
from dpdask.releases.traits.records import Stretch
from dpdask.scan.traits.progress import saved_digests
from dpdask.scan.traits.scan import TraitScan


@dataclass(frozen=True, kw_only=True)
class TraitInput(OpenedInput[TraitRequest]):
    """What `associate` and `inspect --trait` run on. A candidate is a feature with a trait."""

    states_sites = True
    saves_as_it_reads = True

    window: int  # in bp
    derivation: Derivation | None = None  # with scores, only `_summed` has their values
    _with_sums: list["TraitInput"] = field(default_factory=list, init=False)  # once it is made

    @classmethod
    def open(cls, request: TraitRequest, inputs: Inputs, job: Job, window: int) -> Self:
        """Open the data, without the people who have nobody to be compared with."""
        dataset, derivation = open_derived(request, inputs)
        if dataset.strata and (alone := dataset.strata.sizes == 1).any():
            dataset = dataset.keeping_groups(~alone, "being alone in a group")
        return cls(request, dataset, job, window=window, derivation=derivation)

    @property
    def traits(self) -> Traits:
        """The selected people's traits."""
        return cast(Traits, self.dataset.traits)

    @property
    def n_candidates(self) -> int:
        return len(self.traits.names) * self.n_scanned

    @property
    def n_scanned(self) -> int:
        return self._scan.windows.n_features

    @property
    def n_windows(self) -> int:
        """How many windows the scanned features lie in."""
        return self._scan.windows.count

    @property
    def uses_positions(self) -> bool:
        return not self._scan.windows.are_single

    @cached_property
    def stated_keys(self) -> tuple[str, ...]:
        return (alleles_key(self.dataset),)

    def check(self) -> None:
        """Refuse an input with nothing to compare, and warn of what would be lost."""
        origin, n = self.dataset.origin, self.dataset.n_samples
        if n < 2:
            raise DpdaskError(f"{origin}: too few samples: a scan needs at least 2, and has {n}")
        if count := self.dataset.n_features - self.n_scanned + len(self._counted_as_absent):
            where = f"on {sex_chromosomes(self.dataset)}, {NEED_SEX}"
            if not self.n_scanned:
                raise DpdaskError(f"{origin}: all the selected variants are {where}")
            warn(f"{origin}: leaving out {count:,} of the variants, {where}")
        warn_of_adjustment(self.dataset, self.request)
        if self.derivation:
            self.derivation.warn_of_failed_calls(self.dataset, self.job)

    def features(self, keys: Ints) -> Ints:
        return keys[:, None]

    def digest(self, feature_names: FeatureNames | None = None) -> str:
        if self.derivation:
            return self._summed(Checkpoints()).digest(feature_names)
        return super().digest(feature_names)

    def hash_ahead(self, checkpoints: Checkpoints) -> None:
        self.digests.found = saved_digests(self._summed(checkpoints).dataset, self.job, checkpoints)

    def statistics(self, checkpoints: Checkpoints) -> TraitScan:
        if self.derivation:
            summed = self._summed(checkpoints)
            if self.derivation.covariates:  # the outline was taken before they had values
                covariates = cast(Adjustment, summed.traits.adjustment).covariates
                checkpoints = checkpoints.marked(f"covariates {digest_of_arrays(covariates)}")
            return summed.statistics(checkpoints)
        scan = self._scan
        if self.n_scanned < self.dataset.n_features or len(self._counted_as_absent):
            left_out = fingerprint([self.n_scanned, self._counted_as_absent.tolist()])
            checkpoints = checkpoints.marked(f"without sex chromosomes {left_out}")
        scan.checkpoints = checkpoints
        scan.digests = self.wanted_digests(checkpoints) if scan.dataset is self.dataset else None
        return scan

    def stretches(self) -> tuple[Stretch, ...]:
        """The part of each chromosome that is scanned."""
        return stretches(self.dataset, within_sex=self.request.sex is not None)

    def _summed(self, checkpoints: Checkpoints) -> "TraitInput":
        """The same input with its scores' values. They take a read, which a dry run is spared."""
        if self.derivation and not self._with_sums:
            dataset = self.derivation.summed(self.dataset, self.job, checkpoints)
            self._with_sums.append(replace(self, dataset=dataset, derivation=None))
        return self._with_sums[0] if self.derivation else self

    @cached_property
    def _counted_as_absent(self) -> Ints:
        if self.request.sex is None:
            return unplaced_on_sex_chromosomes(self.dataset)
        return np.empty(0, np.int64)

    @cached_property
    def _scan(self) -> TraitScan:
        dataset = self.dataset
        if len(self._counted_as_absent):
            dataset = replace(dataset, rows=(rows := np.array(dataset.rows)))
            rows[self._counted_as_absent] = ABSENT
        return TraitScan(dataset, self.job, self.window, self.request.sex is not None)


class ListedInput(TraitInput):
    """What `lookup` runs on. Its release repeats the list's effects, so a ledger counts them."""

    @cached_property
    def stated_keys(self) -> tuple[str, ...]:
        listed = self.dataset.listed
        published = listed.published_fingerprint if isinstance(listed, ListedNames) else ""
        return (*super().stated_keys, published)
