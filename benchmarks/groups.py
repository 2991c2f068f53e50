"""Scans within groups and of rare pairs, each beside the plain command on the same input.

    python benchmarks/groups.py FOLDER [chromosome] [biobank]

Inputs are made on first use and kept in FOLDER.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from cohorts import cohort
from commands import FAR, ONE_GROUP, VARIANTS
from measure import DPDASK, Run, row, run

from dpdask.support.packed import pack

GROUPS = (5, 26, 200)
R2 = ("--measure", "r2", "--threshold", 0.2, "--rho", 1, "--min-distance-bp", 1_000_000)
PLANTED = (0.003, 0.01, 0.03)  # allele frequencies of pairs at r² ≈ 0.8
F_ST = 0.01
_BED_CODES = np.array([3, 2, 0], np.int8)  # for 0, 1 and 2 copies of allele 1


def labels(folder: Path, people: int) -> Path:
    """Column g5 deals the people out to 5 groups, and so on. No group's people lie together."""
    lines = ["\t".join(["#IID", *(f"g{count}" for count in GROUPS)])]
    lines += ["\t".join([f"person{i}", *(f"l{i % g}" for g in GROUPS)]) for i in range(people)]
    (path := folder / f"groups-{people}.tsv").write_text("\n".join([*lines, ""]))
    return path


def unlinked_biobank(folder: Path, people: int, variants: int) -> Path:
    """A .bed of five ancestries, with as many variants in each decade of frequency.

    No variant has a near twin, which is the slowest case.
    """
    if (bed := folder / f"rare-{people}-{variants}.bed").exists():
        return bed
    random, size = np.random.default_rng(0), people // GROUPS[0]

    def haplotypes(frequency: float) -> np.ndarray:
        alleles, weight = np.zeros((2 * size, GROUPS[0]), np.int8), 1 / F_ST - 1
        own = random.beta(weight * frequency, weight * (1 - frequency), GROUPS[0])
        for group, carriers in enumerate(random.binomial(2 * size, own)):
            alleles[random.choice(2 * size, carriers, replace=False, shuffle=False), group] = 1
        return alleles.reshape(2, -1)

    planted = {}
    for pair, frequency in enumerate(PLANTED):
        first, fresh, kept = random.random((3, 2, GROUPS[0] * size))
        second = np.where(kept < 0.8**0.5, first, fresh)
        for end, draws in enumerate((first, second)):
            at = (end * len(PLANTED) + pair) * variants // (2 * len(PLANTED))
            planted[at] = f"planted{pair + 1}{'ab'[end]}", draws < frequency

    partial = bed.with_suffix(".partial")
    with open(partial, "wb") as calls, open(bed.with_suffix(".bim"), "w") as sites:
        calls.write(b"\x6c\x1b\x01")
        for at, frequency in enumerate(0.5 * people ** -random.random(variants)):
            name, alleles = planted.get(at) or (f"v{at}", haplotypes(frequency))
            calls.write(pack(_BED_CODES[alleles.sum(axis=0, dtype=np.int8)][None]).tobytes())
            sites.write(f"1\t{name}\t0\t{1 + at * 200_000_000 // variants}\tG\tA\n")
    ids = (f"0 person{i} 0 0 0 -9\n" for i in range(GROUPS[0] * size))
    bed.with_suffix(".fam").write_text("".join(ids))
    return partial.rename(bed)


def compare(work: str, ours: Run, plain: Run, note: str = "") -> None:
    ratio = f"{ours.seconds / plain.seconds:.2f}×"
    row(work, f"{ours.seconds:.1f} s", ratio, f"{ours.peak_mb:.0f} MB", note)


def store_of(folder: Path, variants: int) -> Path:
    vcf = cohort(folder, variants, **ONE_GROUP)
    if not (store := vcf.with_suffix(".zarr")).exists():
        run(DPDASK, "convert", vcf, store)
    return store


def chromosome(options: argparse.Namespace) -> None:
    """Far pairs of 2,504 people. Their 200 groups are too small for `discover`."""
    folder, table = options.folder, labels(options.folder, 2504)
    for command, variants, counts in (
        ("discover", options.variants, (5, 26)),
        ("test", options.variants, (5,)),
        ("test", options.variants // 10, (5, 26, 200)),
    ):
        flags = [(), *(("--labels", table, "--strata", f"g{count}") for count in counts)]
        for each in flags:  # compiles
            run(DPDASK, command, store_of(folder, 20_000), *FAR, *each)
        runs = [run(DPDASK, command, store_of(folder, variants), *FAR, *each) for each in flags]
        for name, ran in zip(["pooled", *(f"{c} groups" for c in counts)], runs, strict=True):
            compare(f"`{command}`, {variants:,} variants, {name}", ran, runs[0])


def biobank(options: argparse.Namespace) -> None:
    small = unlinked_biobank(options.folder, options.people, 2000)
    bed = unlinked_biobank(options.folder, options.people, options.biobank_variants)
    table, plain = labels(options.folder, options.people), None
    for rare, count in ((0, 0), (0, 5), (0, 200), (1, 0), (1, 5), (1, 200)):
        flags = ["--rare"] * rare + ["--labels", table, "--strata", f"g{count}"] * bool(count)
        run(DPDASK, "discover", small, *R2, *flags)  # compiles
        ran = run(DPDASK, "discover", bed, *R2, *flags, "--json")
        passing = [pair for pair in json.loads(ran.output)["findings"] if pair["reject"]]
        found = sum("planted" in json.dumps(pair) for pair in passing)
        name = f"`discover{' --rare' * rare}`, {f'{count} groups' if count else 'pooled'}"
        plain = plain or ran
        note = f"{found} of {len(PLANTED)} planted pairs pass, and {len(passing) - found} others"
        compare(f"{name}, {options.people:,} people", ran, plain, note)


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (chromosome, biobank)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--variants", type=int, default=VARIANTS, help="of the chromosome")
    parser.add_argument("--people", type=int, default=100_000, help="of the biobank")
    parser.add_argument("--biobank-variants", type=int, default=20_000)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    row("work", "time", "of the plain command's", "memory", "result")
    row(*["---"] * 5)
    for name in arguments.names or benchmarks:
        benchmarks[name](arguments)
