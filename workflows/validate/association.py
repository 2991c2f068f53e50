"""`associate` on simulated people: its level, its tail for a binary trait, and its effects."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from dpdask.compute.job import Job
from dpdask.inference.traits.estimates import bennett_z
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import SeededNoise
from dpdask.releases.traits.records import TraitFinding
from dpdask.scan.traits.scan import TraitScan
from workflows.scans import associate, trait_scan, with_trait
from workflows.tables import heading, percent, row

Random = np.random.Generator


class NullCohort(NamedTuple):
    """Genotypes, and traits that depend on none of them within a group."""

    counts: np.ndarray
    group: np.ndarray | None
    trait: Callable[[], np.ndarray]


def _counts(random: Random, n: int, d: int) -> np.ndarray:
    return random.binomial(2, random.uniform(0.05, 0.5, d), (n, d)).astype(float)


def unrelated(random: Random, n: int, d: int) -> NullCohort:
    return NullCohort(_counts(random, n, d), None, lambda: random.normal(size=n))


def x_within_sex(random: Random, n: int, d: int) -> NullCohort:
    """Men are haploid, so they count 0 or 2, and are two standard deviations taller."""
    male, frequencies = np.arange(n) % 2, random.uniform(0.05, 0.5, d)
    copies = random.binomial(2 - male[:, None], frequencies)
    return NullCohort(copies * (1.0 + male[:, None]), male, lambda: random.normal(2 * male))


def x_pooled(random: Random, n: int, d: int) -> NullCohort:
    """What `associate` refuses to do."""
    return x_within_sex(random, n, d)._replace(group=None)


def failed_batch(random: Random, n: int, d: int) -> NullCohort:
    """The same tenth of the people lack every call and the trait."""
    gaps = np.where(np.arange(n) % 10, 0, np.nan)
    return NullCohort(_counts(random, n, d) + gaps[:, None], None, lambda: random.normal(gaps))


def matched_pairs(random: Random, n: int, d: int) -> NullCohort:
    """Each pair is one case and one control."""

    def cases() -> np.ndarray:
        return (random.integers(2, size=n // 2).repeat(2) + np.arange(n)) % 2

    return NullCohort(_counts(random, n, d), np.arange(n) // 2, cases)


def both_rare(random: Random, n: int, d: int) -> NullCohort:
    """About 20 carriers, and a disease that 1% have."""
    counts = random.binomial(2, 10 / n, (n, d)).astype(float)
    return NullCohort(counts, None, lambda: random.random(n) < 0.01)


NULLS = {
    "no groups": unrelated,
    "X against height, within sex": x_within_sex,
    "X against height, pooled": x_pooled,
    "a failed batch": failed_batch,
    "matched pairs": matched_pairs,
    "rare variants, a rare disease": both_rare,
}


def _finding(scan: TraitScan, rho: float, seed: int) -> TraitFinding:
    return associate(scan, AssociateOptions(rho=rho, max_pairs=1), SeededNoise(seed)).findings[0]


def false_runs(job: Job, cohort: NullCohort, rho: float, runs: int) -> int:
    """How many runs, each with a new trait, have a false finding."""
    scan = trait_scan(job, cohort.counts, cohort.trait(), cohort.group)
    scans = (with_trait(scan, cohort.trait()) for _ in range(runs))
    return sum(_finding(each, rho, seed).reject for seed, each in enumerate(scans))


def scan_level(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    heading("cohort", "ρ = 1", "ρ = 100")
    for name, make in NULLS.items():
        cohort = make(np.random.default_rng(0), 10_000, 100)
        row(name, *(percent(false_runs(job, cohort, rho, runs), runs) for rho in (1, 100)))


def tail_ratio(n: int, carriers: int, cases: int, rho: float, critical: float) -> float:
    """The chance that |z| passes `critical`, over the nominal one, for one of 20 chosen pairs.

    It sums over every number of cases among the carriers, and integrates over both noises.
    """
    shared = np.arange(min(carriers, cases) + 1)
    chances = np.exp(stats.hypergeom.logpmf(shared, n, cases, carriers))
    statistic = 2 * (n * shared - carriers * cases) / (n - 1)
    statistic, chances = statistic[chances > 1e-25], chances[chances > 1e-25]
    sigma, spread = (4 / math.sqrt(2 * share * rho / 20) for share in (3 / 8, 1 / 16))

    def chance(variance: float) -> float:
        def excess(value: float) -> float:
            return bennett_z(Noisy(value, sigma), Noisy(variance, spread)) - critical

        least = optimize.brentq(excess, 0, 1e7)
        return chances @ special.ndtr((np.array([statistic, -statistic]) - least) / sigma).sum(0)

    steps = np.linspace(-7, 7, 57)
    variances = chances @ statistic**2 + spread * steps
    tail = special.softmax(-(steps**2) / 2) @ list(map(chance, variances))
    return float(tail / (2 * special.ndtr(-critical)))


def scan_tail(job: Job, vcfs: list[str]) -> None:
    grid = itertools.product((200, 2000, 100_000), (0.01, 0.1, 0.5), (0.1, 1, 100))
    settings = [
        (n, carriers, int(n * share), rho)
        for n, share, rho in grid
        for carriers in sorted({1, 10, n // 100, n // 10, n // 2})
    ]
    heading("z", f"largest ratio, of {len(settings)} settings")
    for critical in (1.96, 3.5, 5.45):
        row(critical, f"{max(tail_ratio(*each, critical) for each in settings):.2f}")


# From the mean that genotype and group give, to a trait. Only ranks count, so any scale will do.
_TRAITS: dict[str, Callable[[Random, np.ndarray], np.ndarray]] = {
    "a skewed measurement": lambda random, mean: np.exp(random.normal(mean)),
    "a disease": lambda random, mean: random.logistic(mean) > 2,
    "a score with three levels": lambda random, mean: np.digitize(random.normal(mean), (0, 1)),
}
_EFFECTS = [(0, 0.1), (0, 0.5), (1, 0.262), (1, 1.099), (2, 0.1)]


def scan_effects(job: Job, vcfs: list[str], runs: int = 100) -> None:
    random, group = np.random.default_rng(0), np.arange(50_000) % 3
    counts = random.binomial(2, 0.1 + 0.2 * group).astype(float)
    scan = trait_scan(job, counts[:, None], counts, group)
    heading("trait", "true effect", "mean estimate", "its deviation", "mean standard error")
    for kind, effect in _EFFECTS:
        name, draw = list(_TRAITS.items())[kind]
        traits = (draw(random, effect * counts + group / 3) for _ in range(runs))
        scans = enumerate(with_trait(scan, trait, name == "a disease") for trait in traits)
        # One pair with a twentieth of the budget has the noise of 20 pairs at ρ = 1.
        found = [_finding(each, 1 / 20, seed) for seed, each in scans]
        effects, errors = np.array([(each.beta, each.standard_error) for each in found], float).T
        numbers = effects.mean(), effects.std(), errors.mean()
        row(name, effect, *(f"{number:.3f}" for number in numbers))
