"""Simulate a cohort with realistic linkage and mostly rare variants, as a bgzipped VCF.

It needs the `cohort` extra (msprime). Example:

    python data_prep/simulate_cohort.py cohort.vcf.gz --variants 90000 --groups 1 --plant 0.1 0.3

Each frequency after --plant replaces two variants, half the cohort's length apart, with a pair at
r² ≈ 0.8. The first pair is named planted1a and planted1b.

--people-file also writes each person's ancestry, sex, age and projected principal components, and
a trait that follows them. Each effect after --loci gives the trait a common variant, named locus1
and so on.
"""

import argparse
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import msprime
import numpy as np
from simulated_people import ANCESTRIES, ancestry_shares, people_text

from dpdask.io.vcf.bgzf import BGZF_END, bgzip

SEGMENT_BP = 500_000  # segments are independent, which bounds time and memory
FIRST_POSITION = 16_000_000
BATCH_BYTES = 8 << 20
PLANTED_R2 = 0.8
PLANTED_MIN_BP = 1_500_000
LOCUS_FREQUENCY = 0.3  # of the minor allele, at least

Variant = tuple[int, str, np.ndarray]  # position, name, alleles


class TooShortError(Exception):
    """The variants span too little to hold far pairs."""


def demography(groups: int) -> msprime.Demography:
    """Groups that split 2,000 generations ago and grew fast, which makes variants rare.

    Of three or more, all but the first come from one small band, as people out of Africa do.
    """
    model, (first, *others) = msprime.Demography(), ANCESTRIES[: max(2, groups)]
    for name in (first, *others):
        model.add_population(name=name, initial_size=200_000, growth_rate=0.01)
    model.add_population(name="ancestors", initial_size=14_000)
    model.add_population_parameters_change(time=300, growth_rate=0)
    if groups > 2:
        model.add_population(name="band", initial_size=1000)
        model.add_population_split(time=1200, derived=others, ancestral="band")
        others = ["band"]
    model.add_population_split(time=2000, derived=[first, *others], ancestral="ancestors")
    return model


def sites(shares: np.ndarray, seed: int) -> Iterator[tuple[int, np.ndarray]]:
    """An endless run of (position, the alleles of 2 × people haplotypes).

    In each segment, a haplotype is of one ancestry, drawn by its person's shares.
    """
    seeds, rng = np.random.default_rng(seed), np.random.default_rng([seed, 5])
    groups = shares.shape[1]
    for segment in itertools.count():
        origin = rng.multinomial(1, shares.repeat(2, axis=0)).argmax(axis=1)
        sample = np.argsort(np.argsort(origin, kind="stable"))
        sizes = zip(ANCESTRIES, np.bincount(origin).tolist(), strict=False)
        ancestry = msprime.sim_ancestry(
            [msprime.SampleSet(size, name, ploidy=1) for name, size in sizes],
            demography=demography(groups),
            sequence_length=SEGMENT_BP,
            recombination_rate=1e-8,
            random_seed=seeds.integers(1, 2**31),
        )
        mutated = msprime.sim_mutations(
            ancestry,
            1.4e-8,
            model=msprime.BinaryMutationModel(),
            random_seed=seeds.integers(1, 2**31),
        )
        positions = FIRST_POSITION + segment * SEGMENT_BP + mutated.sites_position.astype(int)
        for position, variant in zip(positions, mutated.variants(copy=False), strict=True):
            yield position, variant.genotypes[sample]


def linked_pair(frequency: float, haplotypes: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The second allele copies the first with probability r, and is otherwise drawn afresh."""
    first, fresh = rng.random((2, haplotypes)) < frequency
    return [first, np.where(rng.random(haplotypes) < PLANTED_R2**0.5, first, fresh)]


def variants(options: argparse.Namespace, shares: np.ndarray) -> Iterator[Variant]:
    haplotypes = 2 * options.people
    least = max(1, options.min_frequency * haplotypes)
    kept = (
        (position, alleles)
        for position, alleles in sites(shares, options.seed)
        if least <= np.count_nonzero(alleles) <= haplotypes - least
    )
    for number, (position, alleles) in enumerate(itertools.islice(kept, options.variants), 1):
        yield position, f"sim{number}", alleles


def with_planted(cohort: Iterator[Variant], options: argparse.Namespace) -> Iterator[Variant]:
    """The pairs' first ends are spread evenly over one half, and their second over the other."""
    rng, count = np.random.default_rng([options.seed, 2]), len(options.plant)
    ends = {}
    for pair, frequency in enumerate(options.plant):
        for end, alleles in enumerate(linked_pair(frequency, 2 * options.people, rng)):
            ends[int((end + (pair + 0.5) / count) * options.variants / 2)] = pair, end, alleles
    starts: dict[int, int] = {}
    for index, (position, name, alleles) in enumerate(cohort):
        if index in ends:
            pair, end, alleles = ends[index]
            name = f"planted{pair + 1}{'ab'[end]}"
            if end and position - starts[pair] < PLANTED_MIN_BP:
                raise TooShortError(f"a planted pair would be under {PLANTED_MIN_BP:,} bp apart")
            starts[pair] = position
        yield position, name, alleles


def with_loci(
    cohort: Iterator[Variant], options: argparse.Namespace, trait: np.ndarray
) -> Iterator[Variant]:
    """Add each locus's effect to the trait. The loci are spread evenly over the variants."""
    effects, done = options.loci, 0
    for index, (position, name, alleles) in enumerate(cohort):
        is_due = done < len(effects) and index >= (done + 0.4) / len(effects) * options.variants
        if is_due and name.startswith("sim") and abs(alleles.mean() - 0.5) <= 0.5 - LOCUS_FREQUENCY:
            trait += effects[done] * alleles.reshape(-1, 2).sum(axis=1)
            name = f"locus{(done := done + 1)}"
        yield position, name, alleles


def lines(options: argparse.Namespace, shares: np.ndarray, trait: np.ndarray) -> Iterator[bytes]:
    people = options.people
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    yield b"##fileformat=VCFv4.2\n##contig=<ID=22>\n"
    yield b'##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    yield "\t".join(columns + [f"person{i}" for i in range(people)]).encode() + b"\n"

    rng = np.random.default_rng([options.seed, 1])
    calls = np.frombuffer(b"0|0\t" * (people - 1) + b"0|0\n", np.uint8).copy()
    cohort = with_loci(with_planted(variants(options, shares), options), options, trait)
    for position, name, alleles in cohort:
        calls[::2] = alleles + ord("0")
        if options.missing:
            calls.reshape(people, 4)[rng.random(people) < options.missing, ::2] = ord(".")
        yield f"22\t{position}\t{name}\tA\tG\t.\tPASS\t.\tGT\t".encode() + calls.tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("output", help="a .vcf.gz file")
    parser.add_argument("--people", type=int, default=2504)
    parser.add_argument("--variants", type=int, default=20_000)
    parser.add_argument("--min-frequency", type=float, default=0, help="of the minor allele")
    parser.add_argument("--missing", type=float, default=0, help="the share of missing calls")
    parser.add_argument(
        "--groups",
        type=int,
        choices=range(1, len(ANCESTRIES) + 1),
        default=2,
        help="of ancestry; mixing them makes distant variants correlate",
    )
    parser.add_argument("--admixed", type=float, default=0, help="the share of admixed people")
    parser.add_argument(
        "--plant",
        type=float,
        nargs="+",
        default=[],
        metavar="FREQUENCY",
        help="plant a far pair with r² ≈ 0.8 at each allele frequency",
    )
    parser.add_argument("--people-file", help="write each person's covariates and a trait here")
    parser.add_argument(
        "--loci",
        type=float,
        nargs="+",
        default=[],
        metavar="EFFECT",
        help="give the trait a locus with each effect, in standard deviations for one allele",
    )
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.people < 2 or options.variants < 1 or not 0 <= options.min_frequency < 0.45:
        parser.error("it needs at least 2 people, 1 variant, and a frequency under 0.45")
    if not all(0 < f < 1 for f in options.plant) or 2 * len(options.plant) > options.variants:
        parser.error("--plant takes frequencies between 0 and 1, and two variants for each")
    if not 0 <= options.admixed <= 1:
        parser.error("--admixed takes a share from 0 to 1")

    shares = ancestry_shares(options.people, options.groups, options.admixed, options.seed)
    partial, trait = f"{options.output}.partial", np.zeros(options.people)
    try:
        with open(partial, "wb") as file:
            text = lines(options, shares, trait)
            while batch := b"".join(
                itertools.islice(text, 1 + BATCH_BYTES // (4 * options.people))
            ):
                file.write(bgzip(batch))
            file.write(BGZF_END)
        if options.people_file:
            Path(options.people_file).write_text(people_text(shares, trait, options.seed))
        os.replace(partial, options.output)
    except OSError as error:
        failed = options.output if error.filename in (None, partial) else error.filename
        parser.exit(2, f"error: {failed}: {error.strerror}\n")
    except TooShortError as error:
        parser.exit(2, f"error: {error}; ask for more --variants\n")
    finally:
        if os.path.exists(partial):
            os.remove(partial)


if __name__ == "__main__":
    main()
