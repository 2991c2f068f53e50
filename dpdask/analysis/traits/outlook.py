"""How an adjustment is likely to go, before anything is spent. It is for the custodian alone.

It takes exact counts, so it only warns: whether a run goes ahead never depends on it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpdask.errors import warn
from dpdask.exact import Ints
from dpdask.inference.question import Question
from dpdask.io.data.dataset import Dataset
from dpdask.study.traits.draws import Cohort
from dpdask.study.traits.strata import PrivateStrata


class Outlook(NamedTuple):
    """One fit of one trait."""

    trait: str
    group: str | None  # if each group is fitted apart
    cohort: Cohort  # the people who have the trait and are in a stratum
    strata: PrivateStrata

    def __str__(self) -> str:
        return self.trait if self.group is None else f"{self.trait} in {self.group}"


def stratum_of(dataset: Dataset) -> Ints | None:
    """Each person's private stratum before any bands, or −1. None if there are no such strata."""
    if not (adjustment := dataset.traits and dataset.traits.adjustment):
        return None
    strata = dataset.strata
    return adjustment.strata(strata.group if strata else np.zeros(dataset.n_samples, np.int64))


def outlooks(dataset: Dataset, rho: float, *, each_group: bool = False) -> list[Outlook]:
    """Those of the fits that have people to compare, the noisiest first."""
    traits, stratum = dataset.traits, stratum_of(dataset)
    if not (traits and traits.adjustment) or stratum is None:
        return []
    sizes = len(traits.adjustment.names), len(traits.names), all(traits.binary)
    found = []
    for group, members in _fitted_together(dataset, each_group):
        strata, counted = PrivateStrata(len(members), *sizes), members[stratum[members] >= 0]
        for name, binary, values in zip(traits.names, traits.binary, traits.values, strict=True):
            cohort = Cohort.of(values[counted], binary)
            if cohort.can_be_compared:
                found.append(Outlook(name, group, cohort, strata))
    return sorted(found, key=lambda each: -each.strata.factor(rho, each.cohort))


def warn_of_adjustment(dataset: Dataset, question: object) -> None:
    """Warn if most people would count for nothing, or if the fit would be noisy."""
    if (stratum := stratum_of(dataset)) is None:
        return
    sizes = np.bincount(stratum[stratum >= 0])
    lacking, alone = len(stratum) - sizes.sum(), (sizes == 1).sum()
    if 2 * (lacking + alone) > len(stratum):
        warn(
            f"{dataset.origin}: most of the {len(stratum):,} people are compared with nobody: "
            f"{lacking:,} lack a private label or a covariate, and {alone:,} are alone with their "
            "labels; match on fewer or wider ones, and give numbers to --covariates"
        )
    if isinstance(question, Question):
        fits = outlooks(dataset, question.zcdp, each_group=getattr(question, "each_group", False))
        shortfalls = ((each, each.strata.shortfall(question.zcdp, each.cohort)) for each in fits)
        if worst := next((f"{fit}: {why}" for fit, why in shortfalls if why), None):
            warn(worst)


def _fitted_together(dataset: Dataset, each_group: bool) -> Iterator[tuple[str | None, Ints]]:
    if not (each_group and dataset.strata):
        yield None, np.arange(dataset.n_samples)
        return
    for number, name in enumerate(dataset.strata.names):
        yield name, np.flatnonzero(dataset.strata.group == number)
