"""How far replacing one person can move each statistic. Those of U are in scores."""

import math

from dpdask.exact import Scoring

# In ℓ₂, of a table of counts: a person leaves at most one cell, and enters at most one. That also
# holds for one table for each group, taken together.
OF_COUNTS = math.sqrt(2)


def of_score(scoring: Scoring) -> int:
    """The sensitivity s = 2rL/n of one U-statistic, and so of any order statistic of the |U|.

    A person is in r/n of the subsets, and each of those terms moves by at most 2L. Within
    groups, a person keeps their labels and so moves one group's term alone. The argument holds for
    that term, whose weight n_g/n cancels the group's size.
    """
    return max(
        -(-2 * term.order * term.denominator // term.n) + 2 * term.rounding
        for term in scoring.terms
    )


def of_gap(scoring: Scoring) -> int:
    """The sensitivity t = 2s of a gap. Each end moves by at most s, and a floor adds nothing."""
    return 2 * of_score(scoring)


def gap_floor(scoring: Scoring) -> int:
    """The width w = t/8 up to which all gaps get one score, so that the scan only counts them."""
    return of_gap(scoring) // 8


def of_jackknife(scoring: Scoring, k: int) -> float:
    """The ℓ₂ norm of the change in the upper triangle of the jackknife matrix of k statistics.

    Within groups it is a weighted sum of the groups' own matrices, and one person moves only one.
    """
    return max(scoring.variance_weight(term) * _of_one_jackknife(term, k) for term in scoring.terms)


def _of_one_jackknife(scoring: Scoring, k: int) -> float:
    """The same, where all people are compared with each other.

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
