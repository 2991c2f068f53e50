"""Simulate a whole genome of five ancestries, as 22 PLINK 2 sets.

It needs the extras `cohort` (msprime) and `formats` (pgenlib). Example:

    python data_prep/simulate_genome.py FOLDER --variants 8400000

The new FOLDER holds:

    chr1.pgen … chr22.pgen    each with its .pvar and .psam
    people.tsv                each person's ancestry, and a measured trait
    common.pvar               one site in 70, all of them common, for --variants
    truth.json                the planted pairs, and the loci of the trait

A few pieces of a chromosome are simulated, and used again and again. Each use deals the haplotypes
afresh to the people of each ancestry. So within an ancestry no two pieces are linked, and the only
linked far pairs are the planted ones.
"""

import argparse
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msprime
import numba
import numpy as np
import pgenlib
from simulate_cohort import linked_pair

# In megabases, roughly as in humans. The variants are shared out in this proportion.
LENGTHS = (249, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135)
LENGTHS += (133, 114, 107, 102, 90, 83, 80, 59, 64, 47, 51)
ANCESTRIES = {"A": 661, "B": 347, "C": 504, "D": 503, "E": 489}  # shares, as in 1000 Genomes
PIECE_BP = 250_000
COMMON, LISTED_ONE_IN = 0.05, 70
PAIR_FREQUENCIES = (0.1, 0.2, 0.3, 0.4, 0.5)
LOCI, LOCUS_FREQUENCY, LOCUS_VARIANCE = 4, 0.3, 0.08  # each explains this share within an ancestry
BATCH = 256  # so many variants' calls stay in the cache
HEADING = b"#CHROM\tPOS\tID\tREF\tALT\n"
BASES = np.frombuffer(b"ACGT", np.uint8)


class Piece(NamedTuple):
    """The haplotypes that carry variant i are `carriers[starts[i] : starts[i + 1]]`."""

    positions: np.ndarray
    is_common: np.ndarray
    starts: np.ndarray
    carriers: np.ndarray


class Planted(NamedTuple):
    """A variant that takes the place of a simulated one."""

    number: int  # in the genome
    counts: np.ndarray


def demography() -> msprime.Demography:
    """One old group, and four that left it through a bottleneck. All then grew fast."""
    model = msprime.Demography()
    for name in ANCESTRIES:
        size, growth = (250_000, 0.013) if name == "A" else (250_000, 0.018)
        model.add_population(name=name, initial_size=size, growth_rate=growth)
    model.add_population(name="emigrants", initial_size=2_500)
    model.add_population(name="ancestors", initial_size=14_000)
    model.add_population_parameters_change(time=200, growth_rate=0)
    model.add_population_split(time=1000, derived=list(ANCESTRIES)[1:], ancestral="emigrants")
    model.add_population_split(time=2200, derived=["A", "emigrants"], ancestral="ancestors")
    return model


def simulated_piece(sizes: np.ndarray, rng: np.random.Generator) -> Piece:
    ancestry = msprime.sim_ancestry(
        dict(zip(ANCESTRIES, sizes.tolist(), strict=True)),
        demography=demography(),
        sequence_length=PIECE_BP,
        recombination_rate=1e-8,
        random_seed=rng.integers(1, 2**31),
    )
    mutated = msprime.sim_mutations(
        ancestry, 1.4e-8, model=msprime.BinaryMutationModel(), random_seed=rng.integers(1, 2**31)
    )
    alleles = mutated.genotype_matrix()
    variants, carriers = np.nonzero(alleles)
    return Piece(
        mutated.sites_position.astype(np.int64) + 1,
        np.abs(alleles.mean(axis=1) - 0.5) <= 0.5 - COMMON,
        variants.searchsorted(np.arange(len(alleles) + 1)),
        carriers.astype(np.uint32),
    )


@numba.njit
def deal(piece: Piece, first: int, owners: np.ndarray, calls: np.ndarray) -> None:
    """Fill `calls` with the variants from `first` on. Person `owners[i]` gets haplotype i."""
    calls[:] = 0
    for row in range(len(calls)):
        for haplotype in piece.carriers[piece.starts[first + row] : piece.starts[first + row + 1]]:
            calls[row, owners[haplotype]] += 1


def digits(numbers: np.ndarray) -> np.ndarray:
    """A row of ASCII digits for each number, padded in front with zero bytes."""
    rest, columns = numbers.astype(np.uint32), []
    while rest.any():
        tens = rest // 10
        columns.append(((rest - 10 * tens + ord("0")) * (rest > 0)).astype(np.uint8))
        rest = tens
    return np.column_stack(columns[::-1])


def site_lines(
    chromosome: int, positions: np.ndarray, numbers: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A row of bytes for each line of a .pvar, padded with zero bytes."""
    count = len(positions)

    def each(text: bytes) -> np.ndarray:
        return np.broadcast_to(np.frombuffer(text, np.uint8), (count, len(text)))

    ref = rng.integers(4, size=(count, 1))
    alt = (ref + rng.integers(1, 4, size=(count, 1))) % 4
    place = [each(b"%d\t" % chromosome), digits(positions), each(b"\tv"), digits(numbers + 1)]
    return np.hstack([*place, each(b"\t"), BASES[ref], each(b"\t"), BASES[alt], each(b"\n")])


def unpadded(lines: np.ndarray) -> bytes:
    return lines.tobytes().replace(b"\0", b"")


class Genome:
    def __init__(self, options: argparse.Namespace) -> None:
        self.rng = rng = np.random.default_rng(options.seed)
        sizes = np.diff(shared_out(options.people, list(ANCESTRIES.values())))
        self.ancestry = np.repeat(np.arange(len(sizes)), sizes)
        self.pieces = [simulated_piece(sizes, rng) for _ in range(options.pieces)]
        self.starts = shared_out(options.variants, LENGTHS)
        common = np.concatenate([piece.is_common for piece in self.pieces]).mean()
        self.listed_share = 1 / (LISTED_ONE_IN * common)

        # Each lies on a chromosome of its own, so that every pair is far at any size.
        chromosomes = iter(rng.permutation(len(LENGTHS)))

        def planted(alleles: np.ndarray) -> Planted:
            chromosome = next(chromosomes)
            number = int(rng.integers(*self.starts[chromosome : chromosome + 2]))
            return Planted(number, alleles.reshape(-1, 2).sum(axis=1, dtype=np.int8))

        haplotypes = 2 * options.people
        self.pairs = [
            sorted(map(planted, linked_pair(frequency, haplotypes, rng)))
            for frequency in PAIR_FREQUENCIES
        ]
        self.loci = sorted(planted(rng.random(haplotypes) < LOCUS_FREQUENCY) for _ in range(LOCI))
        self.planted = dict([*self.loci, *(end for pair in self.pairs for end in pair)])

    def write_chromosome(self, chromosome: int, prefix: Path) -> Iterator[bytes]:
        """Write its .pgen and .pvar, and yield the lines of the listed sites."""
        start, stop = self.starts[chromosome - 1 : chromosome + 1].tolist()
        people, offset = len(self.ancestry), 0
        writer = pgenlib.PgenWriter(bytes(prefix.with_suffix(".pgen")), people, stop - start, False)
        with open(prefix.with_suffix(".pvar"), "wb") as pvar:
            pvar.write(HEADING)
            while start < stop:
                piece = self.pieces[self.rng.integers(len(self.pieces))]
                count = min(len(piece.positions), stop - start)
                for calls in self._calls(piece, start, count):
                    writer.append_biallelic_batch(calls)
                numbers = np.arange(start, start + count)
                lines = site_lines(chromosome, offset + piece.positions[:count], numbers, self.rng)
                pvar.write(unpadded(lines))
                listed = piece.is_common[:count] & (self.rng.random(count) < self.listed_share)
                listed[[at - start for at in self.planted if start <= at < start + count]] = True
                yield unpadded(lines[listed])
                start, offset = start + count, offset + PIECE_BP
        writer.close()

    def _calls(self, piece: Piece, start: int, count: int) -> Iterator[np.ndarray]:
        ancestry = self.ancestry.repeat(2)
        owners = np.lexsort((self.rng.random(len(ancestry)), ancestry)).astype(np.uint32) // 2
        buffer = np.empty((BATCH, len(self.ancestry)), np.int8)
        for first in range(0, count, BATCH):
            deal(piece, first, owners, calls := buffer[: count - first])
            for number, counts in self.planted.items():
                if 0 <= number - start - first < len(calls):
                    calls[number - start - first] = counts
            yield calls

    def trait(self) -> np.ndarray:
        """Its mean also differs between the ancestries, which misleads a scan that ignores them."""
        spread = np.sqrt(2 * LOCUS_FREQUENCY * (1 - LOCUS_FREQUENCY))
        genetic = np.sqrt(LOCUS_VARIANCE) * sum(locus.counts for locus in self.loci) / spread
        noise = self.rng.normal(0, np.sqrt(1 - LOCI * LOCUS_VARIANCE), len(self.ancestry))
        return genetic + noise + 0.5 * self.ancestry

    def truth(self) -> dict[str, object]:
        pairs = [
            {
                "a": f"v{a.number + 1}",
                "b": f"v{b.number + 1}",
                "frequency": frequency,
                "r2": round(np.corrcoef(a.counts, b.counts)[0, 1] ** 2, 4),
            }
            for frequency, (a, b) in zip(PAIR_FREQUENCIES, self.pairs, strict=True)
        ]
        loci = [f"v{locus.number + 1}" for locus in self.loci]
        return {"variants": int(self.starts[-1]), "pairs": pairs, "loci": loci}


def shared_out(total: int, shares: list[int] | tuple[int, ...]) -> np.ndarray:
    """Where each share of `total` starts, and where the last ends."""
    return total * np.cumsum([0, *shares]) // sum(shares)


def write_genome(genome: Genome, folder: Path) -> None:
    ids = [f"person{number}" for number in range(len(genome.ancestry))]
    with open(folder / "common.pvar", "wb") as common:
        common.write(HEADING)
        for chromosome in range(1, len(LENGTHS) + 1):
            prefix = folder / f"chr{chromosome}"
            prefix.with_suffix(".psam").write_text("\n".join(["#IID", *ids, ""]))
            common.writelines(genome.write_chromosome(chromosome, prefix))
    people = zip(ids, np.array(list(ANCESTRIES))[genome.ancestry], genome.trait(), strict=True)
    rows = [f"{name}\t{ancestry}\t{trait:.5f}\n" for name, ancestry, trait in people]
    (folder / "people.tsv").write_text("".join(["#IID\tancestry\ttrait\n", *rows]))
    (folder / "truth.json").write_text(json.dumps(genome.truth(), indent=2) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a folder that does not exist yet")
    parser.add_argument("--variants", type=int, default=84_000_000, help="in all 22 files")
    parser.add_argument("--people", type=int, default=2504)
    parser.add_argument("--pieces", type=int, default=40, help="how many are simulated")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.people < 100 or not 100 <= options.variants <= 10**9 or options.pieces < 1:
        parser.error("it needs at least 100 people, from 100 to 10⁹ variants, and 1 piece")
    if options.folder.exists():
        parser.error(f"{options.folder} exists already")

    partial = Path(f"{options.folder}.partial")
    try:
        partial.mkdir(parents=True)
        try:
            write_genome(Genome(options), partial)
            partial.rename(options.folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    except (OSError, RuntimeError) as error:  # pgenlib gives the second when it cannot write
        parser.exit(2, f"error: {options.folder} could not be written: {error}\n")


if __name__ == "__main__":
    main()
