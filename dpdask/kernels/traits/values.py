"""One feature at a time against traits: T and V of any ordered values."""

from collections.abc import Sequence

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.fenwick import count_in, count_up_to
from dpdask.kernels.floats import as_floats
from dpdask.kernels.traits.order import TraitOrder, bit_at
from dpdask.kernels.traits.terms import statistic_term, variance_term
from dpdask.support.compiled import as_int, compiled, inlined


def value_sums(values: Array, group: Ints | None, orders: Sequence[TraitOrder]) -> Ints:
    """T and V × traits × features, from features × people.

    `group` is None for private strata, which differ by trait.
    """
    floats = as_floats(values)
    ranks = rising = np.argsort(floats, axis=1)
    if group is not None:
        _rank_within_groups(floats, group, ranks)
    sums = np.zeros((2, len(orders), len(floats)), np.int64)
    for trait, order in enumerate(orders):
        if group is None:
            _rank_within_groups(floats, _groups_of(order, floats.shape[1]), ranks := rising.copy())
        _add_groups(ranks, order.people, order.is_tied, order.groups, *sums[:, trait])
    return sums


def _groups_of(order: TraitOrder, n: int) -> Ints:
    """By person. Those whom the order leaves out are in the group 0."""
    group, (starts, stops, _) = np.zeros(n, np.int64), order.groups.T
    group[order.people] = np.repeat(1 + np.arange(len(starts)), stops - starts)
    return group


@compiled
def _rank_within_groups(values: Floats, group: Ints, ranks: Ints) -> None:
    """Turn each row of people in rising order into their ranks by person.

    The distinct values of a group are numbered from 1, and a missing value gets 0.
    """
    n = len(group)
    people, latest, last = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.float64)
    for feature in range(len(values)):
        for at in range(n):
            people[at], latest[at], last[at] = ranks[feature, at], 0, np.nan
        for person in people:
            value, own = values[feature, person], group[person]
            latest[own] += value != last[own]
            last[own] = value
            ranks[feature, person] = 0 if np.isnan(value) else latest[own]


@inlined
def _end_of_run(is_tied: Array, start: int, stop: int) -> int:
    for place in range(start + 1, stop):
        if not bit_at(is_tied, place):
            return place
    return stop


@compiled
def _add_groups(
    ranks: Ints, people: Ints, is_tied: Array, groups: Ints, statistic: Ints, variance: Ints
) -> None:
    """People are visited in the trait's order, and a Fenwick tree counts them by their rank."""
    tree, equals = np.empty(ranks.shape[1] + 1, np.int64), np.empty(ranks.shape[1] + 1, np.int64)
    for feature in range(len(ranks)):
        for number in range(len(groups)):
            start, stop = as_int(groups[number, 0]), as_int(groups[number, 1])
            divisor = as_int(groups[number, 2])
            size = min(divisor + 1, ranks.shape[1])  # no rank is larger
            for rank in range(size + 1):
                tree[rank] = equals[rank] = 0
            score = both = x_pairs = x_triples = y_pairs = y_triples = as_int(0)
            while start < stop:
                end, before = _end_of_run(is_tied, start, stop), both
                for place in range(start, end):  # a run asks before any of it is counted
                    rank = ranks[feature, people[place]]
                    if rank:
                        score += 2 * count_up_to(tree, rank) - equals[rank] - before
                for place in range(start, end):
                    rank = ranks[feature, people[place]]
                    if rank:
                        x_ties, y_ties = equals[rank], both - before
                        x_pairs, y_pairs = x_pairs + 2 * x_ties, y_pairs + 2 * y_ties
                        x_triples += 3 * x_ties * (x_ties - 1)
                        y_triples += 3 * y_ties * (y_ties - 1)
                        equals[rank], both = x_ties + 1, both + 1
                        count_in(tree, rank, size)
                start = end
            statistic[feature] += statistic_term(score, divisor)
            variance[feature] += variance_term(
                both, x_pairs, x_triples, y_pairs, y_triples, divisor
            )
