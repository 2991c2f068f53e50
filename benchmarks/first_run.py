"""A run with an empty cache of compiled code, against the next one. Run it on an idle machine."""

import argparse
import os
import statistics
import tempfile

from measure import DPDASK, row, run

QUESTION = ("--measure", "r2", "--threshold", 0.2, "--rho", 1, "--seed", 1)


def first_and_later(vcf: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        first, *later = (run(DPDASK, "discover", vcf, *QUESTION) for _ in range(4))
    assert all(each.output == first.output for each in later)
    return first.seconds, min(each.seconds for each in later)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vcf", help="a small one, such as half a megabase of 1000 Genomes")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    times = [first_and_later(options.vcf) for _ in range(options.repeats)]
    ratios = [first / later for first, later in times]
    row("first run", "later runs", "ratio")
    row(
        *(f"{statistics.median(each):.1f} s" for each in zip(*times, strict=True)),
        f"{statistics.median(ratios):.1f}× ({min(ratios):.1f}–{max(ratios):.1f})",
    )
