"""What each branch's error rate rests on. Privacy rests on none of it."""

_INDEPENDENT = "The people are independent draws from one population."
_LARGE = "The sample is large: the level is asymptotic."
_ANCESTRY = "Dependence has many causes: mixed ancestry alone makes distant variants correlate."
_WITHIN_GROUPS = {
    _INDEPENDENT: "The people are independent draws, from one population in each group.",
    _ANCESTRY: "Groups remove only what their labels capture: admixture within a group still "
    "makes distant variants correlate.",
}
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
    "discover": (_INDEPENDENT, _LARGE, _ANCESTRY),
    "locate": ("The set is an estimate, with no guarantee on its error rate.",),
}


def assumptions_of(branch: str, *, grouped: bool = False) -> tuple[str, ...]:
    """What the error rate of a branch rests on, in words."""
    return tuple(_WITHIN_GROUPS.get(each, each) if grouped else each for each in _BY_BRANCH[branch])
