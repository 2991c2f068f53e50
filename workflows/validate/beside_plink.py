"""`associate` and `lookup` beside plink2, on real genotypes with simulated traits."""

import itertools
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from workflows.tables import heading, row


class Agreement(NamedTuple):
    """Ours against PLINK's, with the slope of the line through 0."""

    correlation: float
    slope: float

    @classmethod
    def of(cls, ours: Any, theirs: Any) -> "Agreement":
        return cls(np.corrcoef(ours, theirs)[0, 1], np.dot(ours, theirs) / np.dot(theirs, theirs))


class RealCohort:
    """A VCF of common SNPs, whose people have a `super_pop` in the panel."""

    def __init__(self, vcf: Path | str, panel: Path | str, folder: Path, most: int = 0) -> None:
        """With `most`, it keeps only so many of the SNPs."""
        self._prefix, self._random = folder / "cohort", np.random.default_rng(0)
        thinning = ["--thin-count", most, "--seed", 1] * bool(most)
        self._plink(
            "--vcf", vcf, *thinning, "--rm-dup", "exclude-all", "--maf", 0.05, "--make-pgen"
        )
        with Job() as job:
            dataset = Inputs(job).open(f"{self._prefix}.pgen", InputOptions())
            self._counts = dataset.values(np.arange(dataset.n_features))
        people = pd.read_csv(panel, sep="\t", index_col=0).loc[dataset.selected_ids]
        self._people = people[["super_pop"]].rename_axis("#IID").reset_index()
        self._ancestry = 0.5 * pd.factorize(people.super_pop, sort=True)[0]

    def agreement(self, binary: bool, count: int, rho: float) -> tuple[Agreement, Agreement]:
        """Of every variant's exact z, and of the released effects, on traits with one locus."""
        z, effects = [], []
        for seed in range(count):
            counts = self._counts[self._random.integers(len(self._counts))]
            effect = self._random.choice([-1, 1]) * self._random.uniform(0.4, 0.7) * (1 + binary)
            mean = effect * (counts - counts.mean()) + self._ancestry - 1
            values = 1 + (self._random.logistic(mean) > 0) if binary else self._random.normal(mean)
            options = self._with_trait(values, "y=2/1" if binary else "y")
            theirs = self._glm(binary, values)
            exact = dpdask.inspect(**options, top=len(self._counts)).top
            z += zip([p.z for p in exact], theirs.z[[p.a for p in exact]], strict=True)
            (found,) = dpdask.associate(**options, rho=rho, max_pairs=1, seed=seed).findings
            effects += [(found.beta, theirs.beta[found.variant])] * found.reject
        known = np.array(z)[~np.isnan(z).any(axis=1)]
        return Agreement.of(*known.T), Agreement.of(*np.array(effects).T)

    def lookups(self, binary: bool, rho: float, count: int = 50) -> list[pd.DataFrame]:
        """For each format, listed variants beside PLINK. Every other one is listed by its REF."""
        rows = np.linspace(0, len(self._counts) - 1, count).astype(int)
        centred = self._counts[rows[::5]] - self._counts[rows[::5]].mean(axis=1, keepdims=True)
        mean = (
            self._random.normal(0, 0.15 * (1 + binary), len(centred)) @ centred + self._ancestry - 1
        )
        values = 1 + (self._random.logistic(mean) > 0) if binary else self._random.normal(mean)
        options = self._with_trait(values, "y=2/1" if binary else "y")
        self._plink("--pfile", self._prefix, "--freq", "cols=+pos")
        sites = pd.read_csv(f"{self._prefix}.afreq", sep="\t").iloc[rows].reset_index()
        by_ref = np.arange(count) % 2 == 1
        listed = {"chromosome": sites["#CHROM"], "base_pair_location": sites.POS}
        listed["effect_allele"] = np.where(by_ref, sites.REF, sites.ALT)
        listed["other_allele"] = np.where(by_ref, sites.ALT, sites.REF)
        pd.DataFrame(listed).to_csv(path := f"{self._prefix}.listed", sep="\t", index=False)
        theirs = {
            "their_beta": self._glm(binary, values).beta[sites.ID].to_numpy() * (1 - 2 * by_ref),
            "their_frequency": np.abs(by_ref - sites.ALT_FREQS),
        }
        options |= {"variants": path, "rho": rho, "seed": 0}
        releases = (dpdask.lookup(**options | {"data": data}) for data in self._formats)
        return [release.to_frame().assign(**theirs) for release in releases]

    @cached_property
    def _formats(self) -> list[str]:
        """The same calls as PLINK writes them in each format, and as a store."""
        self._plink("--pfile", self._prefix, "--make-bed", "--export", "vcf", "bgz")
        self._plink("--pfile", self._prefix, "--export", "bcf")
        self._plink("--pfile", self._prefix, "--export", "bgen-1.2", "ref-first")
        dpdask.convert(f"{self._prefix}.pgen", f"{self._prefix}.zarr")
        return [f"{self._prefix}.{end}" for end in ("pgen", "bed", "vcf.gz", "bcf", "bgen", "zarr")]

    def ancestry_passes(self, strata: str | None, runs: int) -> int:
        """The runs with a finding, for a trait that differs by ancestry and by nothing else."""
        passes = 0
        for seed in range(runs):
            options = self._with_trait(self._random.normal(self._ancestry), "y")
            release = dpdask.associate(**options | {"strata": strata}, rho=1, seed=seed)
            passes += any(each.reject for each in release.findings)
        return passes

    def _with_trait(self, values: np.ndarray, trait: str) -> dict[str, Any]:
        self._people.assign(y=values).to_csv(path := f"{self._prefix}.tsv", sep="\t", index=False)
        data = f"{self._prefix}.pgen"
        return {"data": data, "phenotypes": path, "trait": trait, "strata": "super_pop"}

    def _glm(self, binary: bool, values: np.ndarray) -> pd.DataFrame:
        """Each variant's z, and the effect of its ALT allele in our units."""
        given = ["--pheno", f"{self._prefix}.tsv", "--pheno-name", "y", "--pfile", self._prefix]
        given += ["--covar", f"{self._prefix}.tsv", "--covar-name", "super_pop"]
        self._plink(*given, "--glm", "hide-covar", "omit-ref")
        ending = "logistic.hybrid" if binary else "linear"
        table = pd.read_csv(f"{self._prefix}.y.glm.{ending}", sep="\t", index_col="ID")
        if binary:
            return pd.DataFrame({"z": table.Z_STAT, "beta": np.log(table.OR)})
        within = values - pd.Series(values).groupby(self._ancestry).transform("mean")
        residual = within.std() / np.sqrt(1 + table.T_STAT**2 / len(values))
        return pd.DataFrame({"z": table.T_STAT, "beta": table.BETA / residual})

    def _plink(self, *arguments: object) -> None:
        command = ["plink2", *map(str, arguments), "--threads", "1", "--out", str(self._prefix)]
        subprocess.run(command, check=True, capture_output=True)


def beside_plink(job: Job, files: list[str], runs: int = 20) -> None:
    vcf, panel = files
    with tempfile.TemporaryDirectory() as folder:
        cohort = RealCohort(vcf, panel, Path(folder))
        heading("trait", "z: correlation", "z: slope", "effects: correlation", "effects: slope")
        for name, binary in (("a measurement", False), ("a disease", True)):
            row(name, *(f"{n:.3f}" for each in cohort.agreement(binary, runs, 1) for n in each))
        heading("a trait that differs only by ancestry", f"runs with a finding, of {5 * runs}")
        for name, strata in (("pooled", None), ("within groups", "super_pop")):
            row(name, cohort.ancestry_passes(strata, 5 * runs))


def lookup_beside_plink(job: Job, files: list[str]) -> None:
    vcf, panel = files
    with tempfile.TemporaryDirectory() as folder:
        cohort = RealCohort(vcf, panel, Path(folder))
        measures = "effects: correlation", "slope", "frequencies: largest difference"
        heading("trait", "ρ", "with an effect, of 50", *measures, "formats that agree, of 6")
        for (name, binary), rho in itertools.product(
            (("a measurement", False), ("a disease", True)), (1e6, 1)
        ):
            first, *others = cohort.lookups(binary, rho)
            given = first.dropna(subset="beta")
            farthest = (first.effect_allele_frequency - first.their_frequency).abs().max()
            numbers = (f"{n:.3f}" for n in (*Agreement.of(given.beta, given.their_beta), farthest))
            row(name, f"{rho:g}", len(given), *numbers, 1 + sum(map(first.equals, others)))
