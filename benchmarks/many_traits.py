"""Memory with many traits, and the time to read a few columns of a very wide file.

    python benchmarks/many_traits.py FOLDER [wide] [dry-run] [threads] [workers] [adjusted]

Inputs are made on first use and kept in FOLDER: 4.4 GB at the full size. A run takes 7.5 GB more
in TMPDIR, which should be on a disk. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from association import GROUPS, write_set
from measure import DPDASK, Run, children_cpu_seconds, row, run

from dpdask import Ledger

MOST_MB = 4e9 / 2**20
VARIANTS, FEW, COLUMNS, WIDE_PEOPLE = 512, 10, 10_000, 10_000
CASES = {
    "dry-run": ["--strata", "group", "--dry-run"],
    "threads": ["--strata", "group"],
    "workers": ["--strata", "group", "--workers", 2],
    "adjusted": ["--match", "group", "--covariates", "c0-c2"],
}


def write_columns(path: Path, people: int, traits: int) -> None:
    """A group, covariates c0 to c2 and measurements from m0 on, of which a twentieth are NA."""
    random, step = np.random.default_rng(0), max(1, (1 << 22) // traits)
    spelled = [f"\t{each / 1e4:.4f}" for each in range(95_000)] + ["\tNA\0\0\0\0"] * 5000
    cells = np.array(spelled, "S7")
    names = ["#IID", "group", "c0", "c1", "c2", *(f"m{each}" for each in range(traits))]
    with open(partial := path.with_suffix(".partial"), "wb") as file:
        file.write("\t".join(names).encode() + b"\n")
        for start in range(0, people, step):
            drawn = random.integers(len(cells), size=(min(step, people - start), traits + 3))
            for person, own in enumerate(cells[drawn], start):
                values = own.tobytes().replace(b"\0", b"")
                file.write(b"p%d\tg%d%s\n" % (person, person % GROUPS, values))
    partial.replace(path)


def cohort(folder: Path, people: int, traits: int) -> Path:
    prefix = folder / f"many-{people}-{traits}"
    if not prefix.with_suffix(".tsv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_set(prefix, people, VARIANTS, 0)
        write_columns(prefix.with_suffix(".tsv"), people, traits)
    return prefix


def associate(prefix: Path, trait: str, *options: object) -> Run:
    """With a ledger, so that the data is hashed too."""
    given = ["--phenotypes", prefix.with_suffix(".tsv"), "--trait", trait, *options]
    with tempfile.TemporaryDirectory() as folder:
        Ledger.create(ledger := f"{folder}/ledger", rho=1000)
        data = prefix.with_suffix(".pgen")
        return run(DPDASK, "associate", data, *given, "--rho", 100, "--ledger", ledger, "--json")


def wide(folder: Path) -> None:
    """Ten of the columns, beside plink2 on the same."""
    prefix = cohort(folder, WIDE_PEOPLE, COLUMNS)
    names = ",".join(f"m{each}" for each in range(0, COLUMNS, COLUMNS // FEW))
    associate(prefix, names)  # compiles
    ours, traits = associate(prefix, names), ["--pheno", f"{prefix}.tsv", "--pheno-name", names]
    peer = run("plink2", "--pfile", prefix, *traits, "--glm", "allow-no-covars", "--out", prefix)
    row("people", "columns", "read", "seconds", "MB", "plink2's seconds", "ratio")
    row(*["---"] * 7)
    cost = f"{ours.seconds:.1f}", f"{ours.peak_mb:.0f}", f"{peer.seconds:.1f}"
    row(f"{WIDE_PEOPLE:,}", f"{COLUMNS:,}", FEW, *cost, f"{ours.seconds / peer.seconds:.1f}")
    print()


def main(options: argparse.Namespace) -> bool:
    chosen, met = options.cases or ["wide", *CASES], []
    if "wide" in chosen:
        wide(options.folder)
    if not (cases := [name for name in CASES if name in chosen]):
        return True
    prefix = cohort(options.folder, options.people, options.traits)
    row("case", "seconds", "CPU seconds", "MB of the largest process", "bytes a value", "met")
    row(*["---"] * 6)
    for name in cases:
        one, before = associate(prefix, "m0", *CASES[name]), children_cpu_seconds()
        every = associate(prefix, "m*", *CASES[name])
        added = (every.peak_mb - one.peak_mb) * 2**20 / options.people / options.traits
        met.append(every.peak_mb < MOST_MB)
        cost = every.seconds, children_cpu_seconds() - before, every.peak_mb
        row(name, *(f"{each:.0f}" for each in cost), f"{added:.1f}", "yes" if met[-1] else "NO")
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="all, unless some are named")
    parser.add_argument("--people", type=int, default=500_000)
    parser.add_argument("--traits", type=int, default=1000)
    given = parser.parse_args()
    if unknown := set(given.cases) - {"wide", *CASES}:
        parser.error(f"no case {unknown.pop()}")
    sys.exit(not main(given))
