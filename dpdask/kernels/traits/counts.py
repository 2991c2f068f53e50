"""All the sums that measuring a variant against a trait needs, from its counts by person."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.traits.order import TraitOrder, bit_at
from dpdask.kernels.traits.terms import pairs_of, statistic_term, triples_of, variance_term
from dpdask.support.compiled import as_int, compiled_in_place, inlined


def count_sums(counts: Array, order: TraitOrder) -> Ints:
    """T, V, M₁ and M₂ × variants, from variants × people as int8. Counts above 2 are clipped."""
    sums = np.zeros((4, len(counts)), np.int64)
    _add_groups(np.ascontiguousarray(counts), order.people, order.is_tied, order.groups, sums)
    return sums


def allele_counts(counts: Array, has_value: Array) -> Ints:
    """The counted alleles and the others × variants, among the people with a call and a value."""
    sums = np.zeros((2, len(counts)), np.int64)
    _add_alleles(np.ascontiguousarray(counts), has_value, sums)
    return sums


@compiled_in_place
def _add_alleles(counts: Array, has_value: Array, sums: Ints) -> None:
    for variant in range(len(counts)):
        counted = both = as_int(0)
        for person in range(len(has_value)):
            has_both = as_int(has_value[person] & (counts[variant, person] >= 0))
            counted, both = counted + has_both * min(counts[variant, person], 2), both + has_both
        sums[0, variant], sums[1, variant] = counted, 2 * both - counted


@inlined
def _comparisons(lows: int, highs: int, called: int) -> tuple[int, int]:
    """How many pairs of some people are one allele apart, and how many two."""
    none, two = called - highs, called - lows
    return (called - none - two) * (none + two), none * two


@compiled_in_place
def _add_groups(counts: Array, people: Ints, is_tied: Array, groups: Ints, sums: Ints) -> None:
    """People are visited in the trait's order, and compared with those of a lower value.

    As in `panels`, a count is low if it is at most 1, and high if it is at least 1. Pairs that
    differ in the count are all those of the group, less those within a run.
    """
    for variant in range(len(counts)):
        row = counts[variant]
        for number in range(len(groups)):
            lows = highs = called = as_int(0)
            lows_below = highs_below = called_below = as_int(0)
            score = one_apart = two_apart = y_pairs = y_triples = as_int(0)
            place, stop = as_int(groups[number, 0]), as_int(groups[number, 1])
            while place < stop:
                count = as_int(row[np.uint64(people[np.uint64(place)])])
                low, high = as_int(np.uint64(count) < np.uint64(2)), as_int(count > 0)
                score += high * lows_below - low * highs_below
                lows, highs, called = lows + low, highs + high, called + (low | high)
                place += 1
                if place == stop or not bit_at(is_tied, place):
                    run = called - called_below
                    if run > 1:
                        by_one, by_two = _comparisons(lows - lows_below, highs - highs_below, run)
                        one_apart, two_apart = one_apart - by_one, two_apart - by_two
                        y_pairs, y_triples = y_pairs + pairs_of(run), y_triples + triples_of(run)
                    lows_below, highs_below, called_below = lows, highs, called
            by_one, by_two = _comparisons(lows, highs, called)
            none, two, divisor = called - highs, called - lows, as_int(groups[number, 2])
            one = called - none - two
            x_pairs = pairs_of(none) + pairs_of(one) + pairs_of(two)
            x_triples = triples_of(none) + triples_of(one) + triples_of(two)
            sums[0, variant] += statistic_term(score, divisor)
            sums[1, variant] += variance_term(
                called, x_pairs, x_triples, y_pairs, y_triples, divisor
            )
            sums[2, variant] += statistic_term(one_apart + by_one, divisor)
            sums[3, variant] += statistic_term(two_apart + by_two, divisor)
