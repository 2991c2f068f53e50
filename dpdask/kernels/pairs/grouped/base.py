"""Any kernel within groups, from its scores by group. Genotypes have a faster subclass."""

import numpy as np

from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.pairs.base import Cost, Kernel
from dpdask.kernels.pairs.grouped.weights import Terms

_SCORES_AT_ONCE = 1 << 21  # counting each group's


class WithinGroups(Kernel):
    """A kernel that compares people only with their own group.

    It is made for certain people, and takes their values in the order in which they were given.
    """

    def __init__(self, pooled: Kernel, terms: Terms) -> None:
        self.name, self.order, self.bound = pooled.name, pooled.order, pooled.bound
        self.has_ceilings, self.lanes = pooled.has_ceilings, pooled.lanes
        self.pooled, self.terms = pooled, terms

    def scoring(self, n: int) -> Scoring:
        return self.terms.scoring

    def cost(self, n: int) -> Cost:
        sizes, counts = np.unique(np.diff(self.terms.edges), return_counts=True)
        pair, feature, room = counts @ np.array([self.pooled.cost(size) for size in sizes.tolist()])
        return Cost(float(pair), float(feature), int(room))

    def prepare(self, values: Array) -> Array:
        return self.pooled.prepare_groups(values.take(self.terms.people, axis=1), self.terms.edges)

    def scores(self, left: Array, right: Array) -> Ints:
        edges, out = self.terms.edges, np.empty((len(left), len(right)), np.int64)
        step = max(1, _SCORES_AT_ONCE // (len(edges) * len(right)))
        for top in range(0, len(left), step):
            by_group = self.pooled.scores_by_group(left[top : top + step], right, edges)
            out[top : top + step] = self.terms.add_up(by_group)
        return out

    def person_means(self, values: Array) -> Floats:
        means = np.zeros(values.shape[1])
        for span in self.terms.spans:
            own = self.terms.people[span]
            means[own] = self.pooled.person_means(values[:, own])
        return means

    def ceilings(self, values: Array) -> Ints:
        return self.prepared_ceilings(self.prepare(values))

    def prepared_ceilings(self, prepared: Array) -> Ints:
        return self.terms.add_up(self.pooled.ceilings_by_group(prepared, self.terms.edges))
