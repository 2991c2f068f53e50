"""Whole commands on two cores, beside plink2 and plink1.9. Run it on an idle machine."""

import argparse
import json
from pathlib import Path

from cohorts import as_bed, cohort, tenfold
from measure import DPDASK, Run, row, run

NEAR = ("--threshold", 0.493, "--rho", 1)
FAR = ("--threshold", 0.1, "--rho", 1, "--min-distance-bp", 1_000_000)
VARIANTS = 1_100_000
# The hard case for far pairs. In a mixed cohort some correlate, and set a level that prunes more.
ONE_GROUP = {"groups": 1}


def best(*command: object) -> Run:
    """Short runs vary most, so they get three tries."""
    first = run(*command)
    return first if first.seconds > 10 else min(first, run(*command), run(*command))


def convert(vcf: Path) -> tuple[Path, Run]:
    store = vcf.with_suffix(".zarr")
    return store, best(DPDASK, "convert", vcf, store, "--force")


def plink2_import(vcf: Path) -> Run:
    return best("plink2", "--vcf", vcf, "--make-pgen", "--threads", 2, "--out", vcf.parent / "peer")


def compare(work: str, ours: Run, peer: Run) -> None:
    times = (f"{each.seconds:.2f} s" for each in (ours, peer))
    row(work, *times, f"{ours.seconds / peer.seconds:.2f}×", f"{ours.peak_mb:.0f} MB")


def chromosome(folder: Path) -> None:
    for variants in (VARIANTS // 10, VARIANTS):
        vcf = cohort(folder, variants, **ONE_GROUP)
        peer, (store, converted) = plink2_import(vcf), convert(vcf)
        compare(f"convert, {variants:,} variants", converted, peer)
    sizes = sum(f.stat().st_size for f in store.rglob("*")), (folder / "peer.pgen").stat().st_size
    row("size", *(f"{size / 1e6:.0f} MB" for size in sizes), f"{sizes[0] / sizes[1]:.2f}×", "")
    compare("discover, far pairs", best(DPDASK, "discover", store, *FAR), peer)
    compare("test, far pairs", best(DPDASK, "test", store, *FAR), peer)
    compare("test, all pairs", best(DPDASK, "test", store, *NEAR), peer)
    compare("test --method split", best(DPDASK, "test", store, *NEAR, "--method=split"), peer)


def biobank(folder: Path) -> None:
    for people in (10_000, 100_000):
        bed = as_bed(cohort(folder, 20_000, people=people))
        files = ("--bfile", bed.with_suffix(""), "--out", folder / "peer")
        peer = best("plink2", *files, "--freq", "--threads", 2)
        for command in ("test", "discover"):
            compare(f"{command}, {people:,} people", best(DPDASK, command, bed, *NEAR), peer)


def growth(folder: Path) -> None:
    vcf = cohort(folder, VARIANTS)
    (small, one), (large, ten) = convert(vcf), convert(tenfold(vcf))
    compare("convert, ten times the variants", ten, one)
    compare("test, the same", *(best(DPDASK, "test", store, *NEAR) for store in (large, small)))


def exhaustive(folder: Path) -> None:
    vcf = cohort(folder, 20_000)
    files = ("--bfile", as_bed(vcf).with_suffix(""), "--out", folder / "peer")
    peer = best("plink1.9", *files, "--r2", "triangle", "bin4", "--threads", 2)
    compare("inspect --exhaustive", best(DPDASK, "inspect", convert(vcf)[0], "--exhaustive"), peer)


def workers(folder: Path) -> None:
    store, _ = convert(cohort(folder, VARIANTS, **ONE_GROUP))
    two, one = (run(DPDASK, "test", store, *FAR, "--workers", count) for count in (2, 1))
    compare("test, far pairs, 2 worker processes against 1", two, one)


def pruning(folder: Path) -> None:
    store, _ = convert(cohort(folder, VARIANTS // 10, **ONE_GROUP))
    for name, options in (("all", ()), ("far", FAR[-2:])):
        pruned = best(DPDASK, "inspect", store, "--json", *options)
        full = best(DPDASK, "inspect", store, "--json", "--exhaustive", *options)
        found, whole = json.loads(pruned.output), json.loads(full.output)
        assert (found["top"], found["gaps"]) == (whole["top"], whole["gaps"])
        share = found["pairs_computed"] / found["n_pairs"]
        compare(f"inspect scans {share:.2%} of {name} pairs, against all", pruned, full)


if __name__ == "__main__":
    parts = {f.__name__: f for f in (chromosome, biobank, growth, exhaustive, workers, pruning)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--folder", type=Path, default=Path("out/benchmarks"))
    options = parser.parse_args()
    small = cohort(options.folder, 5000)
    for data in (convert(small)[0], as_bed(small)):  # so that compiling is not timed
        for command in (["discover"], ["test"], ["test", "--method=split"]):
            run(DPDASK, *command, data, *NEAR)
    row("work", "dpdask", "peer", "ratio", "peak memory")
    parts[options.part](options.folder)
