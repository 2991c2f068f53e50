"""`dpdask lookup` beside `plink2 --extract --glm`, on the cohort of association.py.

    python benchmarks/lookups.py FOLDER

The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from association import MOST_MB, cohort, glm
from measure import DPDASK, Run, median_of, row, run


def lookup(file: Path, variants: np.ndarray) -> Run:
    """The list is a table of results, as a colleague would send it."""
    sites = [line.split() for line in file.with_suffix(".bim").read_text().splitlines()]
    lines = ["chromosome\tbase_pair_location\teffect_allele\tother_allele\tbeta"]
    lines += ["\t".join([sites[at][0], *sites[at][3:], "0.1"]) for at in variants]
    (listed := file.with_suffix(".listed")).write_text("\n".join([*lines, ""]))
    options = ["--phenotypes", file.with_suffix(".tsv"), "--trait", "m0", "--strata", "group"]
    return run(DPDASK, "lookup", file, "--variants", listed, *options, "--rho", 10, "--json")


def main(options: argparse.Namespace) -> bool:
    file, rounds = cohort(options, options.variants).with_suffix(".pgen"), options.rounds
    few, many = (np.arange(0, options.variants, step) for step in (100, 10))
    lookup(file, few)  # compiles
    short, long = (median_of(rounds, lookup, file, each) for each in (few, many))
    peer, met = median_of(rounds, glm, file, "m0", few), []
    row("listed", "seconds", "MB", "compared with", "its seconds", "ratio", "target", "met")
    row(*["---"] * 8)
    for listed, ours, name, theirs in (
        (few, short, "plink2", peer),
        (many, long, "a tenth", short),
    ):
        met.append(ours.seconds <= 5 * theirs.seconds and ours.peak_mb < MOST_MB)
        cost = f"{len(listed):,}", f"{ours.seconds:.2f}", f"{ours.peak_mb:.0f}"
        ratio = f"{theirs.seconds:.2f}", f"{ours.seconds / theirs.seconds:.2f}"
        row(*cost, name, *ratio, 5, "yes" if met[-1] else "NO")
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--variants", type=int, default=100_000)
    parser.add_argument("--missing", type=float, default=0, help="the share of missing calls")
    parser.add_argument("--rounds", type=int, default=3, help="of each timed run")
    sys.exit(not main(parser.parse_args()))
