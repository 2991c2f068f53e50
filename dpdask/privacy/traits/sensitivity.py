"""How far replacing one person, with their calls and traits, can move the sums about traits.

The person stays in their public group of m, so only that group's term moves. So each sensitivity
holds for all the groups' own sums together, too. Those of T, V, D and M₂ are in `TRAIT_UNIT`s.
They are larger within private strata, of which a person can leave one and join another.
"""

import math
from typing import NamedTuple

import numpy as np

from dpdask.exact import STEP_UNIT, TRAIT_UNIT, Floats, Ints, Margin

_ROUNDING = 2  # the term is off by at most one unit before, and by one after

# The person is in m − 1 comparisons. Each moves S by at most 2, and T has 2S/(m − 1).
OF_STATISTIC = 4 * TRAIT_UNIT + _ROUNDING

# Let c people have both values. The term is N/(m − 1)², with
#     N = 4c(c − 1)(c − 2)·a₃(x)·a₃(y) + 2c(c − 1)·a₂(x)·a₂(y),
# where a₂ ≤ 1 is their share of untied pairs, and a₃ ≤ 1/3 a third of their share of triples that
# are not all tied.
# - The person has both values before and after. They are in 2/c of the pairs and 3/c of the
#   triples, so a₂ moves by at most 2/c, a₃ by 1/c, and N by (8/3)(c − 1)(c + 1). From c = 5, that
#   is at most 4(c − 1)². Under 5, N itself lies from 0 to 4(c − 1)².
# - The person joins c others, so c ≤ m − 1. N is 16·W(x)·W(y)/(c(c − 1)(c − 2)) for counts W of
#   such triples, and alike for pairs. It rises most if every new pair and triple is untied and
#   so were the old ones: by 4c(c + 2)/3 ≤ 4c². No count falls, so N falls by at most 3/(c + 1)
#   of its first part and 2/(c + 1) of its second, which is less.
OF_VARIANCE = 4 * TRAIT_UNIT + _ROUNDING

# In ℓ₂, of (D, M₂) with D = M₁ + 2M₂. Each of those m − 1 comparisons adds (0, 0), (1, 0) or (2, 1)
# to them, with the weight 2/(m − 1).
OF_COMPARISONS = math.hypot(4 * TRAIT_UNIT + 3 * _ROUNDING, 2 * TRAIT_UNIT + _ROUNDING)

# Of M. Each of those m − 1 comparisons adds 0 or 1 to it, with the same weight.
OF_DIFFERING = 2 * TRAIT_UNIT + _ROUNDING

# In ℓ₂, of `minor_count_and_side`. A and B each move by at most 2, and so does u = min(A, B).
# A − B moves by at most 4 and its limits ±u by 2, so half of the clipped value moves by at most 2.
OF_FREQUENCY = math.sqrt(8)

# Of the people with a value. With cases and controls apart, a person can leave one for the other.
OF_PEOPLE, OF_CASES_AND_CONTROLS = 1.0, math.sqrt(2)


class Limits(NamedTuple):
    """The sensitivities that depend on whom people are compared with."""

    statistic: int
    variance: int
    comparisons: float
    differing: int


def in_groups() -> Limits:
    """Those within public groups."""
    return Limits(OF_STATISTIC, OF_VARIANCE, OF_COMPARISONS, OF_DIFFERING)


def in_strata(*, genotypes: bool, binary: bool) -> Limits:
    """Those within private strata. `binary` says that every trait is.

    One person leaves a stratum and one joins a stratum, or either is in none. Let a person join m
    others, with whom their mean comparison is h. A term 2S/m moves by m(2h − τ)/(m + 1), where
    τ = 2S/m² is the mean over all m² ordered pairs. Leaving undoes such a move.

    - T. If a share p has the person's value of x, then |h| ≤ 1 − p and |τ| ≤ 1 − Σp², and the same
      holds for y. Missing calls only lower both. So a move is at most 2 if either has two values,
      2.5 if either has three, and 3 otherwise.
    - D has 0 ≤ h ≤ 2 and 0 ≤ τ ≤ 1, so joining moves it by −1 to 4, and replacing by at most 5.
      For M₂ all of that is halved.
    - M has 0 ≤ h ≤ 1 and 0 ≤ τ ≤ 1, so joining moves it by −1 to 2, and replacing by at most 3.
    - V is N/m², with N and c as for `OF_VARIANCE`. It rises by at most 4c(c + 2)/3(m + 1)² < 4/3.
      With the new divisor, its first part falls by at most 5/(c + 1) of 4(c − 1)(c − 2)/9c, and its
      second by 4/(c + 1) of 2(c − 1)/c, which is under 20/9 together. And 4/3 + 20/9 < 4.
    """
    rounding, most = 2 * _ROUNDING, 4 if binary else 5 if genotypes else 6  # two terms move
    comparisons = math.hypot(5 * TRAIT_UNIT + 3 * rounding, 2.5 * TRAIT_UNIT + rounding)
    statistic, variance, differing = (each * TRAIT_UNIT + rounding for each in (most, 4, 3))
    return Limits(statistic, variance, comparisons, differing)


# The fit's sums run over a chain with a reach of R. A person who leaves ends at most 2R pairs, and
# R close over the gap. One who joins does the reverse. So at most 3R pairs end, and 3R start.
# All four sensitivities are in ℓ₂.
_LONGEST_STEP = STEP_UNIT * (1 + 1e-6)  # for the floats that clip it, and that hold a large sum

# The squares of three steps end and three start. No two squares have a negative inner product.
OF_PRODUCTS = 3 * math.sqrt(2) * _LONGEST_STEP**2


def of_differences(n_covariates: int) -> float:
    """Each covariate's counts lose at most 3 and gain at most 3, and the pairs change by less."""
    return 3 * math.sqrt(2 * (n_covariates + 1))


def of_pairs(reach: int) -> float:
    """Leaving loses up to R pairs and joining gains up to R. Those that differ change by 3R."""
    return math.sqrt(10) * reach


def of_gradient(reach: int) -> float:
    """Each pair that ends or starts moves it by one step."""
    return 6 * reach * _LONGEST_STEP


def minor_count_and_side(counted: Ints, others: Ints) -> tuple[Floats, Floats]:
    """The count u of the rarer allele, and a number that is positive if that is the other allele.

    A and B themselves are not safe. At a listed site that the input lacks, everyone counts 0. So
    the one carrier who puts it in the file can turn every other person's call into two counted
    alleles, or into a missing call. Both of these are 0 wherever nobody varies.
    """
    minor = np.minimum(counted, others)
    return 1.0 * minor, np.clip(counted - others, -minor, minor) / 2


def of_margin(margin: Margin, limits: Limits | None = None) -> int:
    """The sensitivity of one margin |T| − z·√(λV + σ²), and so of the largest in a cell.

    The root is concave and V is never negative, so a step in V moves it most from V = 0.
    Without `limits`, it is that within public groups.
    """
    limits = limits or in_groups()
    step = max(margin.factors, default=1) * limits.variance / TRAIT_UNIT
    root = step / (math.sqrt(margin.deviation**2 + step) + margin.deviation)
    # The last term is for the floats in `Margin.of`, whose error grows with the noise.
    rounding = _ROUNDING + 1e-15 * margin.z * margin.deviation * TRAIT_UNIT
    return limits.statistic + math.ceil(margin.z * root * TRAIT_UNIT + rounding)
