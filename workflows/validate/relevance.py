"""The relevance tests: their lower bounds, and their level at the boundary."""

import os
from functools import partial

import numpy as np

import dpdask
from dpdask.compute.job import Job
from dpdask.inference.pairs.relevance_options import METHODS
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.study.pairs.designs import DESIGNS, TRUE_MAXIMUM, sample_gaussian
from dpdask.study.pairs.simulation import Setting, Study, arms_of
from workflows.tables import heading, percent, row

BOOTSTRAP_FEATURES = 12  # it takes few pairs only
CLOSE = 0.9


def bounds(job: Job, vcfs: list[str], runs: int = 200) -> None:
    heading("data", "ρ", "gap found", "`gap`", "`split`")
    cells = [("F1", 1), ("F2", 1), ("F2", 0.1), ("U1", 1), ("U2", 1)]
    settings = [(Setting.named(design, 1000, 45), rho) for design, rho in cells]
    for setting, rho in [*settings, (Setting.named("F2", 250, 250), 0.1)]:
        curves = Study(arms_of(["gap", "split"], [rho]), runs).run([setting], job)
        medians = (f"{np.median(curve.lower_bounds):.3f}" for curve in curves)
        name = f"{setting.design}, n = {setting.n}, d = {setting.d}"
        row(name, rho, f"{curves[0].gap_found:.0%}", *medians)
    for vcf in vcfs:
        dpdask.convert(vcf, store := job.scratch("real.zarr"))
        question = {"threshold": 0.493, "rho": 1, "delta": 1 / dpdask.inspect(store).n_samples}
        gap, split = (
            [dpdask.relevance_test(store, method=method, seed=s, **question) for s in range(21)]
            for method in ("gap", "split")
        )
        medians = (f"{np.median([r.lower_bound for r in found]):.3f}" for found in (gap, split))
        row(os.path.basename(vcf), 1, f"{np.mean([r.branch == 'gap' for r in gap]):.0%}", *medians)


def one_pair(d: int) -> np.ndarray:
    return np.full((d, d), TRUE_MAXIMUM)


def one_close_pair(d: int) -> np.ndarray:
    return np.full((d, d), CLOSE)


def twins_with_missing(rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    """One feature and its copy, of which 4% is missing. A small sample often misses none."""
    x = rng.normal(size=n)
    return np.column_stack([x, np.where(rng.random(n) < 0.04, np.nan, x)])


def smooth_spread(d: int) -> np.ndarray:
    """A quarter of the pairs lie within 0.005 of the maximum, and the rest fall evenly to 0."""
    loadings = np.append(np.linspace(1, 0.995, d // 2), np.linspace(0.995, 0, d - d // 2))
    return TRUE_MAXIMUM * np.outer(loadings, loadings) / loadings[1]


def with_missing(rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    return np.where(rng.random((n, d)) < 0.05, np.nan, DESIGNS["F1"](rng, n, d))


def resampled(people: np.ndarray, rng: np.random.Generator, n: int, d: int) -> np.ndarray:
    return people[rng.integers(len(people), size=n)]


def from_cohort(job: Job, vcf: str, d: int) -> Setting:
    """The file's people are the population, at its d variants with the fewest ties."""
    dataset = Inputs(job).open(vcf, InputOptions())
    values = dataset.values(np.arange(dataset.n_features))
    people = values[np.argsort(-GenotypeKendall().ceilings(values), kind="stable")[:d]].T
    people, n = np.where(people < 0, np.nan, people).astype(np.float32), len(people)
    # Two draws are the same person, and so tied, once in n times.
    truth = abs(dpdask.inspect(people).top[0].value) * (n - 1) / n
    return Setting("resampled people", partial(resampled, people), n, d, truth)


def level(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    spread = partial(Setting, "smooth spread", partial(sample_gaussian, smooth_spread))
    cells = [
        *((partial(Setting.named, name, 500), 32, 1) for name in ("F1", "F2", "U1", "U2")),
        (partial(Setting, "one pair", partial(sample_gaussian, one_pair), 500), 2, 1),
        (partial(Setting.named, "F1", 250), 23, 0.01),
        (partial(Setting.named, "genotype", 500), 32, 1),
        (partial(Setting, "5% missing", with_missing, 500, true_maximum=0.5 * 0.95**4), 32, 1),
        *((partial(from_cohort, job, vcf), 100, 1) for vcf in vcfs[:1]),
        (partial(spread, 1000), 50, 1),
        (partial(spread, 2000), 50, 100),
    ]
    heading("population", "n", "d", "ρ", *(f"`{method}`" for method in METHODS))
    for setting_of, d, rho in cells:
        wide = arms_of([method for method in METHODS if method != "bootstrap"], [rho])
        curves = Study(wide, runs).run([setting := setting_of(d)], job)
        narrow = setting_of(min(d, BOOTSTRAP_FEATURES))
        curves += Study(arms_of(["bootstrap"], [rho]), runs).run([narrow], job)
        counts = {c.method: c.rejections(np.array([c.true_maximum]))[0] for c in curves}
        row(setting.design, setting.n, d, rho, *(percent(counts[m], runs) for m in METHODS))


def few(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    """The split test among 60 people with hardly any noise, where its variance is least sure."""
    heading("population", "tau", "`split`")
    for setting in (
        Setting("one pair", partial(sample_gaussian, one_pair), 60, 2),
        Setting("one close pair", partial(sample_gaussian, one_close_pair), 60, 2, CLOSE),
        Setting("twins, 4% missing", twins_with_missing, 60, 2, 0.96**2),
    ):
        (curve,) = Study(arms_of(["split"], [100]), runs).run([setting], job)
        rejected = curve.rejections(np.array([setting.true_maximum]))[0]
        row(setting.design, f"{setting.true_maximum:.2g}", percent(rejected, runs))


def equal_means_rejections(runs: int) -> tuple[int, int]:
    """How often a gap is found and the test rejects, among 20 means of ±1 at the threshold."""
    rng, found, rejected = np.random.default_rng(0), 0, 0
    question = {"order": 1, "bound": 1, "size": 20, "threshold": 0.1, "rho": 50}
    for seed in range(runs):
        table = np.where(rng.random((8000, 20)) < 0.55, 1.0, -1.0)
        release = dpdask.relevance_test_vector(
            table, lambda rows, entries: rows[:, 0, entries], seed=seed, **question
        )
        found, rejected = found + (release.branch == "gap"), rejected + release.reject
    return found, rejected


def chance(job: Job, vcfs: list[str], runs: int = 1000) -> None:
    """Many people and nearly equal pairs, so that the widest gap is often one of chance."""
    heading("population", "n", "d", "ρ", "runs", "gap found", "`gap`")
    found, rejected = equal_means_rejections(runs)
    row("equal means", 8000, 20, 50, runs, f"{found / runs:.0%}", percent(rejected, runs))
    for n, d, count in ((5000, 80, runs // 4), (12_000, 120, runs // 10)):
        setting = Setting("smooth spread", partial(sample_gaussian, smooth_spread), n, d)
        (curve,) = Study(arms_of(["gap"], [100]), count).run([setting], job)
        rate = percent(curve.rejections(np.array([TRUE_MAXIMUM]))[0], count)
        row(setting.design, n, d, 100, count, f"{curve.gap_found:.0%}", rate)
