"""Spearman's correlation as a U-statistic of order 3.

The kernel is half the sum of sign(xₐ − x_b)·sign(yₐ − y_c) over the six orders (a, b, c) of three
people. It lies in [−1, 1], ties and missing values included (the tests try every case). Summed
over all triples and doubled, it is Σ RₐQₐ − 2S, where R and Q are each person's sums of signs in
x and y, and S is Kendall's score.
"""

import math

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.pairs.base import Cost, one_group
from dpdask.kernels.pairs.kendall import Kendall, person_concordances
from dpdask.kernels.pairs.ranks import AFTER, FIRST, PERSON, RankKernel, rank_features, sign_sums
from dpdask.support.compiled import compiled

MAX_PEOPLE = 300_000  # scores stay under 2⁵³, so the driver's floats hold them exactly


class Spearman(RankKernel):
    name = "spearman"
    order = 3
    lanes = Kendall.lanes

    def scoring(self, n: int) -> Scoring:
        if n > MAX_PEOPLE:
            raise DpdaskError(f"the spearman kernel takes at most {MAX_PEOPLE:,} people, not {n:,}")
        return Scoring(n, self.order, self.bound, 2 * math.comb(n, 3))

    def cost(self, n: int) -> Cost:
        return Cost(2e-9 * n, 40e-9 * n, 32 * n)

    def scores_by_group(self, left: Array, right: Array, edges: Ints) -> Ints:
        out = -2 * Kendall().scores_by_group(left, right, edges)
        r, q = (sign_sums(side, edges).astype(np.int32) for side in (left, right))
        _add_products(r, q, edges, out)
        return out

    def person_means(self, values: Array) -> Floats:
        x, y = ranked = rank_features(values)
        r, q = sign_sums(ranked, one_group(ranked))
        # What the doubled sum loses when each person leaves.
        lost = r * q + _above_less_below(r, y) + _above_less_below(q, x)
        lost -= 3 * person_concordances(values)
        return lost / (2 * math.comb(len(r) - 1, 2))

    def ceilings(self, values: Array) -> Ints:
        return np.asarray(self.ceilings_by_group(rank_features(values), one_group(values))[0])

    def ceilings_by_group(self, prepared: Array, edges: Ints) -> Ints:
        """Twice the triples that hold a comparison which is observed and untied."""
        n, starts = np.diff(edges), edges[:-1]
        after = prepared[:, AFTER].astype(np.int64)
        tied = np.maximum(after - prepared[:, FIRST] - 1, 0)  # others with each person's value
        observed = np.maximum.reduceat(after, starts, axis=1)
        missing = n - observed
        blank = (
            np.add.reduceat(tied * (tied - 1), starts, axis=1) // 6
            + np.add.reduceat(tied, starts, axis=1) // 2 * missing
            + missing * (missing - 1) // 2 * observed
            + missing * (missing - 1) * (missing - 2) // 6
        )
        return np.transpose(2 * (n * (n - 1) * (n - 2) // 6 - blank))


def _above_less_below(weights: Ints, ranks: Array) -> Ints:
    """For each person, the weights of those above them in a feature less those below."""
    running = np.concatenate([[0], np.cumsum(weights[ranks[PERSON]])])
    above = running[ranks[AFTER].max()] - running[ranks[AFTER]]
    return np.where(ranks[AFTER] > 0, above - running[ranks[FIRST]], 0)


@compiled
def _add_products(left: Array, right: Array, edges: Ints, out: Ints) -> None:
    for group in range(len(out)):
        start, stop = np.uint64(edges[group]), np.uint64(edges[group + 1])
        for i in range(len(left)):
            for j in range(len(right)):
                total = 0
                for person in range(start, stop):
                    total += left[i, person] * right[j, person]
                out[group, i, j] += total
