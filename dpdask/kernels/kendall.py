"""Kendall's tau-a for any ordered values, in O(n log n) a pair.

People are visited in rising order of x, and each asks how many earlier ones lie below and above
them in y. The visited places of y are a bit set under a 16-way tree of running counts, so a
question is one popcount and a load a level, and a visit is one vector addition a level.
"""

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.kernels.base import Cost, Kernel, as_floats
from dpdask.kernels.ranks import AFTER, FIRST, PERSON, PLACE, rank_features
from dpdask.kernels.simd import LANES, add_lanes, aligned_zeros, popcount
from dpdask.support.compiled import compiled, inlined

u64 = np.uint64
_ONE, _WORD_MASK, _LANE_MASK, _LANE_BITS = u64(1), u64(63), u64(LANES - 1), u64(4)
_WORD, _PAGE, _BOOK = u64(6), u64(10), u64(14)  # log2 of the places under a node of each level
# Row k adds one to every lane after k.
_STEPS = aligned_zeros((LANES * LANES,), np.uint16)
_STEPS[:] = np.triu(np.ones((LANES, LANES)), 1).ravel()

# Each visit waits for the one before, so small trees are swept side by side, one in each book.
_ABREAST = 4

Tree = tuple[Array, Array, Array, Array, Array]


class Kendall(Kernel):
    """sign(x₁ − x₂)·sign(y₁ − y₂), where a tie or a missing value gives 0."""

    name = "kendall"
    order = 2
    has_ceilings = True

    def cost(self, n: int) -> Cost:
        return Cost(3e-9 * n, 40e-9 * n, 16 * n)

    def prepare(self, values: Array) -> Array:
        return rank_features(values)

    def scores(self, left: Array, right: Array) -> Ints:
        out = np.empty((len(left), len(right)), np.int64)
        _concordances(left, right, _new_tree(left.shape[2]), out)
        return out

    def person_means(self, values: Array) -> Floats:
        return person_concordances(values) / (values.shape[1] - 1)

    def ceilings(self, values: Array) -> Ints:
        """The comparisons that are observed and untied."""
        return rank_features(values)[:, FIRST].sum(axis=1, dtype=np.int64)


def person_concordances(values: Array) -> Ints:
    """For two features: each person's concordant comparisons less their discordant ones."""
    floats = as_floats(values)
    totals = np.zeros(floats.shape[1], np.int64)
    for mirrored in (floats, -floats):  # against the people below in x, then those above
        _add_person_concordances(rank_features(mirrored), _new_tree(len(totals)), totals)
    return totals


def _new_tree(n: int) -> Tree:
    books = (n >> int(_BOOK)) + 1 if n >> int(_BOOK) else _ABREAST
    words = books * LANES * LANES
    return (
        np.zeros(words, np.uint64),
        aligned_zeros((words,), np.uint16),
        aligned_zeros((books * LANES,), np.uint16),
        np.zeros(books, np.uint32),
        _STEPS,
    )


@inlined
def _clear(tree: Tree, n: int, first_book: int) -> None:
    bits, words, pages, books, _ = tree
    for word in range((n >> 6) + 1):
        bits[u64((first_book << 8) + word)] = 0
    for word in range(((n >> 10) + 1) * LANES):
        words[u64((first_book << 8) + word)] = 0
    for page in range(len(pages)):
        pages[page] = 0
    for book in range(len(books)):
        books[book] = 0


@inlined
def _visit(tree: Tree, levels: int, at: int) -> None:
    bits, words, pages, books, steps = tree
    place = u64(at)
    word, page, book = place >> _WORD, place >> _PAGE, place >> _BOOK
    bits[word] |= _ONE << (place & _WORD_MASK)
    add_lanes(words, page << _LANE_BITS, steps, (word & _LANE_MASK) << _LANE_BITS)
    if levels > 1:
        add_lanes(pages, book << _LANE_BITS, steps, (page & _LANE_MASK) << _LANE_BITS)
        if levels > 2:
            for other in range(len(books)):
                books[other] += u64(other) > book


@inlined
def _visited_before(tree: Tree, levels: int, at: int) -> int:
    bits, words, pages, books, _ = tree
    place = u64(at)
    count = popcount(bits[place >> _WORD] & ((_ONE << (place & _WORD_MASK)) - _ONE))
    count += np.int64(words[place >> _WORD])
    if levels > 1:
        count += np.int64(pages[place >> _PAGE])
    if levels > 2:
        count += np.int64(books[place >> _BOOK])
    return count


@inlined
def _step(tree: Tree, levels: int, place: int) -> int:
    before = _visited_before(tree, levels, place)
    _visit(tree, levels, place)
    return before


@inlined
def _sweep_distinct(left: Array, i: int, right: Array, j: int, tree: Tree, levels: int) -> int:
    n = left.shape[2]
    concordant = 0
    for step in range(n):
        concordant += _step(tree, levels, right[j, PLACE, left[i, PERSON, step]])
    return 2 * concordant - n * (n - 1) // 2


@inlined
def _sweep_abreast(
    left: Array, i: int, right: Array, j: int, tree: Tree, levels: int, out: Ints
) -> None:
    """`_sweep_distinct` for the next few right features at once."""
    n = left.shape[2]
    for book in range(_ABREAST):
        _clear(tree, n, book)
    a = b = c = d = 0
    for step in range(n):
        person = left[i, PERSON, step]
        a += _step(tree, levels, right[j, PLACE, person])
        b += _step(tree, levels, right[j + 1, PLACE, person] + (1 << 14))
        c += _step(tree, levels, right[j + 2, PLACE, person] + (2 << 14))
        d += _step(tree, levels, right[j + 3, PLACE, person] + (3 << 14))
    for book, concordant in enumerate((a, b, c, d)):
        out[i, j + book] = 2 * concordant - n * (n - 1) // 2


@inlined
def _sweep(
    left: Array, i: int, right: Array, j: int, tree: Tree, levels: int, by_person: Ints
) -> int:
    """The score with ties and missing values. A `by_person` that is not empty gets its terms."""
    n = left.shape[2]
    total = visited = group = 0
    for step in range(n):
        person = left[i, PERSON, step]
        if left[i, AFTER, person] == 0:
            break
        if right[j, AFTER, person]:
            term = _visited_before(tree, levels, right[j, FIRST, person])
            term -= visited - _visited_before(tree, levels, right[j, AFTER, person])
            total += term
            if len(by_person):
                by_person[person] += term
        # People tied in x must not count each other, so their visits wait for the last of them.
        if left[i, AFTER, person] == step + 1:
            while group <= step:
                member = left[i, PERSON, u64(group)]
                if right[j, AFTER, member]:
                    _visit(tree, levels, right[j, PLACE, member])
                    visited += 1
                group += 1
    return total


@compiled
def _are_distinct(ranked: Array) -> Array:
    distinct = np.ones(len(ranked), np.bool_)
    for feature in range(len(ranked)):
        for person in range(ranked.shape[2]):
            distinct[feature] &= (
                ranked[feature, AFTER, person] == ranked[feature, FIRST, person] + 1
            )
    return distinct


@inlined
def _fill_row(
    left: Array, i: int, right: Array, distinct: Array, tree: Tree, levels: int, out: Ints
) -> None:
    """`distinct` says of each right feature whether it and the left one are free of ties."""
    j = 0
    while j < len(right):
        if levels < 3 and j + _ABREAST <= len(right) and _all(distinct[j : j + _ABREAST]):
            _sweep_abreast(left, i, right, j, tree, levels, out)
            j += _ABREAST
            continue
        _clear(tree, left.shape[2], 0)
        if distinct[j]:
            out[i, j] = _sweep_distinct(left, i, right, j, tree, levels)
        else:
            out[i, j] = _sweep(left, i, right, j, tree, levels, out[i, :0])
        j += 1


@inlined
def _all(flags: Array) -> bool:
    return flags[0] and flags[1] and flags[2] and flags[3]


@compiled
def _concordances(left: Array, right: Array, tree: Tree, out: Ints) -> None:
    left_distinct, right_distinct = _are_distinct(left), _are_distinct(right)
    for i in range(len(left)):
        distinct = right_distinct & left_distinct[i]
        # With a constant number of levels, each copy of the loops is free of their branches.
        if left.shape[2] < 1 << 10:
            _fill_row(left, i, right, distinct, tree, 1, out)
        elif left.shape[2] < 1 << 14:
            _fill_row(left, i, right, distinct, tree, 2, out)
        else:
            _fill_row(left, i, right, distinct, tree, 3, out)


@compiled
def _add_person_concordances(pair: Array, tree: Tree, totals: Ints) -> None:
    _sweep(pair, 0, pair, 1, tree, 3, totals)
