"""The same search under `--strata` and `--rare`, through the product's own scan.

The groups are uneven, and the person who is replaced is in each of them in turn.
"""

from functools import partial

import numpy as np

from dpdask.compute.job import Job
from dpdask.inference.pairs.discovery import shrinkage
from dpdask.inference.pairs.jackknife import covariance_of
from dpdask.privacy.pairs import sensitivity
from workflows.audit.sensitivities import COUNTS, KERNELS, climb
from workflows.scans import cell_scan, pair_scan

BOUNDS = ("U", "jackknife", "tables of counts", "shrunk scores", "shrunk, pooled")
SIZES = (4, 6, 11)
_PAIR, _KAPPA = np.array([1]), shrinkage(0.2)


def measure(job: Job, name: str, groups: np.ndarray, people: np.ndarray) -> list[np.ndarray]:
    """Each statistic of BOUNDS that the kernel has, divided by the sensitivity that we claim."""
    kernel, on_counts = KERNELS[name], name == "kendall on genotypes"
    scan = pair_scan(job, people, groups=groups, kernel=kernel)
    matrix = covariance_of(scan, scan.person_means(_PAIR))
    measured = [
        scan.scores(_PAIR) / sensitivity.of_score(scan.scoring),
        matrix / sensitivity.of_jackknife(scan.scoring, 1),
    ]
    if on_counts:
        tables = cell_scan(job, people, groups=groups).count_tables(_PAIR, 2)
        measured.append(tables / sensitivity.OF_COUNTS)
        for shrunk in (scan.shrunk(_KAPPA), pair_scan(job, people).shrunk(_KAPPA)):
            measured.append(shrunk.scores(_PAIR) / sensitivity.of_score(shrunk.scoring))
    return measured


def _shares(
    job: Job, name: str, groups: np.ndarray, one: np.ndarray, another: np.ndarray
) -> np.ndarray:
    """`climb` swaps the first person for a last one, who takes their place and label here."""
    both = (measure(job, name, groups, people) for people in (one, np.roll(another, 1, axis=0)))
    return np.array([np.linalg.norm(a - b) for a, b in zip(*both, strict=True)])


def search(name: str, sizes: tuple[int, ...] = SIZES, steps: int = 300) -> np.ndarray:
    """The largest share of each bound that a person of any group reached."""
    values = COUNTS if name == "kendall on genotypes" else (*COUNTS, 0.5, 1.5)
    groups, found = np.repeat(np.arange(len(sizes)), sizes), []
    with Job() as job:
        for group in range(len(sizes)):
            own_first = np.roll(groups, -sum(sizes[:group]))
            shares_of = partial(_shares, job, name, own_first)
            found.append(climb(shares_of, (len(groups), 2), values, steps, seed=group))
    return np.max(found, axis=0)
