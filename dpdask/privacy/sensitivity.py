"""How far replacing one person can move each statistic. Those of U are in scores."""

import math

from dpdask.exact import Scoring

# In ℓ₂, of a table of counts: a person leaves at most one cell, and enters at most one.
OF_COUNTS = math.sqrt(2)


def of_score(scoring: Scoring) -> int:
    """s = 2rL/n, for one U-statistic and so for any order statistic of the |U|.

    A person is in r/n of the subsets, and each of those terms moves by at most 2L.
    """
    return -(-2 * scoring.order * scoring.denominator // scoring.n) + 2 * scoring.rounding


def of_gap(scoring: Scoring) -> int:
    """t = 2s: each end of a gap moves by at most s. Flooring a gap cannot add to that."""
    return 2 * of_score(scoring)


def gap_floor(scoring: Scoring) -> int:
    """w = t/8. All gaps up to this width get the same score, so the scan need only count them."""
    return of_gap(scoring) // 8


def of_jackknife(scoring: Scoring, k: int) -> float:
    """The ℓ₂ norm of the change in the upper triangle of the jackknife matrix of k statistics.

    The matrix is (n−1)r²/(n−r)² times the scatter Σ (gₗ − ḡ)(gₗ − ḡ)ᵀ of the people's means gₗ,
    which lie in [−L, L]. Replace person 1 in two steps, and follow one entry of the scatter.

    1. Move g₁. The scatter is that of the others plus (n−1)/n·ab, where a and b are g₁'s offsets
       from the others' mean. Each ranges over an interval of length 2L that holds 0, so ab
       ranges over at most 4L².
    2. Move the others, each by at most e = 2L(r−1)/(n−1), the share of their subsets that hold
       person 1. The scatter is bilinear, so it moves by two sums Σ move × deviation, with
       deviations taken at the midpoint. Values in [−L, L] deviate from their mean by at most L on
       average, so each sum is at most e·nL.
    """
    n, r = scoring.n, scoring.order
    scatter = 4 * scoring.bound**2 * ((n - 1) / n + (r - 1) * n / (n - 1))
    entry = (n - 1) * r**2 / (n - r) ** 2 * scatter
    # The bound is reached at r = 1, so leave room for the rounding of n-term sums.
    return entry * math.sqrt(k * (k + 1) / 2) * (1 + 1e-9 + 1e-15 * n**2)
