"""What `discover` finds: on real genotypes, and in a cohort with planted pairs."""

from collections import Counter
from typing import Any

import numpy as np

import dpdask
from dpdask.compute.job import Job
from workflows.tables import heading, row

_FAR: dict[str, Any] = {"measure": "r2", "threshold": 0.2, "rho": 1, "min_distance_bp": 10**6}


def findings(job: Job, vcfs: list[str], runs: int = 5) -> None:
    """Medians over the pairs of all runs, with the files as one input."""
    dpdask.convert(vcfs, store := job.scratch("real.zarr"))
    heading("pairs", "ρ", "k", "tau", "its bound", "r²", "its bound")
    for rho, k, across in ((1, 1, False), (1, 10, False), (0.1, 5, False), (1, 5, True)):
        question: dict[str, Any] = {"rho": rho, "max_pairs": k, "inter_chromosome": across}
        found = [
            (each.tau, each.tau_lower, each.r2, each.r2_lower)
            for seed in range(runs)
            for each in dpdask.discover(store, threshold=0.2, seed=seed, **question).findings
        ]
        medians = (f"{median:.3f}" for median in np.median(np.array(found), axis=0))
        row("between chromosomes" if across else "all", rho, k, *medians)


def planted(job: Job, vcfs: list[str], runs: int = 10) -> None:
    """Tiny windows give a few megabases as many cells as a whole genome has."""
    dpdask.convert(vcfs, store := job.scratch("planted.zarr"))
    for window in (100_000, 125):
        _passing([dpdask.discover(store, window=window, seed=s, **_FAR) for s in range(runs)])


def target(job: Job, vcfs: list[str], runs: int = 10) -> None:
    """With real noise."""
    dpdask.convert(vcfs, store := job.scratch("planted.zarr"))
    _passing([dpdask.discover(store, **_FAR) for _ in range(runs)])


def _passing(runs: list[dpdask.Discovery]) -> None:
    passed = [each for run in runs for each in run.findings if each.reject]
    heading(f"pair, among {runs[0].n_cells:,} cells", "runs passed", "median r²", "its bound")
    for pair, count in sorted(Counter((each.a, each.b) for each in passed).items()):
        numbers = [(f.estimate, f.lower_bound) for f in passed if (f.a, f.b) == pair]
        row(", ".join(pair), count, *(f"{median:.2f}" for median in np.median(numbers, axis=0)))
