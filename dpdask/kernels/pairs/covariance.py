"""The covariance of values clipped to public bounds."""

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Floats, Ints, Scoring
from dpdask.kernels.floats import as_floats
from dpdask.kernels.pairs.base import Cost, Kernel, one_group
from dpdask.support.compiled import compiled

_DENOMINATOR = 2**40


class Covariance(Kernel):
    """(x₁ − x₂)(y₁ − y₂)/2, where a missing value gives 0.

    Each pair is summed in the order of the people, whatever its tile, and then rounded to a
    fine grid. So its score is always the same integer.
    """

    name = "covariance"
    order = 2

    def __init__(self, low: float, high: float) -> None:
        if not 1e-50 < high - low < 1e50:
            raise DpdaskError(f"bounds must rise, by 1e-50 to 1e50, but they are {low:g},{high:g}")
        self.low, self.high = low, high
        self.bound = (high - low) ** 2 / 2

    def scoring(self, n: int) -> Scoring:
        # On [−1, 1], a float sum of n terms is off by at most n²·2⁻⁵³. That moves a score by
        # less than n/1024, and the last rounding by a half.
        return Scoring(n, self.order, self.bound, _DENOMINATOR, rounding=1 + n // 512)

    def cost(self, n: int) -> Cost:
        return Cost(6e-10 * n, 10e-9 * n, 24 * n)

    def prepare(self, values: Array) -> Array:
        """Values mapped onto [−1, 1]."""
        shifted = np.clip(as_floats(values), self.low, self.high) - self.low
        return np.clip(2 * shifted / (self.high - self.low) - 1, -1, 1)

    def scores(self, left: Array, right: Array) -> Ints:
        return np.asarray(self.scores_by_group(left, right, one_group(left))[0])

    def prepare_groups(self, values: Array, edges: Ints) -> Array:
        return self.prepare(values)

    def scores_by_group(self, left: Array, right: Array, edges: Ints) -> Ints:
        columns = np.ascontiguousarray(right.T)
        seen = ~np.isnan(columns)
        sums = _comparison_sums(left, np.where(seen, columns, 0.0), seen.astype(np.float64), edges)
        n = np.diff(edges)[:, None, None]
        scores = np.rint(sums * (_DENOMINATOR / (2 * n * (n - 1))))
        return np.clip(scores, -_DENOMINATOR, _DENOMINATOR).astype(np.int64)

    def person_means(self, values: Array) -> Floats:
        pair = self.prepare(values)
        seen = ~np.isnan(pair).any(axis=0)
        x, y = np.where(seen, pair, 0.0)
        sums = seen.sum() * x * y - x * y.sum() - y * x.sum() + (x * y).sum()
        return np.where(seen, sums, 0.0) * self.bound / (4 * (len(x) - 1))


@compiled
def _comparison_sums(left: Floats, columns: Floats, seen: Floats, edges: Ints) -> Floats:
    """Σ (x₁ − x₂)(y₁ − y₂) over each group's pairs. It vectorises over features, not people."""
    width = columns.shape[1]
    out = np.empty((len(edges) - 1, len(left), width))
    for group in range(len(out)):
        for i in range(len(left)):
            count, sum_x, sum_y, sum_xy = np.zeros((4, width))
            for person in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
                x = left[i, person]
                if not np.isnan(x):
                    for j in range(width):
                        count[j] += seen[person, j]
                        sum_x[j] += x * seen[person, j]
                    for j in range(width):
                        sum_y[j] += columns[person, j]
                        sum_xy[j] += x * columns[person, j]
            for j in range(width):
                out[group, i, j] = count[j] * sum_xy[j] - sum_x[j] * sum_y[j]
    return out
