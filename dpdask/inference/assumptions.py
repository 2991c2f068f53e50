"""What each branch's error rate rests on. Privacy rests on none of it."""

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
    "discover": (
        _INDEPENDENT,
        _LARGE,
        "Dependence has many causes: mixed ancestry alone makes distant variants correlate.",
    ),
    "locate": ("The set is an estimate, with no guarantee on its error rate.",),
}


def assumptions_of(branch: str) -> tuple[str, ...]:
    return _BY_BRANCH[branch]
