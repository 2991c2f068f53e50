"""How often any of a discovery's bounds is above the truth.

Each population is a table whose rows are drawn with replacement, so the truth is exact.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from dpdask.compute.job import Job
from dpdask.inference.discovery import discover_pairs
from dpdask.inference.options import DiscoverOptions
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from dpdask.study.designs import DESIGNS
from workflows.scans import cell_scan
from workflows.tables import heading, percent, row

FEATURES, MAX_PAIRS = 24, 5


class Population(NamedTuple):
    people: np.ndarray
    genotypes: bool = True
    placed: bool = True


class Tally(NamedTuple):
    """Runs in which a bound on tau, on r² or on either was too high; and the bounds above 0."""

    tau: int
    r2: int
    either: int
    informative: float


def true_tau_and_r(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    both = np.column_stack([x, y])[~np.isnan(x + y)]
    kinds, counts = np.unique(both, axis=0, return_counts=True)
    concordance = np.sign(np.prod(kinds[:, None] - kinds, axis=2))
    r = np.corrcoef(both.T)[0, 1] if np.ptp(both, axis=0).all() else 0
    return counts @ concordance @ counts / len(x) ** 2, r


def tally(job: Job, population: Population, n: int, rho: float, runs: int) -> Tally:
    people, rng = population.people, np.random.default_rng(0)
    options = DiscoverOptions(threshold=0, rho=rho, max_pairs=MAX_PAIRS)
    d = people.shape[1]
    windows = np.arange(d) // 2 if population.placed else None
    truth = cache(lambda key: true_tau_and_r(*people.T[list(divmod(key, d))]))
    misses, informative = [], []
    for run in range(runs):
        data = cell_scan(job, people[rng.integers(len(people), size=n)], windows)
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


def coverage(job: Job, vcfs: list[str], runs: int = 200) -> None:
    dataset = Inputs(job).open(vcfs[0], InputOptions())
    values = dataset.values(np.arange(dataset.n_features)).T
    calls, rng = np.where(values < 0, np.float32(np.nan), values), np.random.default_rng(0)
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
