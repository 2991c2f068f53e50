"""`dpdask associate` beside `plink2 --glm`, which has the groups as covariates.

    python benchmarks/association.py FOLDER [biobank] [loci] [genome]

Inputs are made on first use and kept in FOLDER.
"""

import argparse
import json
import os
import statistics
from pathlib import Path

import numpy as np
from measure import DPDASK, Run, row, run

from dpdask.support.packed import pack, packed_width

GROUPS, LOCI, TRAITS = 5, 15, 10
_BED_CODES = np.array([3, 2, 0, 1], np.int8)  # for 0, 1 and 2 copies of allele 1, and no call
_MOST_RARE = 200_000  # distinct variants in a file of rare ones. It repeats them.
_SPACING = 30_000  # bp, so that 100,000 variants span a genome


def write_set(prefix: Path, people: int, variants: int, missing: float, rare: bool) -> np.ndarray:
    """Unlinked variants as a .bed and a .pgen. It gives the counts at evenly spread loci."""
    random, group = np.random.default_rng(0), np.arange(people) % GROUPS
    drawn = min(variants, _MOST_RARE) if rare else variants
    loci = ((np.arange(LOCI) + 0.5) * drawn / LOCI).astype(int)
    step, causal = max(1, (1 << 24) // people), []
    with open(f"{prefix}.bed", "w+b") as bed:
        bed.write(b"\x6c\x1b\x01")
        for start in range(0, drawn, step):
            rows = np.arange(start, min(start + step, drawn))
            shares = random.random((len(rows), 1))
            # Of a sequenced cohort's variants, most have a handful of carriers.
            base = 0.5 * people ** -np.sqrt(shares) if rare else 0.05 + 0.45 * shares
            base[np.isin(rows, loci)] = 0.3
            shifted = base * random.uniform(0.8, 1.2, (len(rows), GROUPS))
            limits = (65536 * shifted).astype(np.uint16)[:, group]
            draws = random.integers(65536, size=(3, *limits.shape), dtype=np.uint16)
            counts = (draws[:2] < limits).sum(axis=0, dtype=np.int8)
            causal += list(counts[np.isin(rows, loci)])
            counts[draws[2] < int(65536 * missing)] = 3
            bed.write(pack(_BED_CODES[counts]).tobytes())
        bed.flush()
        for start in range(drawn, variants, drawn):
            bed.write(
                os.pread(bed.fileno(), min(drawn, variants - start) * packed_width(people), 3)
            )
    Path(f"{prefix}.fam").write_text("".join(f"0 p{i} 0 0 0 -9\n" for i in range(people)))
    with open(f"{prefix}.bim", "w") as bim:
        for at, number in enumerate(random.integers(10**9, size=variants).tolist()):
            chromosome, place = (0, 36 * at) if rare else divmod(_SPACING * at, 150_000_000)
            chromosome, position = chromosome % 22 + 1, place + 1 + chromosome // 22
            bim.write(f"{chromosome}\t{f'rs{number}' if rare else f'v{at}'}\t0\t{position}\tG\tA\n")
    run("plink2", "--bfile", prefix, "--make-pgen", "--sort-vars", "--out", prefix)
    return np.array(causal)


def write_traits(path: Path, causal: np.ndarray) -> None:
    """Measurements m0 to m9, whose loci have an expected z from 5 to 12, and a disease."""
    random, people = np.random.default_rng(1), causal.shape[1]
    group = np.arange(people) % GROUPS
    standard = (causal - causal.mean(axis=1, keepdims=True)) / causal.std(axis=1, keepdims=True)
    genetic = np.linspace(5, 12, LOCI) @ standard / np.sqrt(people) + 0.2 * group
    measured = (genetic + random.normal(size=(TRAITS, people))).round(6)
    disease = 1 + (measured[0] > np.quantile(measured[0], 0.9))
    names = ["#IID", "group", "disease", *(f"m{number}" for number in range(TRAITS))]
    lines = [
        "\t".join(map(str, [f"p{i}", f"g{group[i]}", disease[i], *measured[:, i]]))
        for i in range(people)
    ]
    path.write_text("\n".join(["\t".join(names), *lines, ""]))


def cohort(folder: Path, people: int, variants: int, missing: float, rare: bool = False) -> Path:
    prefix = folder / f"association-{people}-{variants}-{'rare' if rare else round(1e4 * missing)}"
    if not (traits := Path(f"{prefix}.tsv")).exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_traits(traits, write_set(prefix, people, variants, missing, rare))
        if rare:
            os.remove(f"{prefix}.bed")
    return prefix


def associate(prefix: Path, files: list[str], trait: str) -> Run:
    options = ["--phenotypes", f"{prefix}.tsv", "--trait", trait, "--strata", "group", "--rho", 1]
    Path(output := f"{prefix}.json").unlink(missing_ok=True)
    return run(DPDASK, "associate", *files, *options, "--output", output)


def glm(prefix: Path, file: str, trait: str) -> Run:
    stem, ending = os.path.splitext(file)
    given = ["--bfile" if ending == ".bed" else "--pfile", stem, "--out", prefix]
    given += ["--pheno", f"{prefix}.tsv", "--pheno-name", trait]
    return run(
        "plink2", *given, "--covar", f"{prefix}.tsv", "--covar-name", "group", "--glm", "hide-covar"
    )


def median(runs: list[Run]) -> Run:
    return Run(statistics.median(r.seconds for r in runs), max(r.peak_mb for r in runs), "")


def biobank(options: argparse.Namespace) -> None:
    whole = cohort(options.folder, options.people, options.variants, options.missing)
    tenth = cohort(options.folder, options.people, options.variants // 10, options.missing)
    ten = ",".join(f"m{number}" for number in range(TRAITS))
    associate(tenth, [f"{tenth}.pgen"], "m0")  # compiles
    associate(tenth, [f"{tenth}.bed"], "m0")
    row("input", "run", "seconds", "MB", "compared with", "its seconds", "ratio", "target")
    row(*["---"] * 8)
    for ending in (".bed", ".pgen"):

        def ours(prefix: Path, trait: str, ending: str = ending) -> Run:
            files = [f"{prefix}{ending}"]
            return median([associate(prefix, files, trait) for _ in range(options.rounds)])

        one, file = ours(whole, "m0"), f"{whole}{ending}"
        for name, ran, peer, theirs, target in (
            ("a measurement", one, "plink2", glm(whole, file, "m0"), 0.5),
            (
                "a binary trait",
                ours(whole, "disease=2/1"),
                "plink2",
                glm(whole, file, "disease"),
                0.1,
            ),
            ("ten traits", ours(whole, ten), "one trait", one, 4),
            ("a measurement", one, "a tenth of the variants", ours(tenth, "m0"), 11),
        ):
            times = f"{theirs.seconds:.1f}", f"{ran.seconds / theirs.seconds:.3f}"
            row(ending, name, f"{ran.seconds:.1f}", f"{ran.peak_mb:.0f}", peer, *times, target)


def loci(options: argparse.Namespace) -> None:
    """Each of the ten measurements is one run, with the real noise."""
    prefix = cohort(options.folder, options.people, options.variants, options.missing)
    planted = {f"v{int((at + 0.5) * options.variants / LOCI)}" for at in range(LOCI)}
    glm(prefix, f"{prefix}.pgen", ",".join(f"m{number}" for number in range(TRAITS)))
    wanted = found = false_runs = 0
    for number in range(TRAITS):
        heading, *lines = map(
            str.split, Path(f"{prefix}.m{number}.glm.linear").read_text().splitlines()
        )
        name, t = heading.index("ID"), heading.index("T_STAT")
        strong = {line[name] for line in lines if line[t] != "NA" and abs(float(line[t])) > 7}
        associate(prefix, [f"{prefix}.pgen"], f"m{number}")
        findings = json.loads(Path(f"{prefix}.json").read_text())["findings"]
        passing = {finding["variant"] for finding in findings if finding["reject"]}
        wanted, found = wanted + len(strong), found + len(strong & passing)
        false_runs += bool(passing - planted)
    row("plink2's loci above |t| = 7", "found", "target", "runs with a false finding")
    row(*["---"] * 4)
    row(wanted, f"{found} ({found / wanted:.0%})", "90%", f"{false_runs} of {TRAITS}")


def genome_files(folder: Path, variants: int) -> tuple[Path, list[str]]:
    """22 files of 2,504 people that share their calls, each as another chromosome."""
    prefix = cohort(folder, 2504, variants // 22, 0, rare=True)
    files = [f"{prefix}-chr{number}.pgen" for number in range(1, 23)]
    for number, file in enumerate(files, 1):
        if not os.path.exists(file):
            sites = Path(f"{prefix}.pvar").read_bytes().replace(b"\n1\t", b"\n%d\t" % number)
            Path(file).with_suffix(".pvar").write_bytes(sites)
            Path(file).with_suffix(".psam").write_bytes(Path(f"{prefix}.psam").read_bytes())
            os.link(f"{prefix}.pgen", file)
    return prefix, files


def genome(options: argparse.Namespace) -> None:
    prefix, files = genome_files(options.folder, options.genome_variants)
    ours, theirs = associate(prefix, files, "m0"), sum(glm(prefix, f, "m0").seconds for f in files)
    row("variants", "seconds", "MB", "plink2's seconds", "ratio", "target")
    row(*["---"] * 6)
    ratio = f"{theirs:.1f}", f"{ours.seconds / theirs:.3f}", 1
    row(f"{options.genome_variants:,}", f"{ours.seconds:.1f}", f"{ours.peak_mb:.0f}", *ratio)


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (biobank, loci, genome)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--variants", type=int, default=100_000)
    parser.add_argument("--missing", type=float, default=0, help="the share of missing calls")
    parser.add_argument("--genome-variants", type=int, default=84_000_000)
    parser.add_argument("--rounds", type=int, default=3, help="of each timed run of dpdask")
    arguments = parser.parse_args()
    for name in arguments.names or benchmarks:
        benchmarks[name](arguments)
