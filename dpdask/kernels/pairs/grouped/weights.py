"""Groups of people, and the public weight that gives each a share of a score by its size."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints, Scoring

_LEAST_WEIGHT = 1001  # rounding then moves no weight by 0.05%, and no ratio of two by 0.1%
_NARROW, _WIDE = 2**30, 2**40  # denominators. Under the first, scores add up in 32-bit lanes.
MAX_DENOMINATOR = 2**53  # the driver's floats hold every score under it


class Groups(NamedTuple):
    """Each person's group, by its number. Some groups may be empty."""

    of_person: Ints
    n_groups: int

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.of_person, minlength=self.n_groups)

    def among(self, people: Ints) -> "Groups":
        """The same groups, with only these people."""
        return Groups(self.of_person[people], self.n_groups)


class Terms(NamedTuple):
    """The groups that are large enough to add to a score.

    A group adds its own score times its weight, rounded to the nearest whole number.
    """

    scoring: Scoring
    people: Ints  # group by group
    edges: Ints  # in `people`
    weights: Array  # int64 if they are whole, and float64 if not

    @property
    def spans(self) -> list[slice]:
        """Where each group lies in `people`."""
        return list(map(slice, self.edges[:-1].tolist(), self.edges[1:].tolist()))

    def add_up(self, scores: Ints) -> Ints:
        """The weighted sum of scores whose first axis is the groups."""
        terms = self.weights.reshape(-1, *[1] * (scores.ndim - 1)) * scores
        terms = np.rint(terms, out=terms) if terms.dtype.kind == "f" else terms
        return np.asarray(terms.sum(axis=0, dtype=np.int64))


def whole_terms(groups: Groups) -> Terms:
    """The terms of Kendall's score, with whole weights close to K/(size − 1)."""
    sizes = _large_enough(groups, 2)
    others = sizes - 1
    most, n = int(others.max()), int(sizes.sum())
    # A denominator is about K·n/2. This takes the greatest K that costs no speed.
    least = 2 * _NARROW // (n * most)
    least = least if least >= _LEAST_WEIGHT else max(_LEAST_WEIGHT, 2 * _WIDE // (n * most))
    common = min(least * most, math.lcm(*others.tolist()))
    weights = (2 * common + others) // (2 * others)
    if common * (n + 1) >= MAX_DENOMINATOR:
        raise DpdaskError(f"{n:,} people are too many to be compared within groups")
    denominators = weights * (sizes * others // 2)
    return _terms(groups, Scoring(0, 2, 1.0, 0), weights, denominators, np.zeros_like(sizes))


def rounded_terms(groups: Groups, order: int, scoring_of: Callable[[int], Scoring]) -> Terms:
    """The terms of any kernel, each rounded to a fine grid. Their shares are exact."""
    sizes = _large_enough(groups, order)
    own = [scoring_of(size) for size in sizes.tolist()]
    denominators = _WIDE // sizes.sum() * sizes
    weights = denominators / np.array([scoring.denominator for scoring in own])
    # The product is off by under 2⁻¹¹ and its rounding by a half, beside the group's own error.
    roundings = 1 + np.ceil(weights * [scoring.rounding for scoring in own]).astype(np.int64)
    return _terms(groups, own[0], weights, denominators, roundings)


def _large_enough(groups: Groups, order: int) -> Ints:
    sizes = groups.sizes
    if sizes.max() < order:
        raise DpdaskError(
            f"among {sizes.sum():,} people no group has {order}, so nobody can be compared: "
            "use more people or fewer groups"
        )
    return sizes[sizes >= order]


def _terms(
    groups: Groups, kernel: Scoring, weights: Array, denominators: Ints, roundings: Ints
) -> Terms:
    order, bound, sizes = kernel.order, kernel.bound, groups.sizes
    adds = sizes >= order
    each = np.zeros((groups.n_groups, 3), np.int64)
    each[:, 0], each[adds, 1], each[adds, 2] = sizes, denominators, roundings
    own = tuple(Scoring(n, order, bound, most, error) for n, most, error in each.tolist())
    n, denominator, rounding = each.sum(axis=0).tolist()
    people = np.argsort(groups.of_person, kind="stable")
    return Terms(
        Scoring(n, order, bound, denominator, rounding, own),
        people[adds[groups.of_person[people]]],
        np.append(0, np.cumsum(sizes[adds])),
        weights,
    )
