"""How often any of a discovery's bounds is above the truth.

Each population is a table whose rows are drawn with replacement, so the truth is exact. Where it
has groups, each person is replaced by one of their own group.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from dpdask.compute.job import Job
from dpdask.inference.pairs.discovery import discover_pairs
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.io.data.dataset import Dataset
from dpdask.io.inputs import Inputs
from dpdask.io.options import GroupedInputOptions, InputOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from dpdask.study.pairs.designs import DESIGNS
from workflows.scans import cell_scan
from workflows.tables import heading, percent, row

FEATURES, MAX_PAIRS = 24, 5


class Population(NamedTuple):
    people: np.ndarray
    genotypes: bool = True
    placed: bool = True
    groups: np.ndarray | None = None  # each row's, numbered from 0


class Tally(NamedTuple):
    """Runs in which a bound on tau, on r² or on either was too high; and the bounds above 0."""

    tau: int
    r2: int
    either: int
    informative: float


def true_tau_and_r(
    x: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None
) -> tuple[float, float]:
    """From the means over two people drawn from one group. A group weighs by its size."""
    groups = np.zeros(len(x), int) if groups is None else groups
    means = np.zeros(4)
    for group, size in enumerate(np.bincount(groups)):
        both = np.column_stack([x, y])[~np.isnan(x + y) & (groups == group)]
        kinds, counts = np.unique(both, axis=0, return_counts=True)
        dx, dy = (np.subtract.outer(each, each) for each in kinds.T)
        forms = np.array([np.sign(dx * dy), dx * dy, dx**2, dy**2], float)
        means += forms @ counts @ counts / (size * len(x))
    tau, xy, xx, yy = means
    return tau, xy / np.sqrt(xx * yy) if xx * yy else 0


def resample(
    population: Population, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray | None]:
    """n people and their groups. With groups, n is a multiple of the population's size."""
    people, groups = population.people, population.groups
    if groups is None:
        return people[rng.integers(len(people), size=n)], None
    sizes, drawn = np.bincount(groups), np.tile(groups, n // len(people))
    places = (np.cumsum(sizes) - sizes)[drawn] + rng.integers(sizes[drawn])
    return people[np.argsort(groups, kind="stable")[places]], drawn


def tally(
    job: Job, population: Population, n: int, rho: float, runs: int, measure: str = "tau"
) -> Tally:
    people, rng = population.people, np.random.default_rng(0)
    options = DiscoverOptions(threshold=0, rho=rho, max_pairs=MAX_PAIRS, measure=measure)
    d = people.shape[1]
    windows = np.arange(d) // 2 if population.placed else None
    truth = cache(lambda key: true_tau_and_r(*people.T[list(divmod(key, d))], population.groups))
    misses, informative = [], []
    for run in range(runs):
        table, groups = resample(population, n, rng)
        data = cell_scan(job, table, windows, groups)
        budget = Budget(rho, options.delta, SeededNoise(run))
        found = discover_pairs(data, options, budget, genotypes=population.genotypes)
        # A bound above 0 also vouches for the sign.
        true = np.maximum([pair.sign * np.array(truth(pair.key)) for pair in found], 0) ** [1, 2]
        lower = np.array([(p.statistic.lower, p.r2.lower if p.r2 else 0) for p in found])
        misses.append((lower > true).any(axis=0))
        informative.extend(lower[:, 0] > 0)
    tau, r2 = np.sum(misses, axis=0)
    return Tally(tau, r2, np.any(misses, axis=1).sum(), float(np.mean(informative)))


def with_missing(people: np.ndarray, share: float) -> np.ndarray:
    return np.where(np.random.default_rng(1).random(people.shape) < share, np.nan, people)


def linked_variants(calls: np.ndarray, least: float, most: float) -> np.ndarray:
    """Of the variants in a range of minor allele frequency, the run with the strongest LD."""
    minor = 0.5 - np.abs(np.nanmean(calls, axis=0) / 2 - 0.5)
    kept = calls[:, (least <= minor) & (minor <= most)]
    runs = [kept[:, at : at + FEATURES] for at in range(0, kept.shape[1] - FEATURES, FEATURES)]
    return max(runs, key=lambda run: np.square(np.corrcoef(np.nan_to_num(run).T)).sum())


def calls_of(dataset: Dataset) -> np.ndarray:
    values = dataset.values(np.arange(dataset.n_features)).T
    return np.where(values < 0, np.float32(np.nan), values)


def coverage(job: Job, vcfs: list[str], runs: int = 200) -> None:
    calls, rng = calls_of(Inputs(job).open(vcfs[0], InputOptions())), np.random.default_rng(0)
    common, rare = linked_variants(calls, 0.1, 0.5), linked_variants(calls, 0.002, 0.02)
    continuous = Population(DESIGNS["F1"](rng, 600, 12), genotypes=False, placed=False)
    cases = [
        ("common variants", Population(common), 2504, 1),
        ("common variants", Population(common), 100, 100),
        ("rare variants", Population(rare), 2504, 100),
        ("rare variants", Population(rare), 20_000, 1),
        ("20% missing", Population(with_missing(common, 0.2)), 2504, 1),
        ("unlinked, no positions", Population(rng.permuted(common, axis=0), placed=False), 500, 1),
        ("continuous", continuous, 1000, 1),
        ("continuous", continuous, 60, 100),
    ]
    heading("population", "n", "ρ", "bounds above 0", "tau", "r²", "either")
    for name, population, n, rho in cases:
        *missed, informative = tally(job, population, n, rho, runs)
        texts = [percent(int(count), runs) for count in missed]
        shown = texts if population.genotypes else [texts[0], "", ""]
        row(name, n, rho, f"{informative:.0%}", *shown)


def ancestry_variants(calls: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """In each of some even stretches, the variant whose frequency differs most between groups."""
    means = [np.nanmean(calls[groups == group], axis=0) for group in np.unique(groups)]
    stretches = np.array_split(np.arange(calls.shape[1]), FEATURES)
    return calls[:, [each[np.var(means, axis=0)[each].argmax()] for each in stretches]]


def group_coverage(job: Job, files: list[str], runs: int = 200) -> None:
    """The last file has the columns `super_pop` and `pop`."""
    inputs, groups = Inputs(job), {}
    for column in ("super_pop", "pop"):
        dataset = inputs.open(files[0], GroupedInputOptions(labels=files[-1], strata=column))
        assert dataset.strata
        groups[column] = dataset.strata.group
    calls = calls_of(dataset)
    common, rare = linked_variants(calls, 0.1, 0.5), linked_variants(calls, 0.002, 0.02)
    cases = [
        ("common variants", common, "super_pop", 1),
        ("common variants", common, "pop", 1),
        ("common variants", common, "pop", 100),
        ("rare variants", rare, "super_pop", 100),
        ("20% missing", with_missing(common, 0.2), "super_pop", 1),
        ("markers of ancestry", ancestry_variants(calls, groups["super_pop"]), "super_pop", 1),
    ]
    measures = "tau", "under `--measure r2`: tau", "r²"
    heading("population", "groups", "ρ", "bounds above 0", *measures)
    for name, people, column, rho in cases:
        population = Population(people, groups=groups[column])
        tau, r2 = (tally(job, population, len(people), rho, runs, m) for m in ("tau", "r2"))
        missed = (percent(int(count), runs) for count in (tau.tau, r2.tau, r2.r2))
        row(name, column, rho, f"{tau.informative:.0%}", *missed)
