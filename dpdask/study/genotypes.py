"""The chances of genotypes in Hardy–Weinberg proportions."""

import numpy as np

from dpdask.exact import Floats


def genotype_shares(frequency: float | Floats) -> Floats:
    """The chances of 0, 1 and 2 alleles, along a last axis."""
    return np.stack([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2], axis=-1)


def genotype_table(frequency: float, r: float) -> Floats:
    """The 3 × 3 chances of two variants' counts. They have one frequency and the correlation r."""
    single = np.array([1 - frequency, frequency])
    haplotype = r * np.diag(single) + (1 - r) * np.outer(single, single)
    table = np.zeros((3, 3))
    for (a, b), chance in np.ndenumerate(haplotype):
        table[a : a + 2, b : b + 2] += chance * haplotype
    return table
