"""`dpdask associate` beside `plink2 --glm`, which has the groups as covariates.

    python benchmarks/association.py FOLDER [biobank] [loci] [resume]

Inputs are made on first use and kept in FOLDER. plink2 takes many minutes on them, so it is timed
on some of the variants, and the time that each adds is scaled up. --peer-share 1 runs it on all.
The exit status is 1 if a target is missed. whole_genome.py has a scan of mostly rare variants.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import DPDASK, Run, children_cpu_seconds, median_of, row, run
from scipy import stats

from dpdask.support.packed import pack

GROUPS, LOCI, TRAITS = 5, 15, 10
MOST_MB, ALPHA = 1000, 0.05
MEASUREMENTS = [f"m{number}" for number in range(TRAITS)]
BED_CODES = np.array([3, 2, 0, 1], np.int8)  # for 0, 1 and 2 copies of allele 1, and no call
_SPACING = 30_000  # bp, so that 100,000 variants span a genome
_KILLED = """
import os, signal
from dpdask.cli import main, progress

def report(clock, activity, done, total):
    if activity.startswith("scanning") and done >= 0.85 * total:
        os.kill(os.getpid(), signal.SIGKILL)

progress.Clock.report = report
main()
"""

Benchmarks = dict[str, Callable[[argparse.Namespace], bool]]


class Adjusting(NamedTuple):
    """How each program is told what to adjust for."""

    ours: tuple[str, ...]
    theirs: tuple[str, ...]


BY_GROUP = Adjusting(("--strata", "group"), ("--covar-name", "group"))


def planted(variants: int) -> np.ndarray:
    """The rows of the loci, which are evenly spread."""
    return ((np.arange(LOCI) + 0.5) * variants / LOCI).astype(int)


def write_set(prefix: Path, people: int, variants: int, missing: float) -> np.ndarray:
    """Unlinked common variants as a .bed and a .pgen. It gives the counts at the loci."""
    random, group = np.random.default_rng(0), np.arange(people) % GROUPS
    step, causal = max(1, (1 << 24) // people), []
    with open(f"{prefix}.bed", "wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for start in range(0, variants, step):
            rows = np.arange(start, min(start + step, variants))
            base = 0.05 + 0.45 * random.random((len(rows), 1))
            base[is_locus := np.isin(rows, planted(variants))] = 0.3
            shifted = base * random.uniform(0.8, 1.2, (len(rows), GROUPS))
            limits = (65536 * shifted).astype(np.uint16)[:, group]
            draws = random.integers(65536, size=(3, *limits.shape), dtype=np.uint16)
            counts = (draws[:2] < limits).sum(axis=0, dtype=np.int8)
            causal += list(counts[is_locus])
            counts[draws[2] < int(65536 * missing)] = 3
            bed.write(pack(BED_CODES[counts]).tobytes())
    write_companions(prefix, people, variants)
    run("plink2", "--bfile", prefix, "--make-pgen", "--sort-vars", "--out", prefix)
    return np.array(causal)


def write_companions(prefix: Path, people: int, variants: int) -> None:
    """A .bed's .fam and .bim."""
    Path(f"{prefix}.fam").write_text("".join(f"0 p{i} 0 0 0 -9\n" for i in range(people)))
    with open(f"{prefix}.bim", "w") as bim:
        for at in range(variants):
            chromosome, place = divmod(_SPACING * at, 150_000_000)
            bim.write(f"{chromosome % 22 + 1}\tv{at}\t0\t{place + 1 + chromosome // 22}\tG\tA\n")


def write_traits(path: Path, causal: np.ndarray) -> None:
    """Measurements m0 to m9, whose loci have an expected z from 5 to 12, and a disease."""
    random, people = np.random.default_rng(1), causal.shape[1]
    group = np.arange(people) % GROUPS
    standard = (causal - causal.mean(axis=1, keepdims=True)) / causal.std(axis=1, keepdims=True)
    genetic = np.linspace(5, 12, LOCI) @ standard / np.sqrt(people) + 0.2 * group
    measured = (genetic + random.normal(size=(TRAITS, people))).round(6)
    disease = 1 + (measured[0] > np.quantile(measured[0], 0.9))
    names = ["#IID", "group", "disease", *MEASUREMENTS]
    lines = [
        "\t".join(map(str, [f"p{i}", f"g{group[i]}", disease[i], *measured[:, i]]))
        for i in range(people)
    ]
    path.write_text("\n".join(["\t".join(names), *lines, ""]))


def cohort(options: argparse.Namespace, variants: int) -> Path:
    people, missing = options.people, options.missing
    prefix = options.folder / f"association-{people}-{variants}-{round(1e4 * missing)}"
    if not (traits := Path(f"{prefix}.tsv")).exists():
        options.folder.mkdir(parents=True, exist_ok=True)
        write_traits(traits, write_set(prefix, people, variants, missing))
    return prefix


def associate(file: Path, trait: str, rounds: int = 1, adjusting: Adjusting = BY_GROUP) -> Run:
    options = ["--phenotypes", file.with_suffix(".tsv"), "--trait", trait, *adjusting.ours]
    return median_of(rounds, run, DPDASK, "associate", file, *options, "--rho", 1, "--json")


def glm(file: Path, trait: str, variants: np.ndarray, adjusting: Adjusting = BY_GROUP) -> Run:
    stem, ending = os.path.splitext(file)
    Path(listed := f"{stem}.extract").write_text("".join(f"v{at}\n" for at in variants))
    given = ["--bfile" if ending == ".bed" else "--pfile", stem, "--extract", listed, "--out", stem]
    given += ["--pheno", f"{stem}.tsv", "--pheno-name", trait]
    given += ["--covar", f"{stem}.tsv", *adjusting.theirs]
    return run("plink2", *given, "--glm", "hide-covar")


def glm_seconds(
    file: Path, trait: str, variants: int, share: float, adjusting: Adjusting = BY_GROUP
) -> float:
    """For all the variants, from the first of them. Starting up is counted once."""
    some = max(2, int(share * variants))
    start, taken = (glm(file, trait, np.arange(count), adjusting).seconds for count in (1, some))
    return start + max(taken - start, 0) * (variants - 1) / (some - 1)


def biobank(options: argparse.Namespace) -> bool:
    whole, tenth = (cohort(options, options.variants // part) for part in (1, 10))
    row("input", "run", "seconds", "MB", "compared with", "its seconds", "ratio", "target", "met")
    row(*["---"] * 9)
    met = []
    for ending in (".bed", ".pgen"):
        file, rounds, share = whole.with_suffix(ending), options.rounds, options.peer_share
        associate(tenth.with_suffix(ending), "m0")  # compiles
        smaller, one = (
            associate(each.with_suffix(ending), "m0", rounds) for each in (tenth, whole)
        )
        binary = associate(file, "disease=2/1", rounds)
        ten = associate(file, ",".join(MEASUREMENTS), rounds)
        linear = glm_seconds(file, "m0", options.variants, share)
        logistic = glm_seconds(file, "disease", options.variants, share**2)
        for name, ours, peer, theirs, target in (
            ("a measurement", one, "plink2", linear, 0.5),
            ("a binary trait", binary, "plink2", logistic, 0.1),
            ("ten traits", ten, "one trait", one.seconds, 4),
            ("a measurement", one, "a tenth of the variants", smaller.seconds, 11),
        ):
            met.append(ours.seconds <= target * theirs and ours.peak_mb < MOST_MB)
            cost = f"{ours.seconds:.1f}", f"{ours.peak_mb:.0f}"
            ratio = f"{theirs:.1f}", f"{ours.seconds / theirs:.3f}"
            row(ending, name, *cost, peer, *ratio, target, "yes" if met[-1] else "NO")
    return all(met)


def loci(options: argparse.Namespace) -> bool:
    file = cohort(options, options.variants).with_suffix(".pgen")
    return finds_loci(file, options.variants, 7, BY_GROUP)


def finds_loci(file: Path, variants: int, least: float, adjusting: Adjusting) -> bool:
    """Each of the ten measurements is one run, with the real noise. `least` is plink2's |t|."""
    rows = planted(variants)
    glm(file, ",".join(MEASUREMENTS), rows, adjusting)  # no other variant reaches |t| = 7
    wanted = found = false_runs = 0
    for trait in MEASUREMENTS:
        table = file.with_suffix(f".{trait}.glm.linear").read_text()
        heading, *lines = map(str.split, table.splitlines())
        name, t = heading.index("ID"), heading.index("T_STAT")
        strong = {line[name] for line in lines if abs(float(line[t])) > least}
        findings = json.loads(associate(file, trait, 1, adjusting).output)["findings"]
        passing = {finding["variant"] for finding in findings if finding["reject"]}
        wanted, found = wanted + len(strong), found + len(strong & passing)
        false_runs += bool(passing - {f"v{at}" for at in rows})
    # Ten runs can only refute the level. docs/design/validation.md measures it.
    met = found >= 0.9 * wanted and false_runs <= stats.binom.ppf(0.99, TRAITS, ALPHA)
    row(f"plink2's loci above t = {least}", "found", "target", "runs with a false finding", "met")
    row(*["---"] * 5)
    share, false = f"{found} ({found / max(wanted, 1):.0%})", f"{false_runs} of {TRAITS}"
    row(wanted, share, "90%", false, "yes" if met else "NO")
    return met


def resume(options: argparse.Namespace) -> bool:
    """A rerun after a kill at 85% of the scan, beside a whole run. Each is timed once."""
    file = cohort(options, options.variants).with_suffix(".pgen")
    asked = ["associate", file, "--phenotypes", file.with_suffix(".tsv"), *BY_GROUP.ours]

    def timed(traits: int, has_ledger: bool, is_rerun: bool) -> np.ndarray:
        with tempfile.TemporaryDirectory(dir=options.folder) as work:
            given = [*asked, "--trait", ",".join(MEASUREMENTS[:traits]), "--rho", 1]
            given += ["--work-dir", work]
            if has_ledger:
                run(DPDASK, "budget", ledger := f"{work}/ledger.sqlite", "--rho", 1)
                given += ["--ledger", ledger]
            if is_rerun:
                killed = subprocess.run([sys.executable, "-c", _KILLED, *map(str, given)])
                assert killed.returncode < 0
            before = children_cpu_seconds()
            return np.array([run(DPDASK, *given).seconds, children_cpu_seconds() - before])

    associate(file, "m0")  # compiles, and brings the file into memory
    row("traits", "ledger", "whole, s", "rerun, s", "ratio", "of CPU time", "target", "met")
    row(*["---"] * 8)
    met = []
    for traits, has_ledger in ((1, True), (1, False), (TRAITS, True)):
        whole, rerun = (timed(traits, has_ledger, is_rerun) for is_rerun in (False, True))
        met.append(rerun[0] <= 0.5 * whole[0])
        figures = f"{whole[0]:.1f}", f"{rerun[0]:.1f}", *(f"{each:.2f}" for each in rerun / whole)
        row(traits, "yes" if has_ledger else "no", *figures, 0.5, "yes" if met[-1] else "NO")
    return all(met)


def parser_for(description: str, benchmarks: Benchmarks) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--variants", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3, help="of each timed run of dpdask")
    parser.add_argument(
        "--peer-share",
        type=float,
        default=0.1,
        help="of the variants that plink2 is timed on. For a binary trait, it is squared.",
    )
    return parser


def run_named(parser: argparse.ArgumentParser, benchmarks: Benchmarks) -> None:
    """Run those that the command line names, and exit with 1 if one misses a target."""
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.names) - set(benchmarks):
        parser.error(f"there is no run {min(unknown)!r}")
    results = [benchmarks[name](arguments) for name in arguments.names or benchmarks]
    sys.exit(not all(results))


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (biobank, loci, resume)}
    parser = parser_for(__doc__, benchmarks)
    parser.add_argument("--missing", type=float, default=0, help="the share of missing calls")
    run_named(parser, benchmarks)
