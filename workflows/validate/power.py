"""The chance that `associate` finds a locus, by the z that it would have without noise."""

import math
from typing import Any

import numpy as np
import scipy

import dpdask
from dpdask.compute.job import Job
from dpdask.inference.question import MAX_RHO
from dpdask.inference.traits.estimates import allele_effect
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.noise import SeededNoise
from dpdask.study.forecast.competition import SPECTRA, null_variance
from dpdask.study.genotypes import genotype_shares
from dpdask.study.traits.draws import Cohort, Sums
from dpdask.study.traits.forecast import AssociateModel
from workflows.tables import heading, row

_ZS, _LOCI_AT_EACH = (5, 6, 7, 8, 10), 3
_VARIANTS, _WINDOWS = 10**6, 6000
_COHORTS = [(100_000, math.inf), (500_000, 1), (100_000, 1), (100_000, 0.1), (20_000, 1), (2504, 1)]


def power_forecast(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    """The forecast of `associate` for each spectrum of the other variants, and for a disease."""
    for spectrum in SPECTRA:
        heading("other variants", "n", "ρ", "z = 6", "7", "8", "10")
        for n, rho in _COHORTS:
            found = shares_found(n, rho, spectrum, runs)
            row(spectrum, f"{n:,}", rho, *(f"{found[z]:.2f}" for z in _ZS[1:]))
    heading("frequency", "odds ratio", "open z", "private z")
    for frequency in (0.3, 0.05):
        odds, seen = _rare_disease(frequency)
        row(f"{frequency:.0%}", f"{odds:.2f}", f"{seen.open_median_z:.1f}", f"{seen.median_z:.1f}")


def shares_found(n: int, rho: float, spectrum: str, runs: int) -> dict[int, float]:
    """By the mean of T/√V, with three loci at each. Their frequencies are from 1% to 50%."""
    question, noise = AssociateOptions(rho=min(rho, MAX_RHO)), SeededNoise(0)
    loci = _LOCI_AT_EACH * len(_ZS)
    model = AssociateModel(question, Cohort(n, None), _VARIANTS, _WINDOWS, loci, SPECTRA[spectrum])
    drawn = [
        model.cohort.draw(frequency, _effect(n, frequency, z), runs, noise.chance)
        for z in _ZS
        for frequency in SPECTRA["common"]
    ]
    chosen, private_z = model.outcomes(Sums(*np.concatenate(drawn, axis=1)), noise)
    found = (chosen & (private_z > model.critical)).reshape(len(_ZS), -1)
    return dict(zip(_ZS, found.mean(axis=1).tolist(), strict=True))


def _effect(n: int, frequency: float, z: float) -> float:
    none, one, two = shares = genotype_shares(frequency)
    wanted = z * math.sqrt(null_variance(np.array([n]), shares, np.array([])))
    return allele_effect(wanted, 2 * n * one * (none + two), 2 * n * none * two, binary=False)


def _rare_disease(frequency: float, open_z: float = 7.5) -> tuple[float, Any]:
    """The odds ratio with this open z for 1,000 cases in 100,000 people, and its forecast."""

    def forecast(odds: float) -> Any:
        options = {"cases": 1000, "frequency": frequency, "odds_ratio": odds, "runs": 5000}
        return next(dpdask.simulate(method="associate", **options).to_frame().itertuples())

    odds = scipy.optimize.bisect(lambda at: forecast(at).open_median_z - open_z, 1, 3, xtol=0.003)
    return odds, forecast(odds)
