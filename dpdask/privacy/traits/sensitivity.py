"""How far replacing one person, with their calls and traits, can move the sums about traits.

The person stays in their group of m, so only that group's term moves. So each sensitivity holds
for all the groups' own sums together, too. Those of T, V, D and M₂ are in `TRAIT_UNIT`s.
"""

import math

import numpy as np

from dpdask.exact import TRAIT_UNIT, Floats, Ints, Margin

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

# In ℓ₂, of `minor_count_and_side`. A and B each move by at most 2, and so does u = min(A, B).
# A − B moves by at most 4 and its limits ±u by 2, so half of the clipped value moves by at most 2.
OF_FREQUENCY = math.sqrt(8)

# Of the people with a value. With cases and controls apart, a person can leave one for the other.
OF_PEOPLE, OF_CASES_AND_CONTROLS = 1.0, math.sqrt(2)


def minor_count_and_side(counted: Ints, others: Ints) -> tuple[Floats, Floats]:
    """The count u of the rarer allele, and a number that is positive if that is the other allele.

    A and B themselves are not safe. At a listed site that the input lacks, everyone counts 0. So
    the one carrier who puts it in the file can turn every other person's call into two counted
    alleles, or into a missing call. Both of these are 0 wherever nobody varies.
    """
    minor = np.minimum(counted, others)
    return 1.0 * minor, np.clip(counted - others, -minor, minor) / 2


def of_margin(margin: Margin) -> int:
    """The sensitivity of one margin |T| − z·√(V + σ²), and so of the largest in a cell.

    The root is concave and V is never negative, so a step in V moves it most from V = 0.
    """
    step = OF_VARIANCE / TRAIT_UNIT
    root = step / (math.sqrt(margin.deviation**2 + step) + margin.deviation)
    # The last term is for the floats in `Margin.of`, whose error grows with the noise.
    rounding = _ROUNDING + 1e-15 * margin.z * margin.deviation * TRAIT_UNIT
    return OF_STATISTIC + math.ceil(margin.z * root * TRAIT_UNIT + rounding)
