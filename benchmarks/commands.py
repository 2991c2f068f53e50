"""Whole commands on two cores, beside plink2 and plink1.9. Run it on an idle machine."""

import argparse
import json
from pathlib import Path

from measure import DPDASK, Run, cohort, row, run

QUESTION = ("--threshold", 0.493, "--rho", 1)


def convert(vcf: Path) -> tuple[Path, Run]:
    store = vcf.with_suffix(".zarr")
    return store, run(DPDASK, "convert", vcf, store, "--force")


def plink2_import(vcf: Path) -> Run:
    return run("plink2", "--vcf", vcf, "--make-bed", "--threads", 2, "--out", vcf.parent / "peer")


def compare(work: str, ours: Run, peer: Run) -> None:
    ratio = ours.seconds / peer.seconds
    row(work, f"{ours.seconds:.1f} s", f"{peer.seconds:.1f} s", f"{ratio:.2f}× its time")


def chromosome(folder: Path) -> None:
    peaks = []
    for variants in (110_000, 1_100_000):
        vcf = cohort(folder, variants)
        peer, (store, converted) = plink2_import(vcf), convert(vcf)
        tested = run(DPDASK, "test", store, *QUESTION)
        compare(f"convert, {variants:,} variants", converted, peer)
        compare("test on that store", tested, peer)
        peaks.append(max(converted.peak_mb, tested.peak_mb))
        row("peak memory", f"{peaks[-1]:.0f} MB", f"{peer.peak_mb:.0f} MB", "")
    row("peak memory, ten times the variants", "", "", f"{peaks[1] / peaks[0]:.2f}×")
    compare("test --method split", run(DPDASK, "test", store, *QUESTION, "--method=split"), peer)


def exhaustive(folder: Path) -> None:
    vcf = cohort(folder, 20_000)
    (store, _), _ = convert(vcf), plink2_import(vcf)
    files = ("--bfile", folder / "peer", "--out", folder / "peer")
    peer = run("plink1.9", *files, "--r2", "triangle", "bin4", "--threads", 2)
    compare("inspect --exhaustive", run(DPDASK, "inspect", store, "--exhaustive"), peer)


def workers(folder: Path) -> None:
    store, _ = convert(cohort(folder, 110_000))
    one, two = (run(DPDASK, "inspect", store, "--exhaustive", "--workers", n) for n in (1, 2))
    speed_up = f"{one.seconds / two.seconds:.2f}× faster"
    row("exhaustive, 2 workers against 1", f"{two.seconds:.1f} s", f"{one.seconds:.1f} s", speed_up)


def pruning(folder: Path) -> None:
    for options in ({}, {"missing": 0.02}, {"min_frequency": 0.05}):
        store, _ = convert(cohort(folder, 20_000, **options))
        pruned = run(DPDASK, "inspect", store, "--json")
        full = run(DPDASK, "inspect", store, "--json", "--exhaustive")
        found, whole = json.loads(pruned.output), json.loads(full.output)
        assert (found["top"], found["gaps"]) == (whole["top"], whole["gaps"])
        share = found["pairs_computed"] / found["n_pairs"]
        compare(f"pruned against exhaustive, {options}: {share:.2%} of pairs", pruned, full)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (chromosome, exhaustive, workers, pruning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--folder", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    convert(cohort(options.folder, 1000))  # so that compiling is not timed
    run(DPDASK, "test", options.folder / "cohort-1000.vcf.zarr", *QUESTION, "--method=split")
    row("work", "dpdask", "peer", "ratio")
    parts[options.part](options.folder)
