"""Any kernel within groups, one group at a time. The built-in kernels have faster subclasses."""

import numpy as np

from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.base import Cost, Kernel, as_floats
from dpdask.kernels.grouped.weights import Terms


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
        costs = [self.pooled.cost(size) for size in np.diff(self.terms.edges).tolist()]
        return Cost(*map(sum, zip(*costs, strict=True)))

    def prepare(self, values: Array) -> Array:
        return as_floats(values.take(self.terms.people, axis=1))

    def scores(self, left: Array, right: Array) -> Ints:
        prepare, scores = self.pooled.prepare, self.pooled.scores
        return self.terms.add_up(
            [scores(prepare(left[:, own]), prepare(right[:, own])) for own in self.terms.spans]
        )

    def person_means(self, values: Array) -> Floats:
        means = np.zeros(values.shape[1])
        for span in self.terms.spans:
            own = self.terms.people[span]
            means[own] = self.pooled.person_means(values[:, own])
        return means

    def ceilings(self, values: Array) -> Ints:
        ordered = values.take(self.terms.people, axis=1)
        return self.terms.add_up([self.pooled.ceilings(ordered[:, s]) for s in self.terms.spans])

    def prepared_ceilings(self, prepared: Array) -> Ints:
        return self.terms.add_up([self.pooled.ceilings(prepared[:, s]) for s in self.terms.spans])
