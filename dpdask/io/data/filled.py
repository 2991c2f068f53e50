"""Genotypes whose missing calls count as homozygous reference."""

from dataclasses import dataclass

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import Genotypes
from dpdask.support.packed import Packed


@dataclass(frozen=True)
class FilledGenotypes(Genotypes):
    """A missing call counts 0, whichever alleles are counted. `calls` stay as they were written.

    So with a variant list, the list says which allele is the reference's, and not the file.
    """

    @classmethod
    def of(cls, genotypes: Genotypes) -> "FilledGenotypes":
        return cls(genotypes.url, genotypes.calls, genotypes.chunk_length)

    def read(self, rows: Ints) -> Array:
        return np.maximum(super().read(rows), 0)

    def read_packed(self, rows: Ints) -> Packed:
        packed = super().read_packed(rows)
        missing = packed & packed >> 1 & 0b01010101  # the lower bit of each code 3
        return packed ^ missing * np.uint8(3)

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        return np.maximum(super().read_alleles(rows, alleles), 0)
