"""Kernels on one core, beside a float32 BLAS product and R's pcaPP::cor.fk."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cohorts import cohort
from measure import row, run

import dpdask
import dpdask.compute.job
from dpdask.io.data.excerpts import Excerpt
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.planes import count_calls
from dpdask.scan.pairs.rule import PairRule
from dpdask.scan.pairs.summary import Summarise
from dpdask.scan.pairs.tiles import Block, Tiler
from dpdask.support.packed import pack

dpdask.compute.job._WORTH_A_CLUSTER_SECONDS = float("inf")  # stay on this core

MIN_FREQUENCY = 0.015
PEER_FEATURES = 3000  # a side. BLAS has reached its full rate by then.
POPCOUNT_PEOPLE = 7680  # their planes are counted in one go


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def common_variants(vcf: Path) -> np.ndarray:
    with dpdask.compute.job.Job() as job:
        dataset = Inputs(job).open(vcf, InputOptions())
        (excerpt,) = dataset.excerpts(np.arange(dataset.n_features), dataset.n_features)
        counts = np.concatenate(
            [count_calls(rows, excerpt.n_samples) for rows in excerpt.packed_pieces()]
        )
        frequency = counts @ [0, 1, 2, 0] / (2 * excerpt.n_samples)
        return dataset.values(np.flatnonzero(np.minimum(frequency, 1 - frequency) > MIN_FREQUENCY))


def popcount_limit(values: np.ndarray) -> float:
    """Pairs a second, if each took only four AND-popcounts of planes that lie in the cache."""
    kernel, people = GenotypeKendall(), min(values.shape[1], POPCOUNT_PEOPLE)
    planes = kernel.prepare(values[:128, :people])
    rate = len(planes) ** 2 / seconds(lambda: kernel.scores(planes, planes))
    return rate * people / values.shape[1]


def genotypes(work: str, values: np.ndarray, limit: float | None = None) -> None:
    """One half of the variants with the other. Our time runs from two-bit calls to the summary."""
    d, n = len(values) // 2, values.shape[1]
    halves = np.arange(d), np.arange(d, 2 * d)
    left, right = (values[half[:PEER_FEATURES]].astype(np.float32) for half in halves)
    blocks = [Block(Excerpt.holding(half, pack(values[half]), n), half) for half in halves]
    tiler = Tiler(GenotypeKendall(), n, 2 * d, PairRule())
    summarise = Summarise((n - 1) // 2, n * (n - 1) // 2, top=64)
    peer = len(left) ** 2 / seconds(lambda: left @ right.T)
    ours = d**2 / seconds(lambda: tiler.fold(summarise, *blocks, None, None))
    rates = (f"{rate / 1e6:.2f} M pairs/s" for rate in (ours, peer))
    row(f"{work}, n = {n:,}, d = {2 * d:,}", *rates, f"{ours / peer:.1f}×")
    if limit:
        row("the same, by popcounts", "", f"{limit / 1e6:.2f} M pairs/s", f"{ours / limit:.1f}×")


def ranks(rng: np.random.Generator, n: int, d: int, decimals: int | None) -> None:
    """Our time is a pair's share of a whole scan: preparation, scores and summary."""
    table, values = rng.normal(size=(n, d)), f"rnorm({n} * 40)"
    if decimals is not None:
        table, values = table.round(decimals), f"round({values}, {decimals})"
    script = f"x <- matrix({values}, {n}); f <- pcaPP::cor.fk; "
    script += "cat(min(replicate(5, system.time(f(x))[['user.self']])))"
    peer = float(run("Rscript", "-e", script).output) / (40 * 39 / 2)
    ours = seconds(lambda: dpdask.inspect(table, exhaustive=True)) / (d * (d - 1) / 2)
    times = (f"{each * 1e6:.1f} µs a pair" for each in (ours, peer))
    work = "continuous" if decimals is None else f"rounded to {10**-decimals}"
    row(f"{work}, n = {n:,}, d = {d:,}", *times, f"{peer / ours:.1f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("out/benchmarks"), help="for cohorts")
    common = common_variants(cohort(parser.parse_args().folder, 110_000))
    rng = np.random.default_rng(0)
    row("work", "dpdask", "peer", "speed")
    genotypes(f"coalescent variants above {MIN_FREQUENCY:.1%}", common)
    genotypes("the same in random order, so with no near twins", rng.permutation(common))
    frequencies = rng.uniform(0.05, 0.5, 1200)
    unlinked = np.stack([rng.binomial(2, each, 200_000).astype(np.int8) for each in frequencies])
    genotypes("unlinked variants above 5%", unlinked, popcount_limit(unlinked))
    for decimals in (None, 1, 2):
        ranks(rng, 1000, 1000, decimals)
        ranks(rng, 10_000, 300, decimals)
