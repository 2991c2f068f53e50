import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dpdask.exact import CellFloor
from dpdask.scan.pairs.cell_scan import CellScan
from dpdask.scan.pairs.cells import PairCells, WindowCells
from dpdask.scan.pairs.rule import PairRule, Pairs
from tests import support


def windows(cells, key):
    return tuple(start // cells.width for start, _ in cells.spans(key))


def cell_of(pairs, width, i, j):
    return tuple(sorted(pairs.places[[i, j]] // width))


@given(support.pair_sets(), st.sampled_from([1, 3, 10, 100]))
def test_cells_and_their_neighbours_are_the_obvious_ones(pairs, width):
    assume(pairs.count)
    cells = WindowCells(pairs, width)
    expected = sorted({cell_of(pairs, width, *pair) for pair in support.obvious_pairs(pairs)})
    keys = [cells.key(index) for index in range(cells.count)]
    assert [windows(cells, key) for key in keys] == expected
    for key, (u, v) in zip(keys, expected, strict=True):
        moved = {tuple(sorted((u + a, v + b))) for a, b in itertools.product((-1, 0, 1), repeat=2)}
        assert [windows(cells, each) for each in cells.around(key)] == sorted(moved & {*expected})


TABLE = support.genotypes(120, 700, seed=5, missing=0.01)
SCORES = support.kendall_scores(TABLE)
PLACES = np.random.default_rng(0).permutation(7000)[:700]


@pytest.mark.parametrize("width", [None, 40, 900])
@pytest.mark.parametrize(
    "floor",
    [
        CellFloor(-1, ((18, 150), (500, 0))),
        CellFloor(1300, ((9, 900), (100_000, 0))),
        CellFloor(-1, ((10**6, 0),)),
        CellFloor(10**9, ()),
    ],
    ids=["ranks", "least", "none", "all"],
)
def test_tiles_and_pruning_never_change_the_cells_above_the_floor(width, floor):
    pairs = Pairs(PLACES, PairRule(nearest=500))
    cells = WindowCells(pairs, width) if width else PairCells(pairs)
    i, j = np.nonzero(np.triu(np.abs(PLACES[:, None] - PLACES) >= 500))
    names = np.sort([PLACES[i] // width, PLACES[j] // width], axis=0) * width if width else (i, j)
    keys, cell = np.unique(cells.keys_of(*names), return_inverse=True)
    np.maximum.at(best := np.zeros(len(keys), int), cell, np.abs(SCORES[i, j]))
    falling = np.sort(best)[::-1]
    cutoff = max([floor.least, *(falling[r - 1] - m for r, m in floor.ranks if r <= len(best))])
    for options in ({}, {"block": 150}, {"exhaustive": True}):
        found = CellScan(support.scan_of(TABLE, pairs=pairs, **options), cells).above(floor)
        assert found.floor == cutoff
        np.testing.assert_equal(found[:2], (keys[best > cutoff], best[best > cutoff]))


def test_a_cell_holds_exactly_its_candidates():
    pairs = Pairs(PLACES, PairRule(nearest=500, between=(((0, 4000), (3000, 6500)),)))
    scan = CellScan(support.scan_of(TABLE, pairs=pairs), cells := WindowCells(pairs, 1500))
    every = support.obvious_pairs(pairs)
    for key in map(cells.key, range(cells.count)):
        a, b = np.sort(PLACES[np.array(every)] // 1500, axis=1).T
        inside = np.array(every)[(a == windows(cells, key)[0]) & (b == windows(cells, key)[1])]
        within = scan.within(key)
        assert within.n_candidates == len(inside)
        assert within.maximum() == np.abs(SCORES[tuple(inside.T)]).max()
        assert list(divmod(within.key(len(inside) // 2), 700)) in inside.tolist()
