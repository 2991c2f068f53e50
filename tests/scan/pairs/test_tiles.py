from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dpdask.io.data.excerpts import Excerpt
from dpdask.kernels.pairs.base import EXCLUDED
from dpdask.kernels.pairs.carrier_tiles import CarrierTile
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.kendall import Kendall
from dpdask.scan.pairs.rule import PairRule
from dpdask.scan.pairs.summary import Summarise
from dpdask.scan.pairs.tiles import Block, Tiler, raise_cutoff
from dpdask.support.packed import pack
from tests import support

N, D = 24, 900
TABLE = support.genotypes(N, D, missing=0.01)
VALUES = np.nan_to_num(TABLE.T, nan=-1).astype(np.int8)
SCORES = support.kendall_scores(TABLE)


def block(features, places):
    return Block(Excerpt.holding(features, pack(VALUES[features]), N), places[features])


@dataclass
class Collect:
    cutoff: int
    places: np.ndarray
    later_level: int = 0

    def __call__(self, strips):
        times = np.zeros((D, D), int)
        for strip in strips:
            assert np.array_equal(strip.row_places, self.places[strip.rows])
            assert np.array_equal(strip.column_places, self.places[strip.columns])
            cells, handed = np.ix_(strip.rows, strip.columns), strip.scores != EXCLUDED
            assert np.array_equal(strip.scores[handed], SCORES[cells][handed])
            times[cells] += handed
            raise_cutoff(strips, self.later_level)
        return times + times.T, strips.n_candidates


@pytest.mark.parametrize("kernel", [GenotypeKendall(), Kendall()], ids=["planes", "ranks"])
@settings(max_examples=20)
@given(
    rule=st.builds(
        PairRule,
        nearest=st.sampled_from([0, 1, 30, 2000]),
        farthest=st.sampled_from([40, 3000, 2**61]),
        apart=st.sampled_from([1, 2, 300]),
    ),
    share=st.sampled_from([0.02, 0.5, 1]),
    shuffled=st.sampled_from([(), ("places",), ("features",)]),
    cutoff=st.sampled_from([0, 1, 60, 120, 999]),
)
def test_a_fold_gets_each_candidate_that_reaches_its_level_once(
    kernel, rule, share, shuffled, cutoff
):
    rng = np.random.default_rng(0)
    places = rng.integers(0, 5000, D)
    places = places if "places" in shuffled else np.sort(places)
    features = rng.permutation(D) if "features" in shuffled else np.arange(D)
    ours, theirs = np.split(features, [int(share * D)])
    if not len(theirs):
        theirs, right = ours, None
    else:
        right = block(theirs, places)
    allowed = np.zeros((D, D), bool)
    distances = np.abs(places[ours, None] - places[theirs])
    in_range = (rule.nearest <= distances) & (distances <= rule.farthest)
    allowed[np.ix_(ours, theirs)] = in_range & (np.abs(ours[:, None] - theirs) >= rule.apart)
    allowed |= allowed.T

    tiler = Tiler(kernel, N, D, rule)
    times, count = tiler.fold(Collect(cutoff, places), block(ours, places), right, None, None)
    assert (times <= allowed).all()
    assert (times >= allowed & (np.abs(SCORES) >= cutoff)).all()
    assert count == allowed.sum() // 2


def test_a_raised_level_leaves_rows_out():
    places, tiler = np.arange(D), Tiler(GenotypeKendall(), N, D, PairRule())
    times, count = tiler.fold(Collect(0, places, 999), block(places, places), None, None, None)
    assert count == D * (D - 1) // 2
    assert times.sum() == 256 * 255


def test_bounds_spare_work_unless_the_scan_is_exhaustive(monkeypatch):
    scored, score_panel = [], CarrierTile._score_panel

    def counting(tile, rows, edge, *others):
        stop, *found = score_panel(tile, rows, edge, *others)
        scored.append((stop - rows.start) * (tile._panels[edge][1].any(axis=0).sum() // 2))
        return stop, *found

    monkeypatch.setattr(CarrierTile, "_score_panel", counting)
    # Each rare variant reaches the cutoff with itself, but the rarer kind with no common one.
    kinds = (np.arange(100) < np.array([[10], [20], [45], [46]])).astype(np.int8)
    rare, common = (
        Block(Excerpt.holding(half, pack(np.repeat(pair, 100, axis=0)), 100), half)
        for half, pair in zip(np.split(np.arange(400), 2), np.split(kinds, 2), strict=True)
    )
    for prunes, pairs in ((True, 100 * 1), (False, 200 * 200)):
        scored.clear()
        tiler = Tiler(GenotypeKendall(), 100, 400, PairRule(), prunes)
        summary = tiler.fold(Summarise(49, 4950, 1, cutoff=900), rare, common, None, None)
        assert (summary.maximum, summary.n_scores, sum(scored)) == (20 * 55, 200 * 200, pairs)


@pytest.mark.parametrize("top", [0, 7, 5000])
@pytest.mark.parametrize("floor", [0, 2, 11, 276])
def test_leaving_out_the_low_scores_changes_no_gap_and_no_top_pair(floor, top):
    places, tiler = np.arange(D), Tiler(GenotypeKendall(), N, D, PairRule())
    left, right = (block(half, places) for half in np.split(places, [600]))
    summarise = Summarise(floor, 276, top)
    total = summarise([])
    for blocks in ((right, None), (left, right), (left, None)):
        total = summarise.merge([total, tiler.fold(summarise.after(total), *blocks, None, None)])
    assert support.as_lists(total, floor) == support.full_sort(TABLE, floor, top)
    assert total.n_scores == D * (D - 1) // 2
    assert summarise.after(total).cutoff > 0 or not floor
