"""How often `discover` draws each set of pairs, against the law that its privacy proof is about.

The law is worked out here by brute force, with none of the product's code.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from dpdask.compute.job import Job
from dpdask.privacy.noise import Noise, SecureNoise, SeededNoise
from dpdask.privacy.pairs.cell_choice import choose_pairs
from workflows.scans import cell_scan, remembering
from workflows.tables import heading, row

Pair = tuple[int, int]
Outcome = tuple[tuple[Pair, int | None], ...]  # pairs in input order, each with its sign
Law = dict[Outcome, float]
K = 2


class Case(NamedTuple):
    table: np.ndarray
    windows: np.ndarray | None
    rho: float
    genotypes: bool


def genotypes_in_windows() -> Case:
    """Most cells are floored, and the best ones are neighbours. Window 4 is empty."""
    rng = np.random.default_rng(0)
    table = rng.binomial(2, 0.5, (64, 8)).astype(float)
    for copy, source, share in ((2, 0, 0.9), (3, 0, 0.7), (6, 4, 0.8)):
        table[:, copy] = np.where(rng.random(64) < share, table[:, source], table[:, copy])
    table[:, 3] = 2 - table[:, 3]
    table[rng.random(table.shape) < 0.02] = np.nan
    return Case(table, np.array([0, 0, 1, 2, 2, 3, 5, 5]), 0.8, genotypes=True)


def many_pairs() -> Case:
    """More cells above the floor than `noisy_choice` takes at once, and a floor set by rank."""
    rng = np.random.default_rng(0)
    loadings = np.append(np.linspace(0.8, 2, 13), np.zeros(7))
    table = rng.normal(size=(40, 1)) * loadings + rng.normal(size=(40, 20))
    return Case(table, None, 1.5, genotypes=False)


CASES = {"genotypes in windows": genotypes_in_windows, "190 pairs, no windows": many_pairs}


def exact_law(case: Case, cell_stretch: float = 1, pair_stretch: float = 1) -> Law:
    """A stretch other than 1 gives the law of a wrong Gumbel scale."""
    n, d = case.table.shape
    signs = np.nan_to_num(np.sign(case.table[:, None] - case.table)).reshape(-1, d)
    scores, placed = signs.T @ signs / 2, case.windows is not None
    windows = np.arange(d) if case.windows is None else case.windows
    cells: dict[Pair, list[Pair]] = defaultdict(list)
    for a, b in itertools.combinations(range(d), 2):
        cells[windows[a], windows[b]].append((a, b))
    scale = 2 * 2 * (n - 1) / math.sqrt(8 * case.rho / (2 * K if placed else K))

    best = {cell: max(abs(scores[pair]) for pair in pairs) for cell, pairs in cells.items()}
    floors = [math.floor(2 / math.sqrt(n) * math.comb(n, 2)) if case.genotypes else 0]
    if len(cells) >= 9 * K:
        floors.append(sorted(best.values())[-9 * K] - math.ceil(scale * math.log(len(cells))))
    weights = {c: math.exp(max(best[c], *floors) / (scale * cell_stretch)) for c in cells}

    def members(cell: Pair) -> Iterator[tuple[tuple[Pair, int | None], float]]:
        if not placed:
            return iter([((cell, None), 1.0)])
        signed = list(itertools.product(cells[cell], (1, -1)))
        values = np.array([sign * scores[pair] for pair, sign in signed])
        floored = np.maximum(values, values.max() - scale * (math.log(len(signed)) + 10))
        return zip(signed, special.softmax(floored / (scale * pair_stretch)), strict=True)

    law: Law = defaultdict(float)
    total = sum(weights.values())
    for first in cells:
        reach = 1 if placed else 0
        left = [c for c in cells if max(abs(c[0] - first[0]), abs(c[1] - first[1])) > reach]
        rest = sum(weights[cell] for cell in left)
        for second in left:
            chance = weights[first] / total * weights[second] / rest
            for (one, p), (other, q) in itertools.product(members(first), members(second)):
                law[tuple(sorted([one, other]))] += chance * p * q
    return dict(law)


def drawn(case: Case, noise: Noise, runs: int) -> Counter[Outcome]:
    d = case.table.shape[1]
    with Job() as job:
        data = remembering(cell_scan(job, case.table, case.windows))
        draws = (
            choose_pairs(data, K, case.rho, noise, genotypes=case.genotypes) for _ in range(runs)
        )
        return Counter(tuple((divmod(key, d), sign) for key, sign in draw) for draw in draws)


def fit(counts: Counter[Outcome], law: Law, order: Law, groups: int) -> float:
    """A χ² test's p-value, with the outcomes pooled by `order` into groups of like size."""
    if counts.keys() - law.keys():
        return 0.0
    outcomes = sorted(law, key=order.__getitem__)
    chances = np.array([law[outcome] for outcome in outcomes])
    starts = np.unique((groups * (chances.cumsum() - chances)).astype(int), return_index=True)[1]
    seen = np.add.reduceat([counts[outcome] for outcome in outcomes], starts)
    return float(stats.chisquare(seen, seen.sum() * np.add.reduceat(chances, starts)).pvalue)


def fits(case: Case, noise: Noise, runs: int) -> tuple[float, float]:
    """The p-value of the exact law, and the largest of any law with one scale 30% off."""
    counts, right = drawn(case, noise, runs), exact_law(case)
    stretches = [(0.7, 1.0), (1.3, 1.0), *[(1.0, 0.7), (1.0, 1.3)] * (case.windows is not None)]
    wrong = []
    for stretch in stretches:
        other = exact_law(case, *stretch)
        ratios = {outcome: right[outcome] / other[outcome] for outcome in right}
        wrong.append(fit(counts, other, ratios, 4))
    # Few groups show a wrong scale best, and many a wrong outcome.
    return min(1, 2 * min(fit(counts, right, right, g) for g in (4, runs // 20))), max(wrong)


def law(job: Job, vcfs: list[str], runs: int = 5000) -> None:
    heading("case", "noise", "p of the exact law", "largest p with a scale 30% off")
    for name, case in CASES.items():
        for source, noise in (("seeded", SeededNoise(0)), ("OpenDP", SecureNoise())):
            row(name, source, *(f"{p:.2g}" for p in fits(case(), noise, runs)))
