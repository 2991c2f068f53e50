"""A non-private comparator: the Gaussian multiplier bootstrap over all p pairs.

It is our reading of Bastian, Dette and Heiny, "Testing for practically significant dependencies
in high dimensions via bootstrapping maxima of U-statistics", not their code.
"""

import numpy as np

from dpdask.exact import ExactStatistics, Ints
from dpdask.inference.pairs.pvalues import PValues, empirical

_DRAWS = 500
_PAIRS_AT_ONCE = 2048


def multiplier_pvalues(data: ExactStatistics, keys: Ints, rng: np.random.Generator) -> PValues:
    """max |U| − Δ against the law of max sign(U)·(r/n)·Σ eₗ(gₗ − U), with standard normal eₗ."""
    scale = data.scoring
    multipliers = rng.standard_normal((_DRAWS, scale.n)) * scale.order / scale.n
    maxima = np.full(_DRAWS, -np.inf)
    for start in range(0, len(keys), _PAIRS_AT_ONCE):
        means = data.person_means(keys[start : start + _PAIRS_AT_ONCE])
        values = means.mean(axis=0)
        errors = multipliers @ ((means - values) * np.where(values < 0, -1, 1))
        maxima = np.maximum(maxima, errors.max(axis=1))
    return empirical(scale.value(data.maximum()), maxima)
