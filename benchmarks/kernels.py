"""Kernels on one core, beside a float32 BLAS product and R's pcaPP::cor.fk."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import timeit
from collections.abc import Callable

import numpy as np
from measure import row, run

import dpdask
import dpdask.compute.job
from dpdask.io.matrices import from_array
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.scan.pairs import PairRule
from dpdask.scan.summary import Summarise
from dpdask.scan.tiles import Block, Tiler

dpdask.compute.job._WORTH_A_CLUSTER_SECONDS = float("inf")  # stay on this core


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=5))


def scan_seconds(table: np.ndarray) -> float:
    """A pair's share of a whole scan: preparation, scores and summary."""
    d = table.shape[1]
    return seconds(lambda: dpdask.inspect(table, exhaustive=True)) / (d * (d - 1) / 2)


def genotypes(rng: np.random.Generator, n: int, d: int) -> None:
    """One tile of d × d pairs. Our time includes packing its blocks and folding its summary."""
    table = rng.binomial(2, rng.uniform(0.05, 0.5, 2 * d), (n, 2 * d)).astype(np.int8)
    left, right = (half.astype(np.float32) for half in np.hsplit(table, 2))
    blocks = [Block(part, part.features) for part in from_array(table).parts(np.arange(2 * d), d)]
    tiler = Tiler(GenotypeKendall(), n, 2 * d, PairRule())
    summarise = Summarise((n - 1) // 2, n * (n - 1) // 2, top=64)
    peer = d**2 / seconds(lambda: left.T @ right)
    ours = d**2 / seconds(lambda: tiler.fold(summarise, *blocks, None, None))
    rates = (f"{rate / 1e6:.2f} M pairs/s" for rate in (ours, peer))
    row(f"common genotypes, n = {n:,}", *rates, f"{ours / peer:.1f}×")


def ranks(rng: np.random.Generator, n: int, d: int, ties: bool) -> None:
    table = rng.normal(size=(n, d))
    values = f"round(rnorm({n} * 40), 1)" if ties else f"rnorm({n} * 40)"
    script = f"x <- matrix({values}, {n}); f <- pcaPP::cor.fk; "
    script += "cat(min(replicate(3, system.time(f(x))[3])))"
    peer = float(run("Rscript", "-e", script).output) / (40 * 39 / 2)
    ours = scan_seconds(table.round(1) if ties else table)
    times = (f"{each * 1e6:.1f} µs a pair" for each in (ours, peer))
    row(f"{'tied' if ties else 'continuous'}, n = {n:,}, d = {d:,}", *times, f"{peer / ours:.1f}×")


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    row("work", "dpdask", "peer", "speed")
    genotypes(rng, 2504, 4000)
    genotypes(rng, 200_000, 600)
    for ties in (False, True):
        ranks(rng, 1000, 1000, ties)
        ranks(rng, 10_000, 150, ties)
