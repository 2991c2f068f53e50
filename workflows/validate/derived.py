"""Scores and sets: their errors and levels, their forecasts, and their values beside plink2's."""

import itertools
import math
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

import dpdask
from dpdask.analysis.traits.opened import TraitInput
from dpdask.analysis.traits.requests import TraitRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.inference.traits.release import release_lookup
from dpdask.io.data.derived import DerivedNames
from dpdask.io.data.matrices import from_array, numbered
from dpdask.io.inputs import Inputs
from dpdask.privacy.noise import SeededNoise
from dpdask.releases.traits.records import LookupFinding
from dpdask.scan.traits.scan import TraitScan
from dpdask.study.forecast.competition import set_frequencies
from workflows.scans import associate, trait_facts, trait_scan, with_trait
from workflows.tables import heading, percent, row

# People, cases and ρ. Without cases, the trait is a measurement.
_COHORTS = [(500, 150, 1), (500, 150, 0.1), (200, 30, 1), (2000, 40, 1), (300, None, 1)]


def look_up_score(
    job: Job, score: np.ndarray, trait: np.ndarray, binary: bool, rho: float, noise: SeededNoise
) -> LookupFinding:
    scan = with_trait(TraitScan(from_array(score[:, None]), job, 1, False), trait, binary)
    facts = replace(trait_facts(scan, genotypes=False), options={"scores": True})
    return release_lookup(scan, LookupOptions(rho=rho), facts, noise).findings[0]


def score_runs(
    job: Job, n: int, cases: int | None, rho: float, c: float, runs: int
) -> tuple[float, pd.DataFrame]:
    """The true effect of a normal score with this concordance, and the findings of many cohorts."""
    noise, found = SeededNoise(n), []
    effect = math.sqrt(2) * scipy.special.ndtri(c) if cases else math.sin(math.pi * (c - 1 / 2))
    for _ in range(runs):
        trait = np.arange(n) < cases if cases else noise.chance.normal(size=n)
        score = noise.chance.normal(effect * trait, 1 if cases else math.sqrt(1 - effect**2))
        found.append(vars(look_up_score(job, score, trait, bool(cases), rho, noise)))
    return effect, pd.DataFrame(found).infer_objects()


def score_errors(job: Job, files: list[str], runs: int = 1000) -> None:
    measures = "with a concordance, %", "its error", "its coverage", "the effect's coverage"
    heading("n", "cases", "ρ", "concordance", *measures, "significant, %", "forecast, %")
    for (n, cases, rho), c in itertools.product(_COHORTS, (0.5, 0.6, 0.8)):
        effect, found = score_runs(job, n, cases, rho, c, runs)
        known, sized = found.dropna(subset="concordance"), found.dropna(subset="beta")
        error = ((known.concordance_high - known.concordance_low) / 3.92).median()
        covers = (known.concordance_low <= c) & (c <= known.concordance_high)
        reaches = (sized.beta - effect).abs() <= 1.96 * sized.standard_error
        asked: dict[str, Any] = {"n": n, "cases": cases, "rho": rho, "auc": c, "listed": 1}
        forecast = dpdask.simulate(method="lookup", **asked).to_frame().found[0]
        numbers = f"{error:.3f}", f"{covers.mean():.2f}", f"{reaches.mean():.2f}"
        shares = (f"{100 * x:.1f}" for x in (found.reject.mean(), forecast))
        row(n, cases or "", rho, c, f"{100 * len(known) / runs:.0f}", *numbers, *shares)


def failed_calls(job: Job, files: list[str], runs: int = 10) -> None:
    """A null score of 500 positive weights, on 10,000 people of whom half are cases."""
    noise, is_case = SeededNoise(0), np.arange(10_000) % 2 == 0
    heading("missing in cases", "in controls", "mean size of z")
    for rates in ((0.005, 0.005), (0.02, 0.005)):
        rng, zs = noise.chance, []
        for _ in range(runs):
            counts = rng.binomial(2, rng.uniform(0.05, 0.5, 500), (len(is_case), 500))
            counts[rng.random(counts.shape) < np.where(is_case, *rates)[:, None]] = 0
            score = counts @ np.abs(rng.normal(size=500))
            zs.append(abs(look_up_score(job, score, is_case, True, 1, noise).z))
        row(*(f"{each:.1%}" for each in rates), f"{np.mean(zs):.1f}")


def set_forecast(job: Job, files: list[str], runs: int = 200) -> None:
    """One set moves a measurement, among 500 that do not, in 10,000 people."""
    n, count, noise = 10_000, 500, SeededNoise(0)
    nulls = noise.chance.binomial(2, np.resize(set_frequencies(n), count), (n, count)).astype(float)
    heading("carriers", "effect", "found, %", "forecast, %", "runs with a false finding, %")
    for carriers, effect in ((100, 1), (100, 2), (300, 0.5), (1000, 0.2)):
        nulls[:, 0] = np.arange(n) < carriers
        scan = trait_scan(job, nulls, nulls[:, 0])
        names = DerivedNames("set", numbered(count))
        scan = replace(scan, dataset=replace(scan.dataset, feature_names=names))
        found = false = 0
        for _ in range(runs):
            own = with_trait(scan, noise.chance.normal(effect * nulls[:, 0]))
            findings = associate(own, AssociateOptions(rho=1), noise).findings
            passing = {each.variant for each in findings if each.reject}
            found, false = found + ("0" in passing), false + bool(passing - {"0"})
        asked: dict[str, Any] = {"n": n, "n_sets": count, "carriers": carriers, "effect": effect}
        forecast = dpdask.simulate(method="associate", **asked).to_frame().found[0]
        row(carriers, effect, percent(found, runs), f"{100 * forecast:.0f}", percent(false, runs))


def derived_beside_plink(job: Job, files: list[str], runs: int = 100) -> None:
    """A random half of the people are the public panel, and the others are the cohort."""
    *vcfs, panel = files
    rng, people = np.random.default_rng(0), pd.read_csv(panel, sep="\t", index_col=0)
    with tempfile.TemporaryDirectory() as name:
        folder, is_public = Path(name), rng.permutation(len(people)) % 2 == 0
        (folder / "public.txt").write_text("\n".join(people.index[is_public]))
        for number, vcf in enumerate(vcfs):
            named = ["--set-all-var-ids", "@:#:$r:$a", "--new-id-max-allele-len", 200]
            _plink(folder, str(number), "--vcf", Path(vcf).resolve(), *named, "--make-pgen")
        (folder / "parts.txt").write_text("\n".join(map(str, range(len(vcfs)))))
        source = ["--pmerge-list", "parts.txt"] if len(vcfs) > 1 else ["--pfile", "0"]
        _plink(folder, "cohort", *source, "--remove", "public.txt", "--make-pgen")
        every = "cohort-merge" if len(vcfs) > 1 else "0"
        public = ["--pfile", every, "--keep", "public.txt", "--maf", 0.05, "--max-alleles", 2]
        _plink(folder, "panel", *public, "--indep-pairwise", 200, 1, 0.2)
        _plink(
            folder,
            "panel",
            *public,
            "--extract",
            "panel.prune.in",
            "--freq",
            "--pca",
            5,
            "allele-wts",
        )
        cohort = people.loc[pd.read_table(folder / "cohort.psam")["#IID"]].rename_axis("IID")
        heading("beside", "variants", "largest difference")
        for cells in _differences(folder, cohort.reset_index(), rng):
            row(*cells)
        _ancestry(folder, cohort.reset_index(), rng, runs)


def _differences(folder: Path, people: pd.DataFrame, rng: Any) -> Iterator[tuple[Any, ...]]:
    sites = pd.read_table(folder / "cohort.pvar", comment="#", header=None, usecols=[2, 3, 4])
    ids, refs, alts = (sites[at] for at in (2, 3, 4))
    is_plain = alts.str.fullmatch("[ACGT]+") & ~ids.duplicated(keep=False)
    effects = np.where(rng.random(len(ids)) < 0.5, refs, alts)
    weights = pd.DataFrame({"id": ids, "allele": effects, "w": rng.normal(size=len(ids)).round(5)})
    weights[is_plain].to_csv(folder / "score.txt", sep="\t", header=False, index=False)
    _plink(folder, "s", "--pfile", "cohort", "--score", "score.txt", "cols=scoresums")
    theirs = pd.read_table(folder / "s.sscore").SCORE1_SUM
    ours = _values(folder, people, scores=folder / "score.txt")[0]
    spread = np.ptp(ours - theirs) / ours.std()
    yield "plink2 --score, less a constant, in s.d.", is_plain.sum(), f"{spread:.0e}"

    _plink(folder, "raw", "--pfile", "cohort", "--export", "Av")
    counts = 2 - pd.read_table(folder / "raw.traw").iloc[:, 6:].to_numpy()  # it counts REF
    rare = np.flatnonzero(is_plain & (counts.mean(axis=1) < 0.01))
    sets = [rare[start : start + 40] for start in range(0, len(rare), 30)]  # so they overlap
    if sets:
        lines = (f"S{at} 1 {at + 1} {','.join(ids[own])}\n" for at, own in enumerate(sets))
        (folder / "sets.txt").write_text("".join(lines))
        defined = [np.minimum(counts[own].sum(axis=0), 2) for own in sets]
        ours = _values(folder, people, sets=folder / "sets.txt")
        yield f"{len(sets)} sets, by definition", len(rare), np.abs(ours - defined).max()


def _ancestry(folder: Path, people: pd.DataFrame, rng: Any, runs: int) -> None:
    """The trait differs by half a standard deviation from each ancestry to the next."""
    means = 0.5 * pd.factorize(people.super_pop, sort=True)[0]
    heading("a trait that differs only by ancestry", "ρ", "runs with a finding, %", "median λ")
    projected = {"covariate_scores": folder / "panel.eigenvec.allele"}
    for name, options, rho in (
        ("unadjusted", {}, 3),
        ("the panel's components", projected, 1),
        ("the panel's components", projected, 3),
        ("those and --match on ancestry", projected | {"match": "super_pop"}, 3),
    ):
        passes, factors = 0, []
        for seed in range(runs):
            asked = {"phenotypes": people.assign(y=rng.normal(means)), "trait": "y", **options}
            release = dpdask.associate(folder / "cohort.pgen", rho=rho, seed=seed, **asked)
            passes += any(each.reject for each in release.findings)
            factors.append(release.traits[0].variance_factor or 1)
        row(name, rho, percent(passes, runs), f"{np.median(factors):.1f}")


def _values(folder: Path, people: pd.DataFrame, **options: Any) -> np.ndarray:
    traits = people.assign(y=range(len(people)))
    request = TraitRequest(folder / "cohort.pgen", phenotypes=traits, trait="y", **options)
    with Job() as job:
        dataset = TraitInput.open(request, Inputs(job), job, 1).statistics(Checkpoints()).dataset
        return dataset.values(np.arange(dataset.n_features))


def _plink(folder: Path, out: str, *arguments: object) -> None:
    command = ["plink2", *map(str, arguments), "--threads", "1", "--memory", "1000", "--out", out]
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
