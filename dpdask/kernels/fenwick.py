"""A Fenwick tree, which counts ranks from 1 to a size and sums them in logarithmic time."""

from dpdask.exact import Ints
from dpdask.support.compiled import inlined


@inlined
def count_up_to(tree: Ints, rank: int) -> int:
    count = 0
    while rank:
        count, rank = count + tree[rank], rank & rank - 1
    return count


@inlined
def count_in(tree: Ints, rank: int, size: int) -> None:
    while rank <= size:
        tree[rank] += 1
        rank += rank & -rank
