"""How often an effect's 95% interval holds the truth, where that is hardest."""

import itertools
import warnings
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from dpdask.compute.job import Job
from dpdask.inference.traits.choosing import pay_to_associate
from dpdask.inference.traits.estimates import effect_and_error
from dpdask.inference.traits.listed import pay_to_look_up
from dpdask.inference.traits.measuring import Deviations, measure
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from dpdask.study.genotypes import genotype_shares
from workflows.scans import remembering, trait_scan, with_trait
from workflows.tables import heading, row

COHORTS = [(500, None), (2500, None), (10_000, None)]
COHORTS += [(500, 250), (2500, 100), (10_000, 100), (10_000, 500), (10_000, 5000)]
FREQUENCIES, RHOS = (0.01, 0.05, 0.15, 0.5), (0.1, 0.3, 1, 3, 10, 1000)
EFFECTS, ODDS_RATIOS = (0, 0.2, 0.5, 1, 1.5), (1, 1.3, 2, 3.5, 8, 1 / 3.5)


class Coverage(NamedTuple):
    given: float  # the share of runs with an effect
    covered: float  # among those
    error: float  # the median standard error
    frequency_error: float  # the root mean square, from the cohort's own frequency


def associate_noise(rho: float) -> Deviations:
    """That on each of 20 chosen pairs."""
    return pay_to_associate(Budget(rho, 1e-6, SeededNoise(0)), 20, genotypes=True)[1]


def lookup_noise(rho: float, k: int) -> Deviations:
    """That on each of k listed variants."""
    return pay_to_look_up(Budget(rho, 1e-6, SeededNoise(0)), k, 1, genotypes=True)


def coverages(
    job: Job,
    n: int,
    cases: int | None,
    frequency: float,
    effect: float,
    noises: list[Deviations],
    runs: int,
) -> list[Coverage]:
    """Each run is a new cohort, whose variant has this effect. All share one order of traits."""
    random, shares = np.random.default_rng([n, runs]), genotype_shares(frequency)
    if cases is None:
        counts = random.binomial(2, frequency, (runs, n))
        ranks = np.argsort(random.normal(effect * counts), axis=1)
        counts, trait = np.take_along_axis(counts, ranks, axis=1), np.arange(n)
    else:
        log_odds = effect * np.arange(3)
        base = optimize.brentq(
            lambda at: shares @ special.expit(at + log_odds) - cases / n, -30, 30
        )
        parts = []
        for size, sign in ((cases, 1), (n - cases, -1)):
            weights = shares * special.expit(sign * (base + log_odds))
            parts.append(random.choice(3, (runs, size), p=weights / weights.sum()))
        counts, trait = np.hstack(parts), np.arange(n) < cases
    scan = remembering(with_trait(trait_scan(job, counts.T, trait), trait))
    found = []
    for paid in noises:
        sums = measure(scan, [(run, 0) for run in range(runs)], [False], paid, SeededNoise(1))
        b, error = effect_and_error(*sums[:4], cases is not None)
        given = ~np.isnan(b)
        covered = np.abs(b - effect)[given] <= 1.96 * error[given]
        missed = [np.nan] if sums.frequency is None else sums.frequency - counts.mean(axis=1) / 2
        with warnings.catch_warnings(action="ignore"):  # where no run gives a number
            errors = np.nanmedian(error), np.sqrt(np.nanmean(np.square(missed)))
        found.append(Coverage(given.mean(), covered.sum() / max(1, given.sum()), *errors))
    return found


def effect_coverage(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    noises = list(map(associate_noise, RHOS))
    heading("people", "cases", "settings", "with effects", "least coverage", "median", "least at")
    for n, cases in COHORTS:
        found = {}
        for frequency, size in itertools.product(FREQUENCIES, ODDS_RATIOS if cases else EFFECTS):
            each = coverages(
                job, n, cases, frequency, np.log(size) if cases else size, noises, runs
            )
            for rho, coverage in zip(RHOS, each, strict=True):
                found[f"{frequency:.0%}, {size:.2g}, ρ = {rho:g}"] = coverage
        kept = {setting: each.covered for setting, each in found.items() if each.given > 0.5}
        least, median = min(kept, key=kept.get), np.median(list(kept.values()))
        row(
            f"{n:,}",
            cases or "",
            len(found),
            len(kept),
            f"{kept[least]:.3f}",
            f"{median:.3f}",
            least,
        )


def lookup_errors(job: Job, vcfs: list[str], runs: int = 300) -> None:
    """At ρ = 1. The open error is a regression's."""
    heading("n", "k", "error over the open one, at 30%", "at 5%", "frequency's error", "coverage")
    for n, k in ((2504, 50), (20_000, 100), (100_000, 1000)):
        found = {
            (frequency, effect): coverages(
                job, n, None, frequency, effect, [lookup_noise(1, k)], runs
            )[0]
            for frequency, effect in [(0.3, 0), (0.05, 0), (0.01, 0.4), (0.3, 0.4), (0.9, 0.4)]
        }
        ratios = [found[f, 0].error * np.sqrt(2 * f * (1 - f) * n) for f in (0.3, 0.05)]
        covered = [each.covered for each in found.values() if each.given > 0.5]
        shown = *(f"{ratio:.2f}" for ratio in ratios), f"{found[0.3, 0].frequency_error:.4f}"
        row(f"{n:,}", f"{k:,}", *shown, f"{min(covered):.2f}–{max(covered):.2f}")
