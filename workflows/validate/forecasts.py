"""The forecasts of `simulate`, beside real runs on cohorts with planted signals."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas

import dpdask
from dpdask.compute.job import Job
from dpdask.exact import Array
from workflows.tables import heading, percent, row

SIGNALS = 5  # in each cohort, all alike
_RUNS = 5000  # of a forecast
_BED_CODES = np.array([3, 2, 0], np.uint8)


class Cohort:
    """A PLINK set of unlinked variants at frequencies from 1% to 50%, with room for signals.

    Its people belong to equal ancestries in turn, whose frequencies differ by `fst`.
    """

    def __init__(
        self,
        folder: Path,
        n: int,
        variants: int,
        spacing: int,
        rng: np.random.Generator,
        ancestries: int = 1,
        fst: float = 0,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path, self.variants = folder / "cohort.bed", variants
        self.people, self.ancestry = [f"p{at}" for at in range(n)], np.arange(n) % ancestries
        with self.path.open("wb") as bed:
            bed.write(b"\x6c\x1b\x01")
            for frequency in rng.uniform(0.01, 0.5, variants):
                own = np.full(ancestries, frequency)
                if fst:  # Balding and Nichols's model
                    own = rng.beta(own * (1 - fst) / fst, (1 - own) * (1 - fst) / fst)
                alleles = rng.random((2, n), np.float32) < own.astype(np.float32)[self.ancestry]
                bed.write(_packed(alleles.sum(axis=0)))
        places = (divmod(at * spacing, 150_000_000) for at in range(variants))
        bim = (f"{c + 1}\tv{at}\t0\t{bp + 1}\tG\tA\n" for at, (c, bp) in enumerate(places))
        self.path.with_suffix(".bim").write_text("".join(bim))
        self.path.with_suffix(".fam").write_text("".join(f"0 {p} 0 0 0 -9\n" for p in self.people))

    def plant(self, counts: Array) -> list[str]:
        """Put these variants at even distances, and give their names."""
        places = (np.arange(len(counts)) * self.variants // len(counts)).tolist()
        with self.path.open("r+b") as bed:
            for place, packed in zip(places, map(_packed, counts), strict=True):
                bed.seek(3 + place * len(packed))
                bed.write(packed)
        return [f"v{place}" for place in places]


def _packed(counts: Array) -> bytes:
    codes = np.pad(_BED_CODES[counts], (0, -len(counts) % 4))
    return (codes[::4] | codes[1::4] << 2 | codes[2::4] << 4 | codes[3::4] << 6).tobytes()


class Comparison(NamedTuple):
    """A forecast's row, and what became of the signals in real runs."""

    forecast: Any
    trials: int
    chosen: int
    found: int
    values: list[float]  # the lower bounds, or the |z|, of the signals that were listed


def compare_discover(
    folder: Path,
    runs: int,
    *,
    n: int,
    frequency: float,
    r2: float,
    variants: int = 1500,
    spacing: int = 33_334,
    groups: int = 1,
    fst: float = 0,
    pooled: bool = False,
    **options: Any,
) -> Comparison:
    """Each run plants new pairs. `pooled` withholds the groups from `discover` and the forecast."""
    rng = np.random.default_rng(0)
    cohort = Cohort(folder, n, variants, spacing, rng, groups, fst)
    options = {"measure": "r2", "threshold": 0.2, "rho": 1, **options}
    strata = None if pooled or groups == 1 else cohort.ancestry
    listed = []
    for run in range(runs):
        ours, fresh = rng.random((2, SIGNALS, n, 2)) < frequency
        theirs = np.where(rng.random(ours.shape) < math.sqrt(r2), ours, fresh)
        names = cohort.plant(np.concatenate([ours, theirs]).sum(axis=2))
        planted = set(zip(names[:SIGNALS], names[SIGNALS:], strict=True))
        release = dpdask.discover(cohort.path, strata=strata, seed=run, **options)
        listed += [each for each in release.findings if (each.a, each.b) in planted]
    sizes = {"n_variants": variants, "cells": release.n_cells, "groups": 1 if pooled else groups}
    forecast = _forecast("discover", n=n, frequency=frequency, r2=r2, **sizes, **options)
    found, bounds = sum(each.reject for each in listed), [each.lower_bound for each in listed]
    return Comparison(forecast, runs * SIGNALS, len(listed), found, bounds)


def compare_associate(
    folder: Path,
    runs: int,
    *,
    n: int,
    frequency: float,
    effect: float,
    cases: int | None = None,
    variants: int = 1000,
    spacing: int = 250_000,
    groups: int = 1,
    **options: Any,
) -> Comparison:
    """Each run has a new trait. With `cases`, `effect` is an odds ratio."""
    rng = np.random.default_rng(0)
    cohort = Cohort(folder, n, variants, spacing, rng, groups)
    options = {"rho": 1, **options}
    strata, trait = cohort.ancestry if groups > 1 else None, "y=1/0" if cases else "y"
    listed = []
    for run in range(runs):
        counts = rng.binomial(2, frequency, (SIGNALS, n))
        planted, alleles = cohort.plant(counts), counts.sum(axis=0)
        if cases:
            risk = math.log(effect) * alleles + rng.logistic(size=n)
            values = (risk >= np.sort(risk)[-cases]).astype(int)
        else:  # an effect's unit is the spread that all else leaves, with the other signals
            others = (SIGNALS - 1) * 2 * frequency * (1 - frequency) * effect**2
            values = effect * alleles + rng.normal(0, math.sqrt(1 - others), n) + cohort.ancestry
        traits = pandas.DataFrame({"IID": cohort.people, "y": values})
        release = dpdask.associate(
            cohort.path, phenotypes=traits, trait=trait, strata=strata, seed=run, **options
        )
        listed += [each for each in release.findings if each.variant in planted]
    options |= {"cases": cases, "odds_ratio": effect} if cases else {"effect": effect}
    sizes = {"n": n, "n_variants": variants, "cells": release.n_cells}
    forecast = _forecast("associate", frequency=frequency, spectrum="common", **sizes, **options)
    found = sum(each.reject for each in listed)
    return Comparison(forecast, runs * SIGNALS, len(listed), found, [abs(f.z) for f in listed])


def _forecast(method: str, **options: Any) -> Any:
    options = {"signals": SIGNALS, "runs": _RUNS, **options}
    return next(dpdask.simulate(method=method, **options).to_frame().itertuples())


_TAU = {"measure": "tau", "threshold": 0.15}
_MIXED = {"groups": 5, "fst": 0.1}
_DISCOVERIES: list[tuple[str, int, float, float, dict[str, Any]]] = [
    ("", 2504, 0.05, 0.7, {}),
    ("", 2504, 0.3, 0.28, {}),
    ("ρ = 0.1", 2504, 0.15, 0.7, {"rho": 0.1}),
    ("a genome's cells", 2504, 0.1, 0.6, {"variants": 30_000, "spacing": 100_000}),
    ("100 variants in a window", 2504, 0.04, 0.7, {"variants": 3000, "spacing": 1000}),
    ("26 groups", 2504, 0.3, 0.55, {"groups": 26}),
    ("tau above 0.15", 2504, 0.1, 0.4, _TAU),
    ("tau above 0.15, 26 groups", 2504, 0.1, 0.4, {**_TAU, "groups": 26}),
    ("", 20_000, 0.008, 0.8, {"variants": 600}),
    ("`--rare`", 20_000, 0.005, 0.8, {"variants": 600, "rare": True}),
    ("`--rare`, 5 groups", 20_000, 0.01, 0.8, {"variants": 600, "rare": True, "groups": 5}),
    ("5 ancestries, as groups", 2504, 0.1, 0.6, _MIXED),
    ("5 ancestries, pooled", 2504, 0.1, 0.6, {**_MIXED, "pooled": True}),
]
_ASSOCIATIONS: list[tuple[str, int, float, float, dict[str, Any]]] = [
    ("", 2504, 0.3, 0.19, {}),
    ("167 variants in a window", 2504, 0.3, 0.24, {"variants": 10_000, "spacing": 3000}),
    ("", 20_000, 0.3, 0.05, {}),
    ("", 20_000, 0.01, 0.33, {}),
    ("ρ = 0.1", 20_000, 0.3, 0.07, {"rho": 0.1}),
    ("50 groups", 20_000, 0.3, 0.05, {"groups": 50}),
    ("5,000 cases", 20_000, 0.3, 1.13, {"cases": 5000}),
    ("1,000 cases", 20_000, 0.3, 1.33, {"cases": 1000}),
    ("1,000 cases", 20_000, 0.05, 2, {"cases": 1000}),
]


def discover_forecast(job: Job, vcfs: list[str], runs: int = 40) -> None:
    """The forecast of `discover` beside real runs."""
    heading("n", "frequency", "r²", "setting", "forecast, %", "found, %", "forecast bound", "bound")
    for setting, n, frequency, r2, options in _DISCOVERIES:
        folder = Path(job.scratch("forecast"))
        seen = compare_discover(folder, runs, n=n, frequency=frequency, r2=r2, **options)
        bound = f"{np.median(seen.values):.2f}" if seen.values else "none"
        expected = f"{seen.forecast.median_lower_bound:.2f}"
        row(f"{n:,}", f"{100 * frequency:g}%", r2, setting, *_chances(seen), expected, bound)


def associate_forecast(job: Job, vcfs: list[str], runs: int = 40) -> None:
    """The forecast of `associate` beside real runs."""
    heading("n", "frequency", "effect or odds ratio", "setting", "forecast, %", "found, %")
    for setting, n, frequency, effect, options in _ASSOCIATIONS:
        folder = Path(job.scratch("forecast"))
        seen = compare_associate(folder, runs, n=n, frequency=frequency, effect=effect, **options)
        row(f"{n:,}", f"{100 * frequency:g}%", effect, setting, *_chances(seen))


def _chances(seen: Comparison) -> tuple[str, str]:
    return f"{100 * seen.forecast.found:.0f}", percent(seen.found, seen.trials)
