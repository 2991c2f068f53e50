"""The same search for the sensitivities about traits, through the product's own scan."""

from functools import partial

import numpy as np

from dpdask.compute.job import Job
from dpdask.exact import Margin
from dpdask.privacy.traits import sensitivity as trait_sensitivity
from workflows.audit.sensitivities import COUNTS, climb
from workflows.scans import trait_scan

BOUNDS = ("T", "V", "D and M₂", "margins", "frequency", "N")
_MARGIN = Margin(5.45, 20.0)  # that of a million pairs, at ρ = 1 and k = 20


def measure(job: Job, people: np.ndarray) -> list[np.ndarray]:
    """Each statistic of BOUNDS, divided by the sensitivity that we claim for it."""
    scan = trait_scan(job, people[:, :1], people[:, 1])
    sums = scan.sums([(0, 0)])
    return [
        sums.statistic / trait_sensitivity.OF_STATISTIC,
        sums.variance / trait_sensitivity.OF_VARIANCE,
        np.append(sums.one_apart + 2 * sums.two_apart, sums.two_apart)
        / trait_sensitivity.OF_COMPARISONS,
        scan.cell_scores(_MARGIN)[0] / trait_sensitivity.of_margin(_MARGIN),
        np.ravel(trait_sensitivity.minor_count_and_side(sums.counted, sums.others))
        / trait_sensitivity.OF_FREQUENCY,
        scan.people().sum(axis=1) / trait_sensitivity.OF_PEOPLE,
    ]


def _shares(job: Job, one: np.ndarray, another: np.ndarray) -> np.ndarray:
    both = zip(measure(job, one), measure(job, another), strict=True)
    return np.array([np.linalg.norm(a - b) for a, b in both])


def search(quick: bool) -> np.ndarray:
    sizes, steps = ((2,), 25) if quick else ((2, 4, 8), 300)
    with Job() as job:
        return np.max([climb(partial(_shares, job), (n, 2), COUNTS, steps, n) for n in sizes], 0)
