"""What each bound within a tile spares a far-pair scan. The peer is the scan without them."""

import argparse
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
from cohorts import cohort
from commands import ONE_GROUP, VARIANTS, convert
from measure import row

import dpdask
import dpdask.compute.job
from dpdask.kernels.pairs import panels
from dpdask.kernels.pairs.base import Kernel
from dpdask.kernels.pairs.genotype import GenotypeKendall

dpdask.compute.job._WORTH_A_CLUSTER_SECONDS = float("inf")  # stay on this core

BOUNDS = {
    "neither": {"counts": False, "tags": False},
    "counts": {"counts": True, "tags": False},
    "counts and tags": {"counts": True, "tags": True},
}


def scan(store: Path, counts: bool, tags: bool) -> tuple[float, int, object]:
    """Its CPU time, the pairs that went through the panels, and its answer."""
    scored, score_panel, tile = Counter(), panels.score_panel, GenotypeKendall.tile

    def counting(*arguments: object) -> tuple[int, int]:
        start, counts = arguments[1], arguments[3].counts
        stop, count = score_panel(*arguments)
        scored["pairs"] += (stop - start) * np.count_nonzero(counts[0, ::2] | counts[0, 1::2])
        return stop, count

    changes = {} if counts else {"may_reach": Kernel.may_reach}
    changes["tile"] = lambda kernel, left, right, cutoff: tile(kernel, left, right, cutoff * tags)
    with (
        mock.patch.multiple(GenotypeKendall, **changes),
        mock.patch.object(panels, "score_panel", counting),
    ):
        start = time.process_time()
        found = dpdask.inspect(store, min_distance_bp=1_000_000)
    return time.process_time() - start, scored["pairs"], (found.top, found.gaps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("out/benchmarks"), help="for cohorts")
    store, _ = convert(cohort(parser.parse_args().folder, VARIANTS, **ONE_GROUP))
    rounds = [[scan(store, **bounds) for bounds in BOUNDS.values()] for _ in range(3)]
    runs = [min(tries) for tries in zip(*rounds, strict=True)]
    peer_seconds, peer_pairs, expected = runs[0]
    row("bounds", "pairs scored", "CPU time", "ratio")
    for name, (seconds, pairs, answer) in zip(BOUNDS, runs, strict=True):
        assert answer == expected
        row(name, f"{pairs / peer_pairs:.1%}", f"{seconds:.1f} s", f"{seconds / peer_seconds:.2f}×")
