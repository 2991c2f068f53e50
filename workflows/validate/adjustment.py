"""`associate --covariates`: its level and its power, beside a regression without privacy."""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special

from dpdask.compute.job import Job
from dpdask.exact import RiskScores
from dpdask.inference.traits import adjusting
from dpdask.inference.traits.estimates import critical_z
from dpdask.inference.traits.fit import fit_scores
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.privacy.noise import SeededNoise
from dpdask.releases.traits.association import Association
from dpdask.scan.traits.scan import TraitScan
from workflows.scans import adjusted, associate, look_up, trait_scan, with_trait
from workflows.tables import heading, percent, row
from workflows.validate.admixed import AWKWARD, TRAITS, Design, admixed, disease, markers, normal

ALPHA = 0.05


class Level(NamedTuple):
    """What some runs on traits without a locus gave."""

    false_runs: int
    factor: float  # the median λ


def _release(
    scan: TraitScan, design: Design, trait: np.ndarray, rho: float, seed: int
) -> Association:
    """With k = 20."""
    scan = adjusted(with_trait(scan, trait, trait.dtype == bool), design.covariates, design.labels)
    return associate(scan, AssociateOptions(rho=rho), SeededNoise(seed))


def traits_of(design: Design, runs: int) -> list[np.ndarray]:
    random = np.random.default_rng(1)
    return [design.trait(random) for _ in range(runs)]


def _fit_without_factors(*arguments: object) -> RiskScores:
    scores = fit_scores(*arguments)
    return scores._replace(factors=np.ones_like(scores.factors))


def level_of(job: Job, design: Design, rho: float, runs: int, *, factors: bool = True) -> Level:
    """Each run has a new trait and new noise. Without `factors`, λ is taken to be 1."""
    scan = trait_scan(job, design.counts, design.mean)
    unallowed = mock.patch.object(adjusting, "fit_scores", _fit_without_factors)
    with contextlib.nullcontext() if factors else unallowed:
        traits = enumerate(traits_of(design, runs))
        made = [_release(scan, design, trait, rho, seed) for seed, trait in traits]
    false_runs = sum(any(found.reject for found in each.findings) for each in made)
    return Level(false_runs, float(np.median([each.traits[0].variance_factor for each in made])))


def open_z(design: Design, traits: Iterable[np.ndarray]) -> np.ndarray:
    """Traits × variants: the score test of a linear or logistic regression, without privacy."""
    labels = np.broadcast_to(design.labels, len(design.mean))
    given = np.vstack([design.covariates, np.eye(labels.max() + 1)[labels].T]).T
    axes, sizes, _ = np.linalg.svd(given / np.abs(given).max(axis=0).clip(1e-300), False)
    axes = axes[:, sizes > 1e-9 * sizes[0]]
    counts = design.counts - axes @ (axes.T @ design.counts)
    squares, found = counts**2 + 1e-12, []  # so that a variant which nobody carries has z = 0
    for trait in traits:
        if trait.dtype == bool:
            risk = np.full(len(trait), trait.mean())
            for _ in range(5):  # Newton's steps
                weighted = axes.T * (risk * (1 - risk))
                step = np.linalg.solve(inner := weighted @ axes, axes.T @ (trait - risk))
                risk = special.expit(special.logit(risk) + axes @ step)
            explained = weighted @ counts
            variance = (risk * (1 - risk)) @ squares
            variance -= (explained * np.linalg.solve(inner, explained)).sum(axis=0)
            found.append((trait - risk) @ counts / np.sqrt(variance))
        else:
            left = trait - axes @ (axes.T @ trait)
            found.append(left @ counts / np.sqrt(left.var() * squares.sum(axis=0)))
    return np.array(found)


def _passing(z: np.ndarray) -> np.ndarray:
    return np.abs(z) > critical_z(ALPHA, z.shape[1])


def _open_false_runs(design: Design, runs: int) -> int:
    return int(_passing(open_z(design, traits_of(design, runs))).any(axis=1).sum())


def simulated(name: str, n: int = 20_000, variants: int = 100) -> Design:
    """One of `TRAITS` or `AWKWARD`."""
    random = np.random.default_rng(0)
    return (TRAITS | AWKWARD)[name](random, admixed(random, n, variants))


def adjusted_level(job: Job, files: list[str], runs: int = 100) -> None:
    heading("trait", "λ", "false runs", "with λ = 1", "open regression")
    for name in TRAITS:
        design = simulated(name)
        ours, bare = (level_of(job, design, 1, runs, factors=each) for each in (True, False))
        counts = ours.false_runs, bare.false_runs, _open_false_runs(design, runs)
        row(name, f"{ours.factor:.1f}", *counts)


def awkward_level(job: Job, files: list[str], runs: int = 100) -> None:
    heading("design", "λ", "false runs at ρ = 1", "at ρ = 10", "open regression")
    for name in AWKWARD:
        design = simulated(name)
        ours, richer = (level_of(job, design, rho, runs) for rho in (1, 10))
        counts = ours.false_runs, richer.false_runs, _open_false_runs(design, runs)
        row(name, f"{ours.factor:.1f}", *counts)


def marker_runs(job: Job, slope: float, rho: float, runs: int) -> int:
    """The look-ups of five markers of ancestry, among 4,000 people, in which one passes."""
    random = np.random.default_rng(0)
    design = markers(random, admixed(random, 4000, 5), slope)
    scan, question = trait_scan(job, design.counts, design.mean), LookupOptions(rho=rho)
    scans = (adjusted(with_trait(scan, y), design.covariates) for y in traits_of(design, runs))
    made = (look_up(each, question, SeededNoise(seed)) for seed, each in enumerate(scans))
    return sum(any(found.reject for found in each.findings) for each in made)


def marker_level(job: Job, files: list[str], runs: int = 200) -> None:
    budgets = (0.5, 1.625, 6.5)
    heading("the trait's slope", *(f"nρ/d = {4000 * rho / 13:,.0f}" for rho in budgets))
    for slope in (0, 0.1, 0.5):
        row(slope, *(percent(marker_runs(job, slope, rho, runs), runs) for rho in budgets))


def power_of(job: Job, n: int, binary: bool, runs: int) -> float:
    """Our z over the open one, summed over 20 loci whose open z are near 10, at ρ = 1."""
    design = admixed(np.random.default_rng(0), n, 40)
    counts = design.counts[:, ::2]
    standard = (counts - counts.mean(axis=0)) / counts.std(axis=0)
    effects = np.resize([1, -1], 20) * (35 if binary else 11) / np.sqrt(n)
    draw = disease(0.1) if binary else normal
    design = replace(design, counts=counts, mean=design.mean + standard @ effects, draw=draw)
    scan, traits = trait_scan(job, counts, design.mean), traits_of(design, runs)
    made = [_release(scan, design, trait, 1, seed) for seed, trait in enumerate(traits)]
    ours = np.array([[found.z for found in each.findings] for each in made])
    return float((ours @ effects).sum() / (open_z(design, traits) @ effects).sum())


def adjusted_power(job: Job, files: list[str], runs: int = 20) -> None:
    sizes = {20_000: runs, 100_000: -(-runs // 2), 500_000: -(-runs // 10)}
    heading("z, over the open one", *(f"n = {n:,} ({count} runs)" for n, count in sizes.items()))
    for name, binary in (("a measurement", False), ("a disease", True)):
        row(name, *(f"{power_of(job, n, binary, count):.2f}" for n, count in sizes.items()))


class RealPeople:
    """A VCF's common SNPs, with its people's real sex, their components, and a made-up age."""

    def __init__(self, job: Job, vcf: Path | str, panel: Path | str, folder: Path) -> None:
        self._prefix = folder / "cohort"
        self._plink("--vcf", vcf, "--max-alleles", 2, "--maf", 0.05, "--make-pgen")
        dataset = Inputs(job).open(f"{self._prefix}.pgen", InputOptions())
        self._counts = dataset.values(np.arange(dataset.n_features)).T
        self._people = pd.read_csv(panel, sep="\t", index_col=0).loc[dataset.selected_ids]
        # The cohort's own components would void the guarantee, but only the level is tried here.
        standard = (self._counts - self._counts.mean(axis=0)) / self._counts.std(axis=0)
        vectors = np.linalg.eigh(standard.T @ standard)[1][:, :-11:-1]
        self._components = (standard @ vectors).T

    def design(self, components: int) -> Design:
        """The trait follows age, sex, and all that these components tell of the ancestry."""
        age = np.random.default_rng(0).uniform(40, 70, len(self._people)).round()
        sex, given = self._people.gender == "male", self._components[:components]
        ancestry = pd.factorize(self._people.super_pop, sort=True)[0]
        told = np.linalg.lstsq(given.T, ancestry - ancestry.mean())[0] @ given
        mean = 0.03 * (age - 55) + 0.4 * sex.to_numpy() + 0.6 * told / told.std()
        return Design(self._counts, np.vstack([age, sex, given]), mean)

    def glm_z(self, design: Design, traits: list[np.ndarray]) -> np.ndarray:
        """Traits × variants, from `plink2 --glm` with the design's covariates."""
        ids = pd.Index(self._people.index, name="#IID")
        for ending, rows in (("pheno", np.array(traits)), ("covar", design.covariates)):
            table = pd.DataFrame(rows.T, ids).add_prefix(ending)
            table.to_csv(f"{self._prefix}.{ending}", sep="\t", float_format="%.6g")
        given = ["--pheno", f"{self._prefix}.pheno", "--covar", f"{self._prefix}.covar"]
        self._plink("--pfile", self._prefix, *given, "--glm", "hide-covar", "omit-ref", "cols=tz")
        paths = (f"{self._prefix}.pheno{number}.glm.linear" for number in range(len(traits)))
        return np.array([pd.read_csv(path, sep="\t").T_STAT for path in paths])

    def _plink(self, *arguments: object) -> None:
        command = ["plink2", *map(str, arguments), "--threads", "1", "--out", str(self._prefix)]
        subprocess.run(command, check=True, capture_output=True)


def adjusted_beside_plink(job: Job, files: list[str], runs: int = 200) -> None:
    with tempfile.TemporaryDirectory() as folder:
        people = RealPeople(job, *files, Path(folder))
        heading("covariates", "ρ", "λ", "false runs", "with λ = 1", "plink2", "SNPs unadjusted")
        for components, budgets in ((3, [1]), (10, [1, 3])):
            design = people.design(components)
            traits = traits_of(design, runs)
            theirs = int(_passing(people.glm_z(design, traits)).any(axis=1).sum())
            bare = _passing(open_z(replace(design, covariates=design.covariates[:0]), traits))
            for rho in budgets:
                ours = [level_of(job, design, rho, runs, factors=each) for each in (True, False)]
                counts = *(each.false_runs for each in ours), theirs
                shares = (percent(count, runs) for count in counts)
                unadjusted = f"{bare.mean():.0%} of {bare.shape[1]:,}"
                row(len(design.covariates), rho, f"{ours[0].factor:.1f}", *shares, unadjusted)
