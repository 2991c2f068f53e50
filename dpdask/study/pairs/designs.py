"""Populations whose largest |Kendall's tau| is known: 0.5 in each."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import brentq

from dpdask.exact import Floats
from dpdask.study.genotypes import genotype_table

TRUE_MAXIMUM = 0.5
MIN_FEATURES = 4
_LD_BLOCK = 5

Sampler = Callable[[np.random.Generator, int, int], Floats]  # to n people × d features


def sample_gaussian(
    taus: Callable[[int], Floats], rng: np.random.Generator, n: int, d: int
) -> Floats:
    return rng.standard_normal((n, d)) @ _root(taus, d).T


@lru_cache(maxsize=4)
def _root(taus: Callable[[int], Floats], d: int) -> Floats:
    correlations = np.sin(np.pi / 2 * taus(d))  # true of every elliptical law
    np.fill_diagonal(correlations, 1)
    try:
        return np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        return np.linalg.cholesky(_repaired(correlations))


def _repaired(matrix: Floats) -> Floats:
    """U1 has a negative eigenvalue at d = 500 and beyond. Drop it, and restore the maximum."""
    values, axes = np.linalg.eigh(matrix)
    root = axes * np.sqrt(np.maximum(values, 0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    identity = np.eye(len(matrix))
    between = root @ root.T - identity
    return identity + between * (matrix - identity).max() / between.max()


def _signal_features(d: int) -> int:
    return math.floor(d / math.sqrt(2))


def dense(d: int) -> Floats:
    """F1: half of all pairs are at the maximum."""
    inside = np.arange(d) < _signal_features(d)
    return TRUE_MAXIMUM * np.outer(inside, inside)


def sparse(d: int) -> Floats:
    """F2: three pairs are."""
    inside = np.arange(d) < 3
    return TRUE_MAXIMUM * np.outer(inside, inside)


def gapless(d: int) -> Floats:
    """U1: half of all pairs spread smoothly from 0 to the maximum."""
    m = _signal_features(d)
    loadings = np.concatenate([np.linspace(0.01, 0.99, m), np.zeros(d - m)])
    return TRUE_MAXIMUM * np.outer(loadings, loadings) / (loadings[m - 1] * loadings[m - 2])


def two_gaps(d: int) -> Floats:
    """U2: F1, with the other features at half the maximum among themselves."""
    outside = np.arange(d) >= _signal_features(d)
    return dense(d) + TRUE_MAXIMUM / 2 * np.outer(outside, outside)


def sample_genotypes(rng: np.random.Generator, n: int, d: int) -> Floats:
    """Blocks of linked variants, with allele frequencies that fall from 0.5 to 0.02.

    On each haplotype a variant copies its neighbour in the block, or else is drawn afresh.
    """
    blocks = np.arange(d) // _LD_BLOCK
    frequencies = np.geomspace(0.5, 0.02, blocks[-1] + 1)[blocks]
    alleles = rng.random((d, n, 2)) < frequencies[:, None, None]
    copies = rng.random((d, n, 2)) < _copy_chance()
    for variant in np.flatnonzero(np.arange(d) % _LD_BLOCK):
        alleles[variant] = np.where(copies[variant], alleles[variant - 1], alleles[variant])
    return alleles.sum(axis=2, dtype=np.float64).T


def genotype_tau(frequency: float, copy_chance: float) -> float:
    table = genotype_table(frequency, copy_chance)
    signs = np.sign(np.subtract.outer(range(3), range(3)))
    return float(np.einsum("ab,cd,ac,bd", table, table, signs, signs))


@lru_cache
def _copy_chance() -> float:
    return brentq(lambda chance: genotype_tau(0.5, chance) - TRUE_MAXIMUM, 0, 1)


DESIGNS: dict[str, Sampler] = {
    "F1": partial(sample_gaussian, dense),
    "F2": partial(sample_gaussian, sparse),
    "U1": partial(sample_gaussian, gapless),
    "U2": partial(sample_gaussian, two_gaps),
    "genotype": sample_genotypes,
}
