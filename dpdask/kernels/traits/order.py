"""People in order of group and trait, the form in which a trait meets every feature."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.traits.chains import narrowed
from dpdask.support.compiled import as_int, inlined

MAX_GROUP = 2_000_000  # people, whose ordered triples 64 bits can count

# A *run* is the people of one group with one value. A *block* is at most MAX_BLOCK people who
# follow each other in the order, and has one of these kinds:
UNTIED = 0  # runs of one person
TIED = 1  # whole runs of at most MAX_SHORT_RUN
RUN_PART = 2  # some of a longer run, which goes on
RUN_END = 3  # the rest of it
COUPLES = 4  # whole public groups of two people
# Within these limits, 16 bits hold a block's concordances and its tied triples.
MAX_BLOCK, MAX_SHORT_RUN = 254, 32


class TraitOrder(NamedTuple):
    """It leaves out whoever adds nothing: people with no value, and groups with only one run.

    A scan holds one for each trait, so it has only 34 bits for each person. Numbers are int32.
    """

    people: Array  # by place
    is_tied: Array  # a bit by place: whether the person before is in the same run
    groups: Array  # rows of start, stop, and the divisor of its terms
    blocks: Array  # rows of start, stop, kind, and the divisor of the group that it ends or else 0
    has_value: Array  # a bit by person, also for those left out. One in no stratum has none.


@inlined
def bit_at(bits: Array, at: int) -> int:
    """One of the bits of a `TraitOrder`."""
    return as_int(bits[np.uint64(at >> 3)]) >> (at & 7) & 1


def order_by_trait(values: Floats, group: Ints) -> TraitOrder:
    """`values` and `group` are by person. NaN is missing. A group of m has the divisor m − 1."""
    return _ordered(values, group, np.bincount(group) - 1)


def order_in_strata(values: Floats, stratum: Array) -> TraitOrder:
    """The same for private strata, whose divisor is m. People with −1 or no value are in none."""
    values, group = np.where(stratum < 0, np.nan, values), np.maximum(stratum, 0, dtype=np.int64)
    return _ordered(values, group, np.bincount(group[~np.isnan(values)], minlength=group.max() + 1))


def _ordered(values: Floats, group: Ints, divisors: Ints) -> TraitOrder:
    lowest, highest = np.full(len(divisors), np.inf), np.full(len(divisors), -np.inf)
    np.fmin.at(lowest, group, values)
    np.fmax.at(highest, group, values)
    has_value = ~np.isnan(values)
    people = np.flatnonzero(has_value & (lowest < highest)[group])
    people = people[np.argsort(values[people])]  # no sum depends on the order within a run
    couples_last = np.arange(len(divisors)) + len(divisors) * (divisors == 1)
    people = people[np.argsort(narrowed(couples_last)[group[people]], kind="stable")]

    ordered, numbers = values[people], group[people]
    opens_group = np.diff(numbers, prepend=-1) != 0
    opens_run = opens_group | (ordered != np.roll(ordered, 1))
    edges = np.append(np.flatnonzero(opens_group), len(people))
    groups = np.column_stack([edges[:-1], edges[1:], divisors[numbers[opens_group]]])
    blocks = np.array(list(_blocks(groups, opens_run)), np.int32).reshape(-1, 4)
    is_tied, has_value = (np.packbits(each, bitorder="little") for each in (~opens_run, has_value))
    return TraitOrder(people.astype(np.int32), is_tied, groups.astype(np.int32), blocks, has_value)


def _blocks(groups: Ints, opens_run: Array) -> Iterator[tuple[int, int, int, int]]:
    count = len(opens_run)
    edges = np.append(np.flatnonzero(opens_run), count)
    long_runs = [*edges[:-1][np.diff(edges) > MAX_SHORT_RUN].tolist(), count]
    run_edges, stop = edges.tolist(), 0
    for start, stop, divisor in groups[groups[:, 2] > 1].tolist():
        while start < stop:
            run, next_long = bisect_left(run_edges, start), long_runs[bisect_left(long_runs, start)]
            if start == next_long:
                end, kind = run_edges[run + 1], RUN_END
                while end - start > MAX_BLOCK:
                    yield start, start + MAX_BLOCK, RUN_PART, 0
                    start += MAX_BLOCK
            else:
                last = bisect_right(run_edges, min(start + MAX_BLOCK, next_long, stop)) - 1
                end = run_edges[last]
                kind = UNTIED if last - run == end - start else TIED
            yield start, end, kind, divisor if end == stop else 0
            start = end
    for start in range(stop, count, MAX_BLOCK):
        yield start, min(start + MAX_BLOCK, count), COUPLES, 0
