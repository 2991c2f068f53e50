"""Made-up genotypes, and files of them."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

PLANTED_R2 = 0.8


def linked_counts(rng: np.random.Generator, frequencies: np.ndarray, r: float) -> np.ndarray:
    """Two variants × people, from each person's allele frequency.

    On a haplotype, the second allele copies the first with the chance r, or else is drawn afresh.
    """
    first, fresh = rng.random((2, 2, len(frequencies))) < frequencies
    return np.sum([first, np.where(rng.random(first.shape) < r, first, fresh)], axis=1)


def planted_name(frequency: float, end: int) -> str:
    return f"planted{frequency:g}{'ab'[end]}"


def write_vcf(
    path: Path, ids: Sequence[str], variants: Iterable[tuple[str, int, str, np.ndarray]]
) -> None:
    """Each variant is a chromosome, a position, a name and the people's counts."""
    calls = np.array(["0/0", "0/1", "1/1"])
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *ids]
    records = (
        [chromosome, str(position), name, "A", "G", ".", ".", ".", "GT", *calls[counts]]
        for chromosome, position, name, counts in variants
    )
    lines = ["##fileformat=VCFv4.2", *map("\t".join, [columns, *records])]
    path.write_text("\n".join(lines) + "\n")


def write_bed(path: Path, n: int, variants: Iterable[tuple[str, int, str, np.ndarray]]) -> None:
    """The same as a PLINK 1 set, which is a sixteenth of the size. `n` is a multiple of 4."""
    codes, shifts = np.array([3, 2, 0], np.uint8), np.array([0, 2, 4, 6], np.uint8)
    path.with_suffix(".fam").write_text("".join(f"0 p{person} 0 0 0 -9\n" for person in range(n)))
    with path.open("wb") as bed, path.with_suffix(".bim").open("w") as bim:
        bed.write(b"\x6c\x1b\x01")
        for chromosome, position, name, counts in variants:
            bim.write(f"{chromosome}\t{name}\t0\t{position}\tG\tA\n")
            bed.write((codes[counts].reshape(-1, 4) << shifts).sum(1, np.uint8).tobytes())
