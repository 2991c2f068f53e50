"""Kendall's tau-a within groups, for allele counts 0, 1 and 2."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.pairs.base import Cost, Kernel, Tile
from dpdask.kernels.pairs.carrier_tiles import CarrierTile, TaggedTile, repays_lists
from dpdask.kernels.pairs.grouped.base import WithinGroups
from dpdask.kernels.pairs.grouped.panels import GroupScorer
from dpdask.kernels.pairs.grouped.planes import CEILING, HEADER, GroupPlaces, as_planes, score_all
from dpdask.kernels.pairs.grouped.weights import Terms
from dpdask.support.packed import Packed, pack


class GroupedGenotypes(WithinGroups):
    """`GenotypeKendall` within groups: each group has a determinant of its own."""

    takes_packed = True

    def __init__(self, pooled: Kernel, terms: Terms) -> None:
        super().__init__(pooled, terms)
        self._layout = GroupPlaces.of(terms)

    def cost(self, n: int) -> Cost:
        pair_seconds = 2e-10 * len(self.terms.weights) + 4e-13 * n
        return Cost(pair_seconds, 1e-6 + 8e-10 * n, 12 * (HEADER + 2 * self._layout.words))

    def prepare(self, values: Array) -> Array:
        return self.prepare_packed(pack(values), values.shape[1])

    def prepare_packed(self, packed: Packed, n: int) -> Array:
        return as_planes(packed, self.terms.people, self._layout)

    def scores(self, left: Array, right: Array) -> Ints:
        out = np.empty((len(left), len(right)), np.int64)
        score_all(left, right, self._layout.group_edges, self._layout.weights, out)
        return out

    def tile(self, left: Array, right: Array, cutoff: int) -> Tile:
        if not repays_lists(left, right):
            return super().tile(left, right, cutoff)
        scorer = GroupScorer(self._layout, self.terms.scoring.denominator)
        if cutoff > 0:
            return TaggedTile(left, right, scorer, self.prepared_ceilings(right), cutoff)
        return CarrierTile(left, right, scorer)

    def effort(self, prepared: Array, n: int) -> float:
        return float(prepared[:, CEILING].mean())

    def ceilings(self, values: Array) -> Ints:
        return self.packed_ceilings(pack(values), values.shape[1])

    def packed_ceilings(self, packed: Packed, n: int) -> Ints:
        return self.prepare_packed(packed, n)[:, CEILING].copy()

    def prepared_ceilings(self, prepared: Array) -> Ints:
        return prepared[:, CEILING].copy()
