"""Pairs of data sets that differ in one person, built to be told apart."""

from functools import cache, partial

import numpy as np

PlanContext = tuple[np.ndarray, np.ndarray]


def _with_either(others: np.ndarray, one: list[float], another: list[float]) -> PlanContext:
    return np.vstack([others, one]), np.vstack([others, another])


def extreme_person() -> PlanContext:
    """One person agrees with everyone, or with no one: the top pair moves by all of s."""
    x = np.arange(199.0)
    others = np.column_stack([x, x, np.random.default_rng(0).permutation(x)])
    return _with_either(others, [999, 999, 0], [999, -999, 0])


def swap() -> PlanContext:
    """Two pairs trade the first and second ranks, and their features trade ceilings."""
    x = np.arange(199.0)
    y = np.random.default_rng(0).permutation(x)
    others = np.column_stack([x, x, y, y])
    return _with_either(others, [np.nan, 999, 999, 999], [999, 999, np.nan, 999])


@cache
def edge_of_t() -> PlanContext:
    """The top gap is exactly 2t = 224 in one, and exactly t in the other."""
    rng = np.random.default_rng(0)

    def distance(table: np.ndarray) -> float:
        signs = np.sign(table[:, None] - table).reshape(-1, 3)
        return np.abs((signs.T @ signs)[np.triu_indices(3, 1)] / 2 - [198, 30, 30]).sum()

    others = np.tile(np.arange(28.0)[:, None], 3)
    while left := distance(others):
        changed, people, feature = others.copy(), rng.integers(28, size=2), rng.integers(1, 3)
        changed[people, feature] = others[people[::-1], feature]
        if distance(changed) <= left:
            others = changed
    return _with_either(others, [99, 99, -99], [99, -99, 99])


def one_count() -> PlanContext:
    """One person changes cells in a table of counts, just where its tau is most sensitive."""
    linked = np.tile([[0.0, 0], [1, 1]], (50, 1))  # the first part, which settles the sign
    others = np.vstack([linked, np.tile([[0, 0], [0, 1]], (50, 1))[:-1]])
    return _with_either(others, [1, 1], [1, 0])


def best_cell() -> PlanContext:
    """The first person, who helps to choose the pairs, decides which of two cells is the best."""
    others = np.tile([[0.0, 0, 0, 0], [0, 0, 1, 1], [1, 1, 0, 0], [1, 1, 1, 1]], (50, 1))[:-1]
    one, another = _with_either(others, [1, 1, 1, 0], [1, 0, 1, 1])
    return one[::-1], another[::-1]


def _one_carrier(one: list[float], another: list[float]) -> PlanContext:
    """Nobody else carries a variant. The last column is the trait."""
    others = np.column_stack([np.zeros((199, len(one) - 1)), np.arange(199)])
    return _with_either(others, one, another)


def _one_case(one: list[float], another: list[float]) -> PlanContext:
    """Nobody else is a carrier or a case. The columns: a variant, a covariate, a label, a trait."""
    others = np.zeros((199, 4))
    others[:, 1] = np.linspace(-1, 1, 199)
    return _with_either(others, one, another)


NEIGHBOURS = {
    "extreme covariate": partial(_one_case, [1, 1e6, 0, 1], [1, -1e6, 0, 1]),
    "another stratum": partial(_one_case, [1, 0, 0, 1], [1, 0, 1, 1]),  # where they are alone
    # The carrier's trait is the highest or the lowest, so T moves by all of its sensitivity.
    "extreme trait": partial(_one_carrier, [1, 999], [1, -999]),
    "missing trait": partial(_one_carrier, [1, 99], [1, np.nan]),  # only V moves
    "only carrier": partial(_one_carrier, [1, 99], [0, 99]),
    "best window": partial(_one_carrier, [1, 0, 999], [0, 1, 999]),
    "extreme person": extreme_person,
    "swap": swap,
    "edge of t": edge_of_t,
    "one count": one_count,
    "best cell": best_cell,
}
