import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpdask.kernels.pairs import tags
from dpdask.kernels.pairs.base import EXCLUDED, STRIP
from dpdask.kernels.pairs.genotype import GenotypeKendall, ceilings_against
from dpdask.kernels.pairs.planes import counts_in
from tests import support
from tests.kernels.pairs.test_carriers import tile_of
from tests.support import from_tables, linked

prepare = GenotypeKendall().prepare

EVERY = np.array(list(itertools.product(range(-1, 3), repeat=5)), np.int8)  # of five people
SCORES = support.kendall_scores(np.where(EVERY < 0, np.nan, EVERY).T)


def counts_of(values):
    return counts_in(prepare(values))


def stretches_of(values, tolerated):
    return tags.in_stretches(prepare(values), GenotypeKendall().ceilings(values), tolerated)


def carried_by(n, *numbers):
    """Variants whose carriers are the first so many people."""
    return (np.arange(n) < np.array(numbers)[:, None]).astype(np.int8)


def assert_hands_over_what_reaches(left, right, cutoff, later=0):
    tile, expected = tile_of(left, right, cutoff), from_tables(left, right)
    scores = support.handed_over(tile, len(left), cutoff + later, EXCLUDED)
    handed = scores != EXCLUDED
    assert np.array_equal(scores[handed], expected[handed])
    assert handed[np.abs(expected) >= cutoff + later].all()
    return tile


def test_prepared_features_know_their_counts():
    expected = [(call == EVERY).sum(axis=1) for call in range(3)]
    assert np.array_equal(counts_of(EVERY).T, expected)


def test_no_two_variants_of_five_people_pass_the_bound_from_their_counts():
    counts = counts_of(EVERY)
    bounds = np.transpose([ceilings_against(counts, other[None]) for other in counts])
    assert (bounds >= np.abs(SCORES)).all()
    some = [7, 300, 682]
    assert np.array_equal(ceilings_against(counts, counts[some]), bounds[:, some].max(axis=1))


@pytest.mark.parametrize("coding", [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1)])
def test_a_rare_variant_stays_under_its_ceiling_with_a_common_one(coding):
    rare, common = np.array(coding, np.int8)[carried_by(100, 10, 40)][:, None]
    assert from_tables(rare, rare) == 10 * 90
    assert ceilings_against(counts_of(rare), counts_of(common)) == 10 * 60
    assert from_tables(rare, common) == 10 * 60


@pytest.mark.parametrize("tolerated", [0, 3, 20])
def test_no_variant_of_five_people_passes_its_tag_by_more_than_its_slack(tolerated):
    stretches = stretches_of(EVERY, tolerated)
    tag = np.concatenate([start + s.tags[s.tag_of] for start, s in stretches.items()])
    slacks = np.concatenate([stretch.slacks for stretch in stretches.values()])
    assert (np.abs(SCORES) <= np.abs(SCORES[:, tag]) + slacks).all()
    assert slacks.max() <= tolerated
    assert len(set(tag)) < len(EVERY)


def test_near_twins_share_a_tag_whichever_allele_is_counted():
    values = carried_by(1000, 300, 600, 300, 302, 340)
    values[2] = 2 - values[2]
    (stretch,) = stretches_of(values, 2000).values()
    assert stretch.tags[stretch.tag_of].tolist() == [0, 1, 0, 0, 4]
    assert stretch.slacks.tolist() == [0, 0, 0, 2 * 998, 0]


@given(
    n=st.sampled_from([2, 30, 257, 1300]),
    sizes=st.tuples(st.integers(1, 60), st.integers(1, 60)),
    seed=st.integers(0, 9999),
    missing=st.sampled_from([0, 0.002, 0.3]),
    share=st.floats(0, 1),
    later=st.sampled_from([0, 0, 50]),
)
def test_tags_lose_no_pair_that_reaches_the_level(n, sizes, seed, missing, share, later):
    values = linked(n, sum(sizes), seed, missing)
    left, right = np.random.default_rng(seed).permutation(values)[: sizes[0]], values[: sizes[1]]
    cutoff = np.quantile(np.abs(from_tables(left, right)), share, method="nearest")
    assert_hands_over_what_reaches(left, right, max(1, int(cutoff)), later)


@pytest.mark.parametrize("n", [1000, 4096, 4097, 200_000])
def test_a_pair_just_at_the_level_is_found_through_a_tag_under_it(n):
    # The score exceeds the tag's by all of the slack, which at 200,000 people outgrows 32 bits.
    tag, more = carried_by(n, n // 2, n // 4)[:, None]
    twin = tag + more
    cutoff = from_tables(twin, twin).item()
    assert_hands_over_what_reaches(twin, np.concatenate([tag, twin]), cutoff)


@pytest.mark.parametrize("n", [200, 8000])
def test_stretches_end_at_a_full_panel_or_at_their_longest(n):
    values = linked(n, 700, n, missing=0.001)
    right = np.concatenate([values, np.repeat(carried_by(n, n // 2), 2100, axis=0)])
    tile = assert_hands_over_what_reaches(values[:300], right, n * n // 50)
    widths = np.diff(tile.edges)
    assert STRIP < widths[0] < widths.max() == 4 * STRIP
