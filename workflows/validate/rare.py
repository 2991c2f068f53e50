"""`discover --rare`: which planted pairs pass in a large cohort with faint structure."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dpdask
from dpdask.compute.job import Job
from workflows.tables import heading, row
from workflows.validate.cohorts import PLANTED_R2, linked_counts, planted_name, write_bed

PEOPLE, COMMON, F_ST = 100_000, 1200, 0.01
PLANTED = (0.001, 0.002, 0.003, 0.005, 0.01, 0.02)
GENOME_WINDOWS = 30_000
_APART = 200_000  # so that no two variants' windows are neighbours


def write_cohort(path: Path, n: int, common: int, planted: tuple[float, ...]) -> np.ndarray:
    """Unlinked common variants, and then the planted pairs. It returns each person's group.

    The two groups' frequencies follow Balding and Nichols's model.
    """
    rng, groups = np.random.default_rng(0), np.arange(n) % 2

    def named_counts() -> Iterator[tuple[str, np.ndarray]]:
        for number, shared in enumerate(rng.uniform(0.05, 0.5, common)):
            own = rng.beta(*np.array([shared, 1 - shared]) * (1 - F_ST) / F_ST, size=2)
            yield f"common{number}", (rng.random((2, n), np.float32) < own[groups]).sum(axis=0)
        for frequency in planted:
            for end, counts in enumerate(
                linked_counts(rng, np.full(n, frequency), PLANTED_R2**0.5)
            ):
                yield planted_name(frequency, end), counts

    write_bed(path, n, (("1", _APART * i, *each) for i, each in enumerate(named_counts(), 1)))
    return groups


def passes(
    bed: Path, planted: tuple[float, ...], runs: int, **options: Any
) -> tuple[int, list[int], int]:
    """The number of cells, the runs in which each planted pair passed, and all other passes."""
    question = {"measure": "r2", "threshold": 0.2, "rho": 1, **options}
    found = [dpdask.discover(bed, seed=seed, **question) for seed in range(runs)]
    passed = Counter((f.a, f.b) for run in found for f in run.findings if f.reject)
    counts = [passed.pop((planted_name(each, 0), planted_name(each, 1)), 0) for each in planted]
    return found[0].n_cells, counts, passed.total()


def write_genome_list(path: Path, bim: Path) -> None:
    """The cohort's sites, and more that it lacks, each in a window of its own."""
    own = bim.read_text()
    numbers = range(GENOME_WINDOWS - own.count("\n"))
    lacking = (f"{2 + i // 1500}\tabsent{i}\t0\t{_APART * (1 + i % 1500)}\tG\tA\n" for i in numbers)
    path.write_text(own + "".join(lacking))


def rare(job: Job, files: list[str], runs: int = 10) -> None:
    bed, genome = Path(job.scratch("cohort.bed")), Path(job.scratch("genome.bim"))
    groups = write_cohort(bed, PEOPLE, COMMON, PLANTED)
    write_genome_list(genome, bed.with_suffix(".bim"))
    few: dict[str, Any] = {"rare": True, "selection_size": 10_000}
    cases: list[tuple[str, dict[str, Any]]] = [
        ("none", {}),
        ("`--rare`", {"rare": True}),
        ("`--rare`", {"rare": True, "variants": genome}),
        ("`--rare --strata`", {"rare": True, "strata": groups}),
        ("`--rare --selection-size 10000`", few),
        ("`--rare --selection-size 10000`", {**few, "variants": genome}),
    ]
    heading("options", "cells", *(f"{100 * each:g}%" for each in PLANTED), "other pairs")
    for name, options in cases:
        cells, counts, others = passes(bed, PLANTED, runs, **options)
        row(name, f"{cells:,}", *counts, others)
