"""`dpdask associate --covariates` beside `plink2 --glm` with the same ones, on admixed people.

    python benchmarks/adjustment.py FOLDER [cohorts] [speed] [loci] [fit]

Inputs are made on first use and kept in FOLDER, 5 GB in all. `cohorts` only makes them. plink2 is
timed as in association.py. The exit status is 1 if a target is missed.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from association import (
    BED_CODES,
    LOCI,
    MEASUREMENTS,
    MOST_MB,
    Adjusting,
    associate,
    finds_loci,
    glm_seconds,
    parser_for,
    planted,
    run_named,
    write_companions,
)
from measure import row

from dpdask.analysis.kinds.associate import Associate, AssociateRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.exact import Margin
from dpdask.inference.traits.fit import fit_scores, pay_to_fit
from dpdask.io.inputs import Inputs
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SecureNoise
from dpdask.support.packed import pack, packed_width, unpack

ANCESTRIES, DRIFT, ADMIXED, COMPONENTS = 5, 0.12, 0.3, 18
TWELVE = Adjusting(
    ("--covariates", "age,sex,PC1-PC10"),
    ("--covar-name", "age,sex,PC1-PC10", "--covar-variance-standardize"),
)
# Each 32 people in a row have the same ancestry, so their calls are one word from a ready pool.
_WORD, _LEVELS, _POOL = 32, 256, 4096


def ancestry_shares(random: np.random.Generator, words: int) -> np.ndarray:
    """Words × ancestries, sorted by the largest, as files often are."""
    shares = np.eye(ANCESTRIES)[np.arange(words) % ANCESTRIES]
    is_admixed = random.random(words) < ADMIXED
    shares[is_admixed] = random.dirichlet([0.5] * ANCESTRIES, is_admixed.sum())
    return shares[np.argsort(shares.argmax(axis=1), kind="stable")].astype(np.float32)


def write_bed(prefix: Path, people: int, variants: int, shares: np.ndarray) -> np.ndarray:
    """Unlinked variants whose frequencies differ by ancestry. It gives the counts at the loci."""
    random, causal = np.random.default_rng(1), []
    levels = ((np.arange(_LEVELS, dtype=np.float32) + 0.5) / _LEVELS)[:, None]
    alleles = (random.random((_LEVELS, _POOL * _WORD), np.float32) < levels for _ in range(2))
    pool = pack(BED_CODES[sum(each.view(np.int8) for each in alleles)]).view(np.uint64).ravel()
    with open(f"{prefix}.bed", "wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for rows in np.array_split(np.arange(variants), 1 + variants * len(shares) // 2**18):
            base = random.uniform(0.05, 0.5, (len(rows), 1))
            base[is_locus := np.isin(rows, planted(variants))] = 0.3
            a, b = (each * (1 - DRIFT) / DRIFT for each in (base, 1 - base))
            frequencies = random.beta(a, b, (len(rows), ANCESTRIES)).clip(0, 0.999)
            level = np.einsum("va,wa->vw", np.float32(_LEVELS * frequencies), shares)
            words = level.astype(np.int32) * _POOL
            words += random.integers(_POOL, size=words.shape, dtype=np.uint16)
            packed = pool.take(words).view(np.uint8)[:, : packed_width(people)]
            causal += [
                (codes == 2) + 2 * (codes == 0) for codes in unpack(packed[is_locus], people)
            ]
            bed.write(packed.tobytes())
    write_companions(prefix, people, variants)
    return np.array(causal)


def write_people(path: Path, causal: np.ndarray, shares: np.ndarray, measurements: int) -> None:
    """Covariates, and traits that follow them. A measurement's loci have z from about 5 to 14."""
    random, people = np.random.default_rng(2), causal.shape[1]
    age, sex = random.integers(40, 70, people), random.integers(2, size=people)
    # Projected components: four give the ancestry with a little error, and the rest are noise.
    components = random.normal(0, 0.005, (people, COMPONENTS))
    components[:, : ANCESTRIES - 1] += shares @ np.linalg.svd(np.ones((1, ANCESTRIES)))[2][1:].T
    standard = (causal - causal.mean(axis=1, keepdims=True)) / causal.std(axis=1, keepdims=True)
    mean = np.linspace(5, 15, LOCI) @ standard / np.sqrt(people)
    mean += 0.03 * age + 0.4 * sex + shares @ np.linspace(0, 1, ANCESTRIES)
    measured = mean[:, None] + random.normal(size=(people, measurements))
    disease = 1 + (measured[:, 0] > np.quantile(measured[:, 0], 0.9))
    names = ["#IID", "disease", "age", "sex", *(f"PC{1 + at}" for at in range(COMPONENTS))]
    np.savetxt(
        path,
        np.column_stack([np.arange(people), disease, age, sex, components, measured]),
        ["p%d", "%d", "%d", "%d", *["%.5f"] * (COMPONENTS + measurements)],
        "\t",
        header="\t".join(names + MEASUREMENTS[:measurements]),
        comments="",
    )


def cohort(folder: Path, people: int, variants: int, measurements: int) -> Path:
    prefix = folder / f"admixed-{people}-{variants}-{measurements}"
    if not (traits := prefix.with_suffix(".tsv")).exists():
        folder.mkdir(parents=True, exist_ok=True)
        shares = ancestry_shares(np.random.default_rng(0), -(-people // _WORD))
        causal, partial = write_bed(prefix, people, variants, shares), prefix.with_suffix(".part")
        write_people(partial, causal, shares.repeat(_WORD, axis=0)[:people], measurements)
        partial.rename(traits)
    return prefix.with_suffix(".bed")


def wide(options: argparse.Namespace) -> Path:
    return cohort(options.folder, options.people, options.variants, len(MEASUREMENTS))


def tall(options: argparse.Namespace) -> Path:
    """Five times the people, and a fifth of the variants."""
    return cohort(options.folder, 5 * options.people, options.variants // 5, 1)


def cohorts(options: argparse.Namespace) -> bool:
    print(wide(options), tall(options), sep="\n")
    return True


def speed(options: argparse.Namespace) -> bool:
    file, met = wide(options), []
    associate(cohort(options.folder, 8000, 100, 1), "m0", 1, TWELVE)  # compiles
    row("12 covariates", "seconds", "MB", "plink2's seconds", "ratio", "target", "met")
    row(*["---"] * 7)
    for name, trait, share, target in (
        ("a measurement", "m0", options.peer_share, 0.3),
        ("a disease", "disease=2/1", options.peer_share**2, 0.05),
    ):
        ours = associate(file, trait, options.rounds, TWELVE)
        theirs = glm_seconds(file, trait.removesuffix("=2/1"), options.variants, share, TWELVE)
        met.append(ours.seconds <= target * theirs)
        cost = f"{ours.seconds:.1f}", f"{ours.peak_mb:.0f}", f"{theirs:.1f}"
        row(name, *cost, f"{ours.seconds / theirs:.3f}", target, "yes" if met[-1] else "NO")
    return all(met)


def loci(options: argparse.Namespace) -> bool:
    return finds_loci(wide(options), options.variants, 8, TWELVE)


def steps(file: Path) -> tuple[float, float, float, float]:
    """The seconds to open, to fit 20 covariates and to scan, and this process's MB."""
    asked = {"trait": "m0", "covariates": f"age,sex,PC1-PC{COMPONENTS}", "rho": 1}
    request = AssociateRequest(data=file, phenotypes=file.with_suffix(".tsv"), **asked)
    budget, times = Budget(1, 0, SecureNoise()), [time.perf_counter()]
    with Job() as job:
        scan = Associate().open(request, Inputs(job), job).statistics(Checkpoints())
        times.append(time.perf_counter())
        covariates, n = scan.covariates(), scan.n_samples
        paid = pay_to_fit(budget, n, covariates.n_covariates, 1)
        scan = scan.banded(fit_scores(covariates, n, 1, paid, budget.noise))
        times.append(time.perf_counter())
        scan.cell_scores(Margin(5.45, 20.0))
        times.append(time.perf_counter())
    status = Path("/proc/self/status").read_text()
    return *np.diff(times), int(status.split("VmHWM:")[1].split()[0]) / 1024


def fit(options: argparse.Namespace) -> bool:
    """In a process of its own, whose memory covers the reading of the covariates and the scan."""
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:
        apart.submit(steps, cohort(options.folder, 8000, 100, 1)).result()  # compiles
        opening, fitting, scanning, peak = apart.submit(steps, tall(options)).result()
    met = fitting < scanning and peak < MOST_MB
    row("people", "seconds to open", "to fit 20 covariates", "to scan", "MB", "met")
    row(*["---"] * 6)
    seconds = (f"{each:.1f}" for each in (opening, fitting, scanning))
    row(f"{5 * options.people:,}", *seconds, f"{peak:.0f}", "yes" if met else "NO")
    return met


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (cohorts, speed, loci, fit)}
    run_named(parser_for(__doc__, benchmarks), benchmarks)
