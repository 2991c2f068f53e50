"""The product's own scans on small tables in memory, for thousands of runs."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dpdask.analysis.facts import numbered_groups, stated_groups
from dpdask.compute.job import Job
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.inference.traits.release import release_association, release_lookup
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites, diploid_calls
from dpdask.io.data.matrices import from_array, numbered
from dpdask.io.data.strata import GIVEN_LABELS, Strata
from dpdask.io.data.traits import Adjustment, Traits
from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.options import StatisticOptions
from dpdask.privacy.noise import Noise
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.lookup import Lookup
from dpdask.releases.traits.records import Trait
from dpdask.scan.pairs.cell_scan import CellScan
from dpdask.scan.pairs.cells import PairCells, WindowCells
from dpdask.scan.pairs.rule import Pairs
from dpdask.scan.pairs.scan import PairScan
from dpdask.scan.traits.scan import TraitScan


def pair_scan(
    job: Job,
    table: np.ndarray,
    positions: np.ndarray | None = None,
    groups: np.ndarray | None = None,
    kernel: Kernel | None = None,
) -> PairScan:
    """`groups` numbers each person's group from 0. The kernel is Kendall's unless one is given."""
    dataset = from_array(table)
    if groups is not None:
        names = tuple(map(str, range(groups.max() + 1)))
        dataset = replace(dataset, strata=Strata((GIVEN_LABELS,), names, groups))
    kernel = kernel or StatisticOptions().make_kernel(dataset.matrix.max_count)
    return PairScan(dataset, kernel, _pairs(table, positions), job)


def cell_scan(
    job: Job,
    table: np.ndarray,
    windows: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> CellScan:
    """`windows` numbers each feature's window. Without it, each pair is a cell."""
    pairs = _pairs(table, windows)
    cells = PairCells(pairs) if windows is None else WindowCells(pairs, 1)
    return CellScan(pair_scan(job, table, windows, groups), cells)


def trait_scan(
    job: Job, counts: np.ndarray, trait: np.ndarray, group: np.ndarray | None = None
) -> TraitScan:
    """Of people × variants, with NaN for missing. No variant's window touches another's."""
    n, d = counts.shape
    calls = diploid_calls(np.nan_to_num(counts.T, nan=-1).astype(np.int8, order="C"))
    sites = Sites(["1"], np.zeros(d, int), 2 * np.arange(d), None, np.tile(["A", "G"], (d, 1)))
    dataset = Dataset("a cohort", Genotypes(None, calls, d), sites, numbered(n))
    if group is not None:
        dataset = replace(dataset, strata=Strata.of_labels(("",), [(str(g),) for g in group]))
    return with_trait(TraitScan(dataset, job, 1, sex_chromosomes=False), trait)


def with_trait(scan: TraitScan, trait: np.ndarray, binary: bool = False) -> TraitScan:
    """The same genotypes and groups, against another trait, or a row for each of several."""
    values = np.atleast_2d(trait).astype(float)
    traits = Traits(tuple(map(str, range(len(values)))), (binary,) * len(values), values)
    return replace(scan, dataset=replace(scan.dataset, traits=traits))


def adjusted(scan: TraitScan, covariates: np.ndarray, labels: np.ndarray | int = 0) -> TraitScan:
    """The same with covariates × people, and private labels from 0. A missing label is −1."""
    labels = np.broadcast_to(labels, scan.n_samples).astype(np.int64)
    adjustment = Adjustment(labels, tuple(numbered(len(covariates))), covariates)
    traits = replace(scan.dataset.traits, adjustment=adjustment)
    return replace(scan, dataset=replace(scan.dataset, traits=traits))


def associate(
    scan: TraitScan, question: AssociateOptions, noise: Noise, *, genotypes: bool = True
) -> Association:
    """The release of `associate`, whose variants are named by their numbers."""
    return release_association(scan, question, trait_facts(scan, genotypes), noise)


def look_up(scan: TraitScan, question: LookupOptions, noise: Noise) -> Lookup:
    """The same for `lookup`, of all the variants."""
    return release_lookup(scan, question, trait_facts(scan), noise)


def trait_facts(scan: TraitScan, genotypes: bool = True) -> PublicFacts:
    dataset, traits = scan.dataset, scan.dataset.traits
    declared = zip(traits.names, traits.binary, strict=True)
    return PublicFacts(
        dataset.n_features,
        lambda features: [(str(each),) for each in features],
        {},
        (),
        stated_groups(dataset.strata),
        are_counts=genotypes,
        numbered_groups=numbered_groups(dataset.strata) if dataset.strata else (),
        traits=tuple(Trait.declared(*each, has_effects=genotypes) for each in declared),
    )


def _pairs(table: np.ndarray, positions: np.ndarray | None) -> Pairs:
    return Pairs(np.arange(table.shape[1]) if positions is None else positions)


def remembering(scan: PairScan | CellScan | TraitScan) -> Any:
    """The same scan, which works out each answer once. Answers are exact, so none can differ."""
    return _Remembering(scan)


class _Remembering:
    def __init__(self, scan: object) -> None:
        self._scan = scan

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._scan, name)
        setattr(self, name, _once(found) if callable(found) else _wrapped(found))
        return getattr(self, name)


def _wrapped(answer: object) -> Any:
    if isinstance(answer, Iterator):
        return list(answer)
    is_scan = isinstance(answer, PairScan | CellScan | WindowCells)
    return _Remembering(answer) if is_scan else answer


def _once(method: Callable[..., Any]) -> Callable[..., Any]:
    answers: dict[Hashable, Any] = {}

    def remembered(*arguments: Any) -> Any:
        if any(map(callable, arguments)):  # a split draws afresh
            return method(*arguments)
        key = tuple(map(_hashable, arguments))
        if key not in answers:
            answers[key] = _wrapped(method(*arguments))
        return answers[key]

    return remembered


def _hashable(argument: Any) -> Hashable:
    if isinstance(argument, np.ndarray):
        return argument.tobytes()
    return tuple(argument) if isinstance(argument, list) else argument
