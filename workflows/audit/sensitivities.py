"""Search for the neighbouring data sets that come closest to each sensitivity."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from dpdask.inference.pairs.jackknife import jackknife_covariance
from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.covariance import Covariance
from dpdask.kernels.pairs.custom import CustomKernel
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.spearman import Spearman
from dpdask.privacy.pairs import sensitivity
from dpdask.privacy.pairs.signed_choice import score_floor

BOUNDS = ("U", "gaps", "floored gaps", "floored scores", "jackknife, k = 1", "jackknife, all")
COUNTS = (0.0, 1.0, 2.0, np.nan)


class Product:
    """A user's kernel of order 1."""

    order, bound = 1, 1.0

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return ((x - 1) * (y - 1))[:, 0]


KERNELS = {
    "kendall": Kendall(),
    "kendall on genotypes": GenotypeKendall(),
    "spearman": Spearman(),
    "covariance": Covariance(0, 2),
    "custom, order 1": CustomKernel(Product()),
}


def measure(kernel: Kernel, people: np.ndarray) -> list[np.ndarray]:
    """Each statistic of BOUNDS, divided by the sensitivity that we claim for it."""
    scoring, values = kernel.scoring(len(people)), np.ascontiguousarray(people.T)
    if isinstance(kernel, GenotypeKendall):
        values = np.nan_to_num(values, nan=-1).astype(np.int8)
    pairs = list(itertools.combinations(range(len(values)), 2))
    prepared = kernel.prepare(values)
    scores = kernel.scores(prepared, prepared)[tuple(zip(*pairs, strict=True))]
    gaps = np.diff(np.sort(np.abs(scores)), prepend=0)
    s, t = sensitivity.of_score(scoring), sensitivity.of_gap(scoring)
    # A small Gumbel scale, so that the floor is reached even among few people.
    floor = score_floor(np.abs(scores).max(), s / 20, 2 * len(pairs))
    means = np.column_stack([kernel.person_means(values[list(pair)]) for pair in pairs])
    matrix = jackknife_covariance(means, scoring.order)
    return [
        scores / s,
        gaps / t,
        np.maximum(gaps, sensitivity.gap_floor(scoring)) / t,
        np.maximum(np.append(scores, -scores), floor) / s,
        matrix[0, :1] / sensitivity.of_jackknife(scoring, 1),
        matrix[np.triu_indices(len(pairs))] / sensitivity.of_jackknife(scoring, len(pairs)),
    ]


def largest_shares(neighbours: Sequence[list[np.ndarray]]) -> np.ndarray:
    """The widest distance between any two of them, as a share of each bound."""
    shares = []
    for name, measured in zip(BOUNDS, zip(*neighbours, strict=True), strict=True):
        moves = np.array(measured)[:, None] - np.array(measured)
        shares.append(np.linalg.norm(moves, 2 if "jackknife" in name else np.inf, axis=2).max())
    return np.array(shares)


def exhaust(kernel: Kernel, n: int, d: int, values: Sequence[float]) -> np.ndarray:
    """Every pair of neighbours with these values, up to the order of the people."""
    rows = np.array(list(itertools.product(values, repeat=d)))
    kinds = range(len(rows))
    measured = {
        people: measure(kernel, rows[list(people)])
        for people in itertools.combinations_with_replacement(kinds, n)
    }
    shares = [
        largest_shares([measured[tuple(sorted((*others, kind)))] for kind in kinds])
        for others in itertools.combinations_with_replacement(kinds, n - 1)
    ]
    return np.max(shares, axis=0)


def climb(
    shares_of: Callable[[np.ndarray, np.ndarray], np.ndarray],
    shape: tuple[int, int],
    values: Sequence[float],
    steps: int,
    seed: int,
) -> np.ndarray:
    """For each bound in turn, keep every change of a cell that does not shrink its share."""
    rng, (n, d) = np.random.default_rng(seed), shape
    reached = shares_of(np.zeros(shape), np.zeros(shape))
    for bound in range(len(reached)):
        table, best = rng.choice(values, (n + 1, d)), 0.0  # the first and last rows are swapped
        for _ in range(steps):
            changed = table.copy()
            person = rng.choice([0, n]) if rng.random() < 0.2 else rng.integers(n + 1)
            changed[person, rng.integers(d, size=2)] = rng.choice(values, 2)
            shares = shares_of(changed[:-1], changed[1:])
            reached = np.maximum(reached, shares)
            if shares[bound] >= best:
                table, best = changed, shares[bound]
    return reached


def search(name: str, quick: bool) -> np.ndarray:
    kernel = KERNELS[name]
    values = COUNTS if isinstance(kernel, GenotypeKendall) else (*COUNTS, 0.5, 1.5)

    def shares_of(*neighbours: np.ndarray) -> np.ndarray:
        return largest_shares([measure(kernel, people) for people in neighbours])

    if quick:
        climbed = climb(shares_of, (8, 3), values, 60, seed=0)
        return np.maximum(exhaust(kernel, 4, 2, (0, 2, np.nan)), climbed)
    found = [exhaust(kernel, 4, 2, COUNTS), exhaust(kernel, 5, 3, (0, 2))]
    found += [climb(shares_of, (n, 3), values, 500, seed=n) for n in (8, 20)]
    return np.max(found, axis=0)
