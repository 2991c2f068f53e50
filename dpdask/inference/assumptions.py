"""What each branch's error rate rests on. Privacy rests on none of it."""

import math

from dpdask.exact import Scale
from dpdask.inference.options import RelevanceOptions
from dpdask.privacy.extremal_set import passing_gap

CHANCE_GAP = (
    "With this many people and this budget, a gap that opened by chance can pass as stable. If "
    "many pairs lie just under the threshold, the error rate is then above the level; the split "
    "method does not have this weakness."
)

_INDEPENDENT = "The people are independent draws from one population."
_LARGE = "The sample is large: the level is asymptotic."
_BY_BRANCH = {
    "gap": (
        _INDEPENDENT,
        _LARGE,
        "The released pairs stand above a real gap, not one that opened by chance (assumption P).",
    ),
    "gumbel": (
        _INDEPENDENT,
        _LARGE,
        "The errors of the pairs near the threshold are not negatively correlated, once "
        "adjusted for sign (assumption E).",
        "No pair's statistic has a variance above L²/n, where L is the kernel's bound.",
    ),
    "hoeffding": (_INDEPENDENT,),
    "bootstrap": (_INDEPENDENT, _LARGE, "The pairs are few compared with the people."),
    "split": (_INDEPENDENT, _LARGE),
    "locate": ("The set is an estimate, with no guarantee on its error rate.",),
}


def assumptions_of(branch: str) -> tuple[str, ...]:
    return _BY_BRANCH[branch]


def admits_chance_gaps(scale: Scale, options: RelevanceOptions) -> bool:
    """Whether a gap narrower than a U-statistic's sampling error can pass. This is public."""
    rho = float(options.shares[0] / 2) * options.rho
    passing = scale.value(passing_gap(scale, rho, options.delta))
    return passing < scale.bound * math.sqrt(scale.order / scale.n)
