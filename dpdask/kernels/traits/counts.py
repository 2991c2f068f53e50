"""All the sums that measuring a variant against a trait needs, from its counts by person."""

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.kernels.traits.order import TraitOrder
from dpdask.kernels.traits.terms import pairs_of, statistic_term, triples_of, variance_term
from dpdask.support.compiled import as_int, compiled_in_place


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


@compiled_in_place
def _add_groups(counts: Array, people: Ints, is_tied: Array, groups: Ints, sums: Ints) -> None:
    """People are visited in the trait's order, and compared with those of a lower value."""
    for variant in range(len(counts)):
        for number in range(len(groups)):
            none = one = two = none_below = one_below = two_below = as_int(0)
            score = one_apart = two_apart = run = y_pairs = y_triples = as_int(0)
            for place in range(np.uint64(groups[number, 0]), np.uint64(groups[number, 1])):
                if not is_tied[place]:
                    none_below, one_below, two_below, run = none, one, two, as_int(0)
                count = counts[variant, np.uint64(people[place])]
                is_none, is_one, is_two = as_int(count == 0), as_int(count == 1), as_int(count > 1)
                up_one = is_one * none_below + is_two * one_below
                down_one = is_none * one_below + is_one * two_below
                up_two, down_two = is_two * none_below, is_none * two_below
                score += up_one + up_two - down_one - down_two
                one_apart, two_apart = one_apart + up_one + down_one, two_apart + up_two + down_two
                none, one, two = none + is_none, one + is_one, two + is_two
                if count >= 0:
                    y_pairs, y_triples, run = (
                        y_pairs + 2 * run,
                        y_triples + 3 * pairs_of(run),
                        run + 1,
                    )
            both, divisor = none + one + two, groups[number, 2]
            x_pairs = pairs_of(none) + pairs_of(one) + pairs_of(two)
            x_triples = triples_of(none) + triples_of(one) + triples_of(two)
            sums[0, variant] += statistic_term(score, divisor)
            sums[1, variant] += variance_term(both, x_pairs, x_triples, y_pairs, y_triples, divisor)
            sums[2, variant] += statistic_term(one_apart, divisor)
            sums[3, variant] += statistic_term(two_apart, divisor)
