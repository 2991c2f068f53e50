"""Slow, obvious versions of an association scan's numbers, and small cohorts to try them on."""

import itertools
import math
from dataclasses import replace

import numpy as np

from dpdask.compute.job import Job
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites, diploid_calls
from dpdask.io.data.matrices import numbered
from dpdask.io.data.strata import Strata
from dpdask.io.data.traits import Traits
from dpdask.scan.traits.scan import TraitScan


def by_definition(x, y, group):
    """T, V, M₁ and M₂ from every pair of people. NaN is missing."""
    total = np.zeros(4)
    for number in np.unique(group):
        both = (group == number) & ~np.isnan(x) & ~np.isnan(y)
        m, c, xs, ys = (group == number).sum(), both.sum(), x[both], y[both]
        if c < 2:
            continue
        i, j = np.triu_indices(c, 1)
        signs = (xs[i] > xs[j]) * 1 - (xs[i] < xs[j]), (ys[i] > ys[j]) * 1 - (ys[i] < ys[j])
        a2 = [np.mean(each != 0) for each in signs]
        a3 = [_not_all_tied(each) / 3 if c > 2 else 0 for each in (xs, ys)]
        variance = 4 * c * (c - 1) * (c - 2) * a3[0] * a3[1] + 2 * c * (c - 1) * a2[0] * a2[1]
        with np.errstate(invalid="ignore"):
            apart = [np.sum((np.abs(xs[i] - xs[j]) == d) & (signs[1] != 0)) for d in (1, 2)]
        total += np.array([2 * signs[0] @ signs[1], variance / (m - 1), *2 * np.array(apart)]) / (
            m - 1
        )
    return total


def _not_all_tied(values):
    if len(values) < 12:
        return np.mean([len(set(each)) > 1 for each in itertools.combinations(values, 3)])
    sizes = np.unique(values, return_counts=True)[1].tolist()
    return 1 - sum(math.comb(size, 3) for size in sizes) / math.comb(len(values), 3)


def as_numbers(counts):
    return np.where(counts < 0, np.nan, counts)


def genotypes(counts, places=None, chunk_length=7):
    """A data set from variants × people. `places` has each variant's (contig, position)."""
    places = places or [("1", 100 * row + 1) for row in range(len(counts))]
    contigs, contig = np.unique([name for name, _ in places], return_inverse=True)
    position, alleles = np.array([at for _, at in places]), np.tile(["A", "G"], (len(counts), 1))
    sites = Sites(contigs.tolist(), contig, position, None, alleles)
    matrix = Genotypes(None, diploid_calls(np.asarray(counts, np.int8)), chunk_length)
    return Dataset("the cohort", matrix, sites, numbered(np.shape(counts)[1]))


def with_traits(dataset, values, group=None, binary=False):
    values = np.atleast_2d(np.asarray(values, float))
    names = tuple(f"trait{number}" for number in range(len(values)))
    strata = None if group is None else Strata.of_labels(("g",), [(str(g),) for g in group])
    return replace(dataset, traits=Traits(names, (binary,) * len(names), values), strata=strata)


def scan_of(dataset, window=500, sex_chromosomes=False, **more):
    return TraitScan(dataset, Job(), window, sex_chromosomes, **more)
