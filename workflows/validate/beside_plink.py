"""`associate` beside `plink2 --glm`, on real genotypes with simulated traits."""

import subprocess
import tempfile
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

    def __init__(self, vcf: Path | str, panel: Path | str, folder: Path) -> None:
        self._prefix, self._random = folder / "cohort", np.random.default_rng(0)
        self._plink("--vcf", vcf, "--rm-dup", "exclude-all", "--maf", 0.05, "--make-pgen")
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
