"""The bounds from noisy tables of counts, one for each group: their level and their width.

Tables are drawn straight from their law, so the truth is exact and a run takes under 1 ms.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import convolve2d

from dpdask.compute.job import Job
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.inference.pairs.pvalues import decide
from workflows.tables import heading, percent, row

ALPHAS = (0.05, 0.005)
MAX_PAIRS = 10
_WORST_KEPT = 3
_DX, _DY = (np.subtract.outer(counts, counts) for counts in np.indices((3, 3)).reshape(2, 9))


class Setting(NamedTuple):
    sizes: tuple[int, ...]
    deviation: float
    frequency: float
    r: float
    missing: float = 0
    spread: float = 0  # the groups' frequencies reach this share to each side


def chances(setting: Setting) -> np.ndarray:
    """Groups × 9: the chance of each two counts. What is left to 1 is a missing call."""
    tables = []
    for scale in 1 + np.linspace(-1, 1, len(setting.sizes)) * setting.spread:
        allele = np.array([1 - scale * setting.frequency, scale * setting.frequency])
        haplotype = setting.r * np.diag(allele) + (1 - setting.r) * np.outer(allele, allele)
        tables.append(convolve2d(haplotype, haplotype).ravel())
    return np.array(tables) * (1 - setting.missing)


def truth(setting: Setting) -> tuple[float, float]:
    """Tau and r² within groups."""
    cells, shares = chances(setting), np.array(setting.sizes) / sum(setting.sizes)
    tau, xy, xx, yy = (
        np.einsum("g,ga,ab,gb", shares, cells, form, cells)
        for form in (np.sign(_DX * _DY), _DX * _DY, _DX**2, _DY**2)
    )
    return max(tau, 0), xy**2 / (xx * yy) if xx else 0


def drawn(setting: Setting, runs: int, seed: int) -> Iterator[NoisyTables]:
    rng, sizes = np.random.default_rng(seed), np.array(setting.sizes)
    cells = np.pad(chances(setting), ((0, 0), (0, 1)))  # the last cell takes what is left
    for _ in range(runs):
        counts = rng.multinomial(sizes, cells)[:, :9].reshape(-1, 3, 3)
        yield NoisyTables(rng.normal(counts, setting.deviation), setting.deviation, sizes)


def rejections(setting: Setting, runs: int, seed: int) -> np.ndarray:
    """(tau, r²) × ALPHAS: the runs that reject the truth."""
    tau, r2 = np.array(truth(setting))[:, None]
    found = [(t.tau_pvalues(1, tau), t.r2_pvalues(1, r2)) for t in drawn(setting, runs, seed)]
    return (np.array(found) <= ALPHAS).sum(axis=0)


def median_bound(setting: Setting, runs: int) -> float:
    """On r², as one of MAX_PAIRS bounds that hold together."""

    def pvalues(table: NoisyTables, at: np.ndarray) -> np.ndarray:
        return MAX_PAIRS * table.r2_pvalues(1, at)

    verdicts = (decide(partial(pvalues, t), 0, ALPHAS[0], 1) for t in drawn(setting, runs, 0))
    return float(np.median([verdict.lower_bound for verdict in verdicts]))


def settings(sizes: tuple[int, ...]) -> list[Setting]:
    """Only with the noise at which `discover` keeps the smallest group."""
    deviations = [each for each in (0.1, 1, math.sqrt(10), 10) if 10 * each <= min(sizes)]
    links = [(0, 0), *itertools.product((0.01, 0.1, 0.5), (0, 0.9, 0.999))]
    grid = itertools.product(deviations, links, (0, 0.2))
    return [Setting(sizes, each, *link, missing, 0.1) for each, link, missing in grid]


def tables(job: Job, files: list[str], runs: int = 5000) -> None:
    """The worst settings are found in a 25th of the runs, and measured on fresh ones."""
    even = {"1,252 people as one group": (1252,)}
    even |= {f"{g} groups of {n}": (n,) * g for g, n in ((5, 250), (26, 48), (200, 100))}
    heading("second part", "frequency 10%", "30%")
    for name, sizes in even.items():
        bounds = (Setting(sizes, math.sqrt(MAX_PAIRS), each, 0.9) for each in (0.1, 0.3))
        row(name, *(f"{median_bound(each, max(1, runs // 25)):.2f}" for each in bounds))

    uneven = {"50 groups of 10": (10,) * 50, "groups of 5,000, 300 and 32": (5000, 300, 32)}
    heading("second part", "settings", *(f"{m}, α = {a}" for m in ("tau", "r²") for a in ALPHAS))
    for name, sizes in (even | uneven).items():
        tried = settings(sizes)
        first = np.array([rejections(each, max(1, runs // 25), i) for i, each in enumerate(tried)])
        worst = np.unique(np.argsort(-first[:, :, 0], axis=0, kind="stable")[:_WORST_KEPT])
        counts = np.max([rejections(tried[i], runs, len(tried) + i) for i in worst], axis=0)
        row(name, len(tried), *(percent(count, runs) for count in counts.ravel()))
