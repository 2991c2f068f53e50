"""Simulate a cohort with realistic linkage and mostly rare variants, as a bgzipped VCF.

It needs the `cohort` extra (msprime). Example:

    python data_prep/simulate_cohort.py cohort.vcf.gz --people 2504 --variants 20000
"""

import argparse
import itertools
import os
from collections.abc import Iterator

import msprime
import numpy as np

from dpdask.io.vcf.spans import BGZF_END
from dpdask.io.vcf.transcode import bgzip

SEGMENT_BP = 500_000  # segments are independent, which bounds time and memory
FIRST_POSITION = 16_000_000
BATCH_BYTES = 8 << 20


def demography() -> msprime.Demography:
    """Two groups that split 2,000 generations ago and grew fast, which makes variants rare."""
    model = msprime.Demography()
    for name in ("A", "B"):
        model.add_population(name=name, initial_size=200_000, growth_rate=0.01)
    model.add_population(name="ancestors", initial_size=14_000)
    model.add_population_parameters_change(time=300, growth_rate=0)
    model.add_population_split(time=2000, derived=["A", "B"], ancestral="ancestors")
    return model


def sites(people: int, seed: int) -> Iterator[tuple[int, np.ndarray]]:
    """An endless run of (position, the alleles of 2 × people haplotypes)."""
    seeds = np.random.default_rng(seed)
    for segment in itertools.count():
        ancestry = msprime.sim_ancestry(
            {"A": people // 2, "B": people - people // 2},
            demography=demography(),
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
            yield position, variant.genotypes


def lines(options: argparse.Namespace) -> Iterator[bytes]:
    people = options.people
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    yield b"##fileformat=VCFv4.2\n##contig=<ID=22>\n"
    yield b'##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n'
    yield "\t".join(columns + [f"person{i}" for i in range(people)]).encode() + b"\n"

    rng = np.random.default_rng([options.seed, 1])
    calls = np.frombuffer(b"0|0\t" * (people - 1) + b"0|0\n", np.uint8).copy()
    least = max(1, options.min_frequency * 2 * people)
    kept = (
        (position, alleles)
        for position, alleles in sites(people, options.seed)
        if least <= np.count_nonzero(alleles) <= 2 * people - least
    )
    for number, (position, alleles) in enumerate(itertools.islice(kept, options.variants), 1):
        calls[::2] = alleles + ord("0")
        if options.missing:
            calls.reshape(people, 4)[rng.random(people) < options.missing, ::2] = ord(".")
        yield f"22\t{position}\tsim{number}\tA\tG\t.\tPASS\t.\tGT\t".encode() + calls.tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("output", help="a .vcf.gz file")
    parser.add_argument("--people", type=int, default=2504)
    parser.add_argument("--variants", type=int, default=20_000)
    parser.add_argument("--min-frequency", type=float, default=0, help="of the minor allele")
    parser.add_argument("--missing", type=float, default=0, help="the share of missing calls")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.people < 2 or options.variants < 1 or not 0 <= options.min_frequency < 0.45:
        parser.error("it needs at least 2 people, 1 variant, and a frequency under 0.45")

    partial = f"{options.output}.partial"
    try:
        with open(partial, "wb") as file:
            text = lines(options)
            while batch := b"".join(
                itertools.islice(text, 1 + BATCH_BYTES // (4 * options.people))
            ):
                file.write(bgzip(batch, level=6))
            file.write(BGZF_END)
        os.replace(partial, options.output)
    except OSError as error:
        parser.exit(2, f"error: {options.output}: {error.strerror}\n")
    finally:
        if os.path.exists(partial):
            os.remove(partial)


if __name__ == "__main__":
    main()
