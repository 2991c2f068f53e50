"""The time and memory of scores beside plink2 --score, and of sets beside a scan of their variants.

    python benchmarks/derived.py FOLDER [--scale 0.1] [--only scores|sets] [--rounds 3]

It makes its inputs in FOLDER on first use: 5 GB for the scores and 0.3 GB for the sets. --scale
takes that share of the variants and sets. Each time is of a whole command, as the median.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from measure import DPDASK, children_cpu_seconds, median_of, row, run
from pgenlib import PgenWriter

VARIANTS, SETS, SCORES = 1_000_000, 18_000, 10
_DISTINCT = 1024  # rows of calls, which the variants take in turn, so that writing is quick


def write_cohort(stem: Path, people: int, variants: int, frequencies: np.ndarray) -> None:
    """A .pgen with a trait in its .psam, and 0.1% of common calls missing."""
    rng = np.random.default_rng(0)
    calls = np.array([rng.binomial(2, each, people) for each in frequencies], np.int8)
    if frequencies.mean() > 0.01:
        calls[rng.random(calls.shape) < 0.001] = -9
    with PgenWriter(bytes(partial := stem.with_suffix(".partial")), people, variants, False) as out:
        for start in range(0, variants, len(calls)):
            out.append_biallelic_batch(calls[: variants - start])
    traits = enumerate(rng.normal(size=people))
    stem.with_suffix(".psam").write_text(
        "#IID\tY\n" + "".join(f"p{i}\t{y:.4f}\n" for i, y in traits)
    )
    sites = ("{}\t{}\trs{}\tA\tG\n".format(*place(at, variants), at) for at in range(variants))
    stem.with_suffix(".pvar").write_text("#CHROM\tPOS\tID\tREF\tALT\n" + "".join(sites))
    partial.rename(stem.with_suffix(".pgen"))


def place(variant: int, variants: int) -> tuple[int, int]:
    """Its chromosome and position."""
    chromosome, within = divmod(variant, -(-variants // 22))
    return chromosome + 1, 2500 * within + 1


def scores_inputs(stem: Path, variants: int) -> None:
    rng = np.random.default_rng(1)
    weights = np.array([f"{each:.6g}" for each in rng.normal(0, 1e-3, 1 << 16)], object)
    effects, columns = rng.choice(["A", "G"], variants), rng.choice(weights, (SCORES, variants))
    ids = [f"rs{at}" for at in range(variants)]
    for count in (1, SCORES):
        rows = map("\t".join, zip(ids, effects, *columns[:count], strict=True))
        Path(f"{stem}-{count}.txt").write_text("\n".join(rows) + "\n")
    with open(f"{stem}-catalog.txt", "w") as file:
        file.write("rsID\tchr_name\tchr_position\teffect_allele\tother_allele\teffect_weight\n")
        for at, (effect, weight) in enumerate(zip(effects, columns[0], strict=True)):
            cells = ids[at], *place(at, variants), effect, "AG"[effect == "A"], weight
            file.write("\t".join(map(str, cells)) + "\n")
    write_cohort(stem, 20_000, variants, rng.uniform(0.01, 0.5, _DISTINCT))


def sets_inputs(stem: Path, variants: int, sets: int) -> None:
    with open(f"{stem}.setlist", "w") as file:
        for number, members in enumerate(np.array_split(np.arange(variants), sets)):
            names = ",".join(f"rs{at}" for at in members)
            file.write("GENE{} {} {} {}\n".format(number, *place(members[0], variants), names))
    write_cohort(stem, 100_000, variants, np.geomspace(5e-6, 1e-3, _DISTINCT))


def timed(name: str, rounds: int, peer: float | None, limit: str, *command: object) -> float:
    before = children_cpu_seconds()
    done = median_of(rounds, run, *command)
    cpu = (children_cpu_seconds() - before) / rounds
    ratio = f"{done.seconds / peer:.2f}" if peer else ""
    row(name, f"{done.seconds:.1f}", f"{cpu:.1f}", f"{done.peak_mb:.0f}", ratio, limit)
    return done.seconds


def time_scores(folder: Path, variants: int, rounds: int) -> None:
    if not (pgen := (stem := folder / f"common-{variants}").with_suffix(".pgen")).exists():
        scores_inputs(stem, variants)
    plink = ["plink2", "--pfile", stem, "--score", f"{stem}-1.txt", "no-mean-imputation"]
    plink += ["--threads", len(os.sched_getaffinity(0)), "--out", folder / "plink"]
    ours = [DPDASK, "lookup", pgen, "--trait", "Y", "--rho", 1, "--scores"]
    peer = timed("plink2 --score", rounds, None, "", *plink)
    one = timed("one score", rounds, peer, "1.5 of plink2", *ours, f"{stem}-1.txt")
    timed("the same, as the catalog's", rounds, peer, "1.5 of plink2", *ours, f"{stem}-catalog.txt")
    timed(f"{SCORES} scores", rounds, one, "3 of one score", *ours, f"{stem}-{SCORES}.txt")
    with tempfile.TemporaryDirectory() as links:  # one file's weights, under ten names
        for name in (names := [f"{links}/score{number}.txt" for number in range(SCORES)]):
            os.symlink(os.path.abspath(f"{stem}-1.txt"), name)
        timed(f"{SCORES} files", rounds, one, "3 of one score", *ours, ",".join(names))


def time_sets(folder: Path, variants: int, sets: int, rounds: int) -> None:
    if not (pgen := (stem := folder / f"rare-{variants}").with_suffix(".pgen")).exists():
        sets_inputs(stem, variants, sets)
    ours = [DPDASK, "associate", pgen, "--trait", "Y", "--rho", 1]
    peer = timed("a scan of the variants", rounds, None, "", *ours)
    timed(f"{sets:,} sets", rounds, peer, "1 of the scan", *ours, "--sets", f"{stem}.setlist")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--only", choices=("scores", "sets"))
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    count = round(VARIANTS * options.scale)
    row("run", "seconds", "CPU seconds", "peak MB", "ratio", "target")
    print("|---" * 6 + "|")
    if options.only != "sets":
        time_scores(options.folder, count, options.rounds)
    if options.only != "scores":
        time_sets(options.folder, count, round(SETS * options.scale), options.rounds)
