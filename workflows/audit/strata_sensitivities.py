"""The same search within private strata, and for the sums of the fit.

A row is a person's count, trait, private label and two covariates. Each may be missing, so the
person who is replaced can change stratum or band, or be in none.
"""

from functools import partial

import numpy as np

from dpdask.compute.job import Job
from dpdask.exact import Margin, RiskScores
from dpdask.kernels.traits.chains import fixed_order
from dpdask.privacy.traits import sensitivity
from workflows.audit.sensitivities import COUNTS, climb
from workflows.scans import adjusted, trait_scan

BOUNDS = ("T", "V", "D and M₂", "margins", "sizes", "products", "pairs", "gradient")
_SCORES = RiskScores(np.eye(2), np.array([[0.5, 0]]), np.array([3.0]))  # 2 is in another band
_MARGIN = Margin(5.45, 20.0, (3.0,))
_REACH, _RADIUS = 2, 1.0  # so that few people fill a chain, and every step but 0 is clipped


def measure(job: Job, people: np.ndarray) -> list[np.ndarray]:
    """Each statistic of BOUNDS, divided by the sensitivity that we claim for it."""
    scan = trait_scan(job, people[:, :1], people[:, 1])
    scan = adjusted(scan, people[:, 3:].T, np.nan_to_num(people[:, 2], nan=-1))
    fit, banded = scan.covariates(), scan.banded(_SCORES)
    sums, limits = banded.sums([(0, 0)]), sensitivity.in_strata(genotypes=True, binary=False)
    return [
        sums.statistic / limits.statistic,
        sums.variance / limits.variance,
        np.append(sums.one_apart + 2 * sums.two_apart, sums.two_apart) / limits.comparisons,
        banded.cell_scores(_MARGIN)[0] / sensitivity.of_margin(_MARGIN, limits),
        np.append(*fit.differences()) / sensitivity.of_differences(2),
        fit.products(_SCORES.basis, _RADIUS) / sensitivity.OF_PRODUCTS,
        fit.pairs(0, _REACH) / sensitivity.of_pairs(_REACH),
        fit.gradient(0, _REACH, _SCORES.basis, _RADIUS, _SCORES.weights[0])
        / sensitivity.of_gradient(_REACH),
    ]


def _shares(job: Job, one: np.ndarray, another: np.ndarray) -> np.ndarray:
    """The first of `one` and the last of `another` get the same place, amid the chain."""
    n = len(one)
    rows = np.roll(np.arange(n), n // 2)[np.argsort(fixed_order(n))]
    neighbours = one[rows], np.roll(another, 1, axis=0)[rows]
    both = zip(*(measure(job, each) for each in neighbours), strict=True)
    return np.array([np.linalg.norm(a - b) for a, b in both])


def search(quick: bool) -> np.ndarray:
    sizes, steps = ((5,), 25) if quick else ((5, 9), 600)
    with Job() as job:
        return np.max([climb(partial(_shares, job), (n, 5), COUNTS, steps, n) for n in sizes], 0)
