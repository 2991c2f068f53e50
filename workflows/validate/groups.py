"""`--strata`: what it removes and keeps on real genotypes, and each method's level under it."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dpdask
from dpdask.compute.job import Job
from dpdask.inference.pairs.discovery import discover_pairs
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.methods import gather_evidence
from dpdask.inference.pairs.relevance_options import METHODS, RelevanceOptions
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from dpdask.releases.pairs.discovery import Finding
from workflows.scans import cell_scan
from workflows.tables import heading, percent, row
from workflows.validate.cohorts import PLANTED_R2, linked_counts, planted_name, write_vcf

PLANTED = (0.1, 0.15, 0.25, 0.35, 0.45)
_ALPHA = 0.05


def ancestry(job: Job, files: list[str], runs: int = 10) -> None:
    """Pairs between chromosomes. The last file has the column `super_pop`."""
    *vcfs, labels = files
    dpdask.convert(vcfs, real := job.scratch("real.zarr"))
    ids = Inputs(job).open(real, InputOptions()).selected_ids
    _write_planted(planted := Path(job.scratch("planted.vcf")), ids)
    dpdask.convert([planted, *vcfs], both := job.scratch("planted.zarr"))
    groupings: dict[str, dict[str, Any]] = {"pooled": {}}
    groupings["super_pop"] = {"labels": labels, "strata": "super_pop"}

    def passing(store: str, measure: str, by: str) -> list[list[Finding]]:
        question = {"threshold": 0.1, "rho": 1, "inter_chromosome": True, **groupings[by]}
        found = (dpdask.discover(store, measure=measure, seed=s, **question) for s in range(runs))
        return [[each for each in run.findings if each.reject] for run in found]

    heading("groups", "largest tau, exact", "its r²", "pairs that pass on tau", "on r²")
    for by, grouping in groupings.items():
        (top,) = dpdask.inspect(real, inter_chromosome=True, top=1, **grouping).top
        counts = ([len(run) for run in passing(real, measure, by)] for measure in ("tau", "r2"))
        spans = (f"{min(each)} to {max(each)}" if any(each) else "0" for each in counts)
        row(by, f"{abs(top.value):.3f}", f"{top.r2:.3f}", *spans)

    pairs = [(planted_name(each, 0), planted_name(each, 1)) for each in PLANTED]
    heading("measure", *(f"{each:.0%}" for each in PLANTED), "other pairs")
    for measure in ("tau", "r2"):
        passed = Counter((f.a, f.b) for run in passing(both, measure, "super_pop") for f in run)
        row(measure, *[passed.pop(pair, 0) for pair in pairs], passed.total())


def _write_planted(path: Path, ids: list[str]) -> None:
    """Each pair has one end on chromosome 1, and the other on chromosome 2."""
    rng = np.random.default_rng(0)
    pairs = [linked_counts(rng, np.full(len(ids), each), PLANTED_R2**0.5) for each in PLANTED]
    variants = (
        (str(end + 1), (number + 1) * 10**6, planted_name(frequency, end), counts[end])
        for end in (0, 1)
        for number, (frequency, counts) in enumerate(zip(PLANTED, pairs, strict=True))
    )
    write_vcf(path, ids, variants)


class Mixture(NamedTuple):
    """Groups whose means differ, so that all features are dependent when pooled."""

    sizes: tuple[int, ...]
    sample: Callable[[np.random.Generator, np.ndarray], np.ndarray]  # from each person's group
    tau: float  # the largest within groups
    genotypes: bool = False


def unlinked_counts(sizes: tuple[int, ...]) -> Mixture:
    def sample(rng: np.random.Generator, groups: np.ndarray) -> np.ndarray:
        frequencies = np.linspace(0.1, 0.9, len(sizes))[groups, None]
        return 1.0 * rng.binomial(2, frequencies, (len(groups), 6))

    return Mixture(sizes, sample, 0, genotypes=True)


def shifted_normals(sizes: tuple[int, ...], d: int, taus: float | tuple[float, ...]) -> Mixture:
    """Within a group, all pairs have that group's tau."""
    own = np.broadcast_to(taus, len(sizes))

    def sample(rng: np.random.Generator, groups: np.ndarray) -> np.ndarray:
        r = np.sin(np.pi / 2 * own)[groups, None]
        shared, separate = rng.normal(size=(len(groups), 1)), rng.normal(size=(len(groups), d))
        means = np.linspace(0, 6, len(sizes))[groups, None]
        return means + np.sqrt(r) * shared + np.sqrt(1 - r) * separate

    return Mixture(sizes, sample, float(np.average(own, weights=sizes)))


def rejections(job: Job, mixture: Mixture, rho: float, runs: int, grouped: bool) -> np.ndarray:
    """For each of METHODS and then `discover`, the runs that reject the tau within groups."""
    rng, question = np.random.default_rng(0), {"threshold": mixture.tau, "rho": rho}
    groups = rng.permutation(np.repeat(np.arange(len(mixture.sizes)), mixture.sizes))
    tests = [RelevanceOptions(method=method, **question) for method in METHODS]
    discovery, at = DiscoverOptions(max_pairs=1, **question), np.array([mixture.tau])
    rejected = []
    for run in range(runs):
        data = cell_scan(job, mixture.sample(rng, groups), groups=groups if grouped else None)
        budget = partial(Budget, rho, discovery.delta, SeededNoise(run))
        pvalues = [gather_evidence(data.pairs, test, budget()).pvalues(at)[0] for test in tests]
        (pair,) = discover_pairs(data, discovery, budget(), genotypes=mixture.genotypes)
        rejected.append([*np.less_equal(pvalues, _ALPHA), pair.statistic.reject])
    return np.sum(rejected, axis=0)


def group_level(job: Job, files: list[str], runs: int = 500) -> None:
    uneven, many = (600, 300, 100), (25,) * 40
    cases = [
        ("unlinked counts", "600, 300, 100", unlinked_counts(uneven), 1),
        ("unlinked counts", "40 of 25", unlinked_counts(many), 100),
        ("independent normals", "600, 300, 100", shifted_normals(uneven, 6, 0), 1),
        ("one pair", "600, 300, 100", shifted_normals(uneven, 2, 0.5), 1),
        ("one pair", "40 of 25", shifted_normals(many, 2, 0.5), 100),
        ("one pair, uneven tau", "600, 300, 100", shifted_normals(uneven, 2, (0.2, 0.6, 0.9)), 100),
    ]
    methods = (f"`{method}`" for method in (*METHODS, "discover"))
    heading("population", "groups", "tau", "ρ", "pooled", *methods)
    for name, sizes, mixture, rho in cases:
        pooled = rejections(job, mixture, rho, few := max(1, runs // 25), grouped=False).min() / few
        within = (percent(count, runs) for count in rejections(job, mixture, rho, runs, True))
        row(name, sizes, f"{mixture.tau:.2g}", rho, f"{pooled:.0%}", *within)
