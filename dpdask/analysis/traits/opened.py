"""An opened input whose features are tested against traits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np

from dpdask.analysis.keys import alleles_key
from dpdask.analysis.opened import OpenedInput
from dpdask.analysis.requests import TraitRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.inference.traits.release import Variant
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.data.traits import Traits
from dpdask.io.inputs import Inputs
from dpdask.releases.traits.association import Stretch
from dpdask.scan.traits.scan import TraitScan
from dpdask.scan.traits.windows import extents

_NEED_SEX = "which are scanned only within sex; name its column in --sex"


@dataclass(frozen=True, kw_only=True)
class TraitInput(OpenedInput[TraitRequest]):
    """What `associate` and `inspect --trait` run on. A candidate is a feature with a trait."""

    window: int  # in bp

    @classmethod
    def open(cls, request: TraitRequest, inputs: Inputs, job: Job, window: int) -> Self:
        """Open the data, without the people who have nobody to be compared with."""
        dataset = inputs.open(request.data, request.input_options)
        if dataset.strata and (alone := dataset.strata.sizes == 1).any():
            dataset = dataset.keeping_groups(~alone, "being alone in a group")
        return cls(request, dataset, job, window=window)

    @property
    def traits(self) -> Traits:
        """The selected people's traits."""
        return cast(Traits, self.dataset.traits)

    @property
    def n_candidates(self) -> int:
        return len(self.traits.names) * self._scan.windows.n_features

    @property
    def uses_positions(self) -> bool:
        return not self._scan.windows.are_single

    @cached_property
    def stated_keys(self) -> tuple[str, ...]:
        return (alleles_key(self.dataset),)

    @property
    def holds_genotypes(self) -> bool:
        """Whether the values are counts of alleles.

        The format decides, because it is private that a table holds only 0, 1 and 2.
        """
        return isinstance(self.dataset.matrix, Genotypes)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The features that are not scanned, in words. It follows from public positions alone."""
        if count := self.dataset.n_features - self._scan.windows.n_features:
            return (f"{count:,} variant{'s' * (count > 1)} on X or Y, {_NEED_SEX}",)
        is_unplaced = isinstance(self.dataset.feature_names, Sites) and not self.uses_positions
        if is_unplaced and self.request.sex is None:
            return (f"any listed variants on X or Y, {_NEED_SEX}",)
        return ()

    def check(self) -> None:
        """Refuse an input with nothing to compare, and warn of variants that are not scanned."""
        origin, n = self.dataset.origin, self.dataset.n_samples
        if n < 2:
            raise DpdaskError(f"{origin}: too few samples: a scan needs at least 2, and has {n}")
        if not (scanned := self._scan.windows.n_features):
            raise DpdaskError(f"{origin}: all the selected variants are on X or Y, {_NEED_SEX}")
        if count := self.dataset.n_features - scanned + len(self._scan.made_constant):
            warn(f"{origin}: leaving out {count:,} of the variants, on X or Y, {_NEED_SEX}")

    def scan(self, checkpoints: Checkpoints) -> TraitScan:
        """The exact statistics of the candidates."""
        self._scan.checkpoints, self._scan.digests = checkpoints, self.wanted_digests(checkpoints)
        return self._scan

    def variants(self, features: Ints) -> list[Variant]:
        """The public name, place and alleles of some features."""
        dataset = self.dataset
        found = [
            Variant(name, None, None, *_alleles(dataset, feature))
            for name, feature in zip(dataset.names(features), features, strict=True)
        ]
        if places := dataset.places(features):
            found = [
                each._replace(chromosome=str(places.contigs[contig]), position=int(position))
                for each, contig, position in zip(found, *places[1:], strict=True)
            ]
        return found

    def stretches(self) -> list[Stretch]:
        """The part of each chromosome that is scanned."""
        if not self.uses_positions:
            return []
        ends = extents(self.dataset, sex_chromosomes=self._scan.sex_chromosomes)
        return [Stretch(chrom=name, start=start, end=end) for name, (start, end) in ends.items()]

    @cached_property
    def _scan(self) -> TraitScan:
        return TraitScan(self.dataset, self.job, self.window, self.request.sex is not None)


def _alleles(dataset: Dataset, feature: int) -> tuple[str | None, str | None]:
    """The counted allele and the other. With a list, the input's own may hang on one carrier."""
    named = dataset.listed or dataset.feature_names
    if not hasattr(named, "alleles"):
        return None, None
    row = feature if dataset.listed or dataset.rows is None else dataset.rows[feature]
    (alleles,) = named.alleles(np.array([row]))
    return ",".join(alleles[1:]) or None, next(iter(alleles), None)
