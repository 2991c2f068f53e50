"""Kendall's tau-a for allele counts 0, 1 and 2, from two bit planes.

Give a person the vector (x ≤ 1, x ≥ 1), or (0, 0) when x is missing. The determinant of two
people's vectors is the sign of their difference. By the Cauchy–Binet formula, the sum over pairs
of people of sign(Δx)·sign(Δy) is then the determinant of the 2 × 2 matrix of plane overlaps,
with or without missing calls. Thin blocks get their overlaps from `popcounts`, and all others from
`carrier_tiles`.
"""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import Cost, Tile
from dpdask.kernels.pairs.carrier_tiles import CarrierTile, Scorer, TaggedTile, repays_lists
from dpdask.kernels.pairs.carriers import Runs
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.kernels.pairs.planes import (
    HEADER,
    HIGH_COUNT,
    LOW_COUNT,
    as_planes,
    count_calls,
    counts_in,
    plane_words,
)
from dpdask.kernels.pairs.popcounts import determinants
from dpdask.support.packed import Packed, pack


class GenotypeKendall(Kendall):
    """The same statistic as `Kendall`, for int8 counts up to 2."""

    lanes = 1
    takes_packed = True

    def cost(self, n: int) -> Cost:
        return Cost(2e-10 + 4e-13 * n, 1e-6 + 4e-10 * n, 12 * (HEADER + 2 * plane_words(n)))

    def prepare(self, values: Array) -> Array:
        return as_planes(pack(values), values.shape[1])

    def prepare_packed(self, packed: Packed, n: int) -> Array:
        return as_planes(packed, n)

    def scores(self, left: Array, right: Array) -> Ints:
        out = np.empty((len(left), len(right)), np.int64)
        determinants(left, right, out)
        return out

    def tile(self, left: Array, right: Array, cutoff: int) -> Tile:
        if not repays_lists(left, right):
            return super().tile(left, right, cutoff)
        scorer = Scorer(Runs.within([0, (left.shape[1] - HEADER) // 2]))
        if cutoff > 0:
            return TaggedTile(left, right, scorer, self.prepared_ceilings(right), cutoff)
        return CarrierTile(left, right, scorer)

    def may_reach(self, left: Array, right: Array, cutoff: int) -> Array:
        return ceilings_against(counts_in(left), counts_in(right)) >= cutoff

    def effort(self, prepared: Array, n: int) -> float:
        counts = prepared[:, [LOW_COUNT, HIGH_COUNT]]
        return float(np.minimum(counts, n - counts).mean())

    def ceilings(self, values: Array) -> Ints:
        return self.packed_ceilings(pack(values), values.shape[1])

    def packed_ceilings(self, packed: Packed, n: int) -> Ints:
        return untied_comparisons(count_calls(packed, n))

    def prepared_ceilings(self, prepared: Array) -> Ints:
        return untied_comparisons(counts_in(prepared))


def untied_comparisons(counts: Ints) -> Ints:
    """Each feature's ceiling. Its row of counts starts with its people with 0, 1 and 2."""
    zeros, ones, twos = counts[:, :3].T
    return zeros * (ones + twos) + ones * twos


def ceilings_against(counts: Ints, others: Ints) -> Ints:
    """For each feature, a number that its |score| with none of the others can pass.

    It is under the ceiling if the others are common, as they then tie a carrier with many people.

    Cut a feature's people between 0 and 1. Comparisons within a side give at most ones × twos.
    Those across sum to the leads of the smaller side's people, among all who have a call here,
    since two people of that side cancel. The cut between 1 and 2 is alike.
    """
    zeros, ones, twos = counts[:, :3].T
    lead = _greatest_lead(others)
    low_cut = np.minimum(zeros, ones + twos) * lead + ones * twos
    high_cut = np.minimum(zeros + ones, twos) * lead + zeros * ones
    return np.minimum(untied_comparisons(counts), np.minimum(low_cut, high_cut))


def _greatest_lead(counts: Ints) -> int:
    """A person's lead is how many people lie under them, less how many lie over them.

    Among any of the people, its size is at most the greater of those two numbers among all.
    """
    zeros, ones, twos = calls = counts[:, :3].T
    leads = np.array([ones + twos, np.maximum(zeros, twos), zeros + ones])
    return int(leads[calls > 0].max(initial=0))
