"""The same search for the sensitivities that `discover` rests on, through its own scan."""

from functools import partial

import numpy as np

from dpdask.compute.job import Job
from dpdask.exact import CellFloor
from dpdask.privacy.pairs import cell_choice, sensitivity
from workflows.audit.sensitivities import COUNTS, climb
from workflows.scans import cell_scan

BOUNDS = ("cell scores", "floored cell scores", "the floor", "table of counts")
WINDOWS = np.array([0, 0, 1, 2, 3, 4])  # 11 cells, so that the ninth sets a floor


def measure(job: Job, people: np.ndarray) -> list[np.ndarray]:
    """Each statistic of BOUNDS, divided by the sensitivity that we claim for it."""
    data = cell_scan(job, people, WINDOWS)
    scoring, every = data.pairs.scoring, data.above(CellFloor(-1, ()))
    s = sensitivity.of_score(scoring)
    # A small Gumbel scale, so that the floor is reached even among few people.
    above = data.above(cell_choice.cell_floor(scoring, s / 100, 1, data.cells.count, False))
    floored = np.full(data.cells.count, above.floor)
    floored[np.searchsorted(every.keys, above.keys)] = above.scores
    # Under a ploidy of 1, the twos are clipped.
    tables = [data.count_tables(np.array([1]), ploidy).ravel() for ploidy in (1, 2)]
    return [
        every.scores[:, None] / s,
        floored[:, None] / s,
        np.array([[above.floor / s]]),
        np.array([np.pad(table, (0, 9 - len(table))) for table in tables]) / sensitivity.OF_COUNTS,
    ]


def _shares(job: Job, one: np.ndarray, another: np.ndarray) -> np.ndarray:
    """Each row of a statistic has the claimed ℓ₂ sensitivity on its own."""
    both = zip(measure(job, one), measure(job, another), strict=True)
    return np.array([np.linalg.norm(a - b, axis=1).max() for a, b in both])


def search(quick: bool) -> np.ndarray:
    sizes, steps = ((3,), 40) if quick else ((3, 8), 400)
    with Job() as job:
        shares_of = partial(_shares, job)
        return np.max([climb(shares_of, (n, len(WINDOWS)), COUNTS, steps, n) for n in sizes], 0)
