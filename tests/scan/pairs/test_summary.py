import itertools
from collections import Counter
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dpdask.kernels.pairs import tags
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.scan.pairs import pruning
from dpdask.scan.pairs.folds import Draw, Sample
from dpdask.scan.pairs.pruning import StopRule
from dpdask.scan.pairs.rule import PairRule, Pairs
from dpdask.scan.pairs.summary import Summarise, Summary
from dpdask.scan.pairs.tiles import Strip
from tests import support


def strip_of(keys, scores):
    return Strip(np.array([scores], np.int64), np.zeros(1, np.int64), np.array(keys, np.int64), 99)


@given(
    scores=st.lists(st.integers(-200, 200), min_size=1, max_size=60),
    floor=st.integers(0, 20),
    top=st.integers(0, 70),
    random=st.randoms(use_true_random=False),
)
def test_any_cutting_and_merge_order_gives_the_full_sort(scores, floor, top, random):
    summarise = Summarise(floor, 200, top)
    keys = random.sample(range(len(scores)), len(scores))
    cuts = sorted([0, len(keys), *(random.randint(0, len(keys)) for _ in range(6))])
    strips = [
        strip_of(keys[a:b], [scores[k] for k in keys[a:b]]) for a, b in itertools.pairwise(cuts)
    ]
    parts = [summarise(strips[start : start + 2]) for start in range(0, len(strips), 2)]
    while len(parts) > 1:
        random.shuffle(parts)
        parts = [summarise.merge(parts[:2]), *parts[2:]]

    ranked = sorted(enumerate(scores), key=lambda item: (-abs(item[1]), item[0]))
    sizes = [abs(score) for _, score in ranked] + [0]
    gaps = [(j, a, b) for j, (a, b) in enumerate(itertools.pairwise(sizes), 1) if a - b > floor]
    assert support.as_lists(parts[0], floor) == (gaps, ranked[:top])


def awkward_genotypes(kind, n, d, seed):
    rng = np.random.default_rng(seed)
    table = support.genotypes(n, d, seed, missing=0.2 * (kind == "missing"))
    if kind == "rare":
        table = 1.0 * (rng.random((n, d)) < 1.5 / n)
    if kind == "duplicates":  # scores that sit exactly on a ceiling
        table = table[:, rng.integers(0, d // 4, d)]
    if kind == "constant":
        table[:, rng.random(d) < 0.8] = 1
    if kind == "hidden":  # the strongest pair is among the features with the lowest ceilings
        table = rng.binomial(2, 0.5, (n, d)).astype(float)
        table[:, :2] = (np.arange(n) < n // 4)[:, None]
    return table


@pytest.fixture
def small_stages(monkeypatch):
    monkeypatch.setattr(pruning, "FIRST_STAGE", 2)
    monkeypatch.setattr(pruning, "_PAIRS_PER_READ", 0)


@pytest.mark.parametrize("kind", ["plain", "missing", "rare", "duplicates", "constant", "hidden"])
@given(
    n=st.integers(3, 40),
    seed=st.integers(0, 9999),
    block=st.integers(2, 30),
    top=st.sampled_from([0, 1, 5, 50]),
    distance=st.sampled_from([1, 1, 4]),
)
def test_pruning_and_tiling_never_change_the_summary(
    small_stages, kind, n, seed, block, top, distance
):
    table, floor = awkward_genotypes(kind, n, 24, seed), (n - 1) // 2
    pairs = Pairs(np.arange(24), PairRule(apart=distance))
    expected = support.full_sort(table, floor, top, distance=distance)
    for exhaustive in (False, True):
        scan = support.scan_of(table, pairs=pairs, block=block, exhaustive=exhaustive)
        summary = scan.summary(Summarise(floor, scan.scoring.denominator, top), StopRule(True, top))
        assert support.as_lists(summary, floor) == expected
        assert scan.maximum() == summary.maximum
    assert summary.n_scores == pairs.count


@pytest.mark.parametrize(
    ("values", "rest", "top", "final"),
    [
        ([5, 10, 15], 15, 0, True),
        ([5, 10, 15], 16, 0, False),  # the maximum is still open
        ([5, 10, 16], 11, 0, False),  # a hole starts just under the bound
        ([5, 10, 16], 10, 0, True),  # ... and just at it
        ([6, 10, 15], 10, 0, False),  # the hole from 0
        ([5, 10, 15], 10, 1, True),
        ([5, 10, 15], 10, 2, False),  # an unscanned pair could tie for second
    ],
)
def test_the_stop_rule_at_its_edges(values, rest, top, final):
    sizes = np.array(values)
    summary = Summary(np.ones(3, int), sizes, sizes, np.arange(3), sizes[::-1])
    assert pruning.is_final(summary, rest, 5, StopRule(True, top)) == final


def test_pruning_skips_most_pairs_of_mostly_rare_variants():
    table = support.genotypes(100, 4000)
    scan = support.scan_of(table)
    summary = scan.summary(Summarise(49, 4950, 5), StopRule(True, 5))
    assert summary.n_scores < scan.n_candidates / 10
    assert support.as_lists(summary, 49) == support.full_sort(table, 49, 5)


@pytest.mark.parametrize("kind", ["linked", "inbred", "missing"])
def test_the_bounds_of_large_tiles_change_no_answer(kind, monkeypatch):
    monkeypatch.setattr(tags, "in_stretches", tagging := Mock(wraps=tags.in_stretches))
    values = support.linked(150, 2000, 1, missing=0.01 * (kind == "missing"))
    values = 2 * (values > 0) if kind == "inbred" else values
    table, pairs = np.where(values < 0, np.nan, values).T, Pairs(np.arange(2000), PairRule(900))
    answers, expected = [], support.full_sort(table, 74, 300, distance=900)
    for options in ({"exhaustive": True}, {}, {"block": 100}):
        scan = support.scan_of(table, pairs=pairs, **options)
        summary = scan.summary(Summarise(74, scan.scoring.denominator, 300), StopRule(True, 300))
        assert support.as_lists(summary, 74) == expected
        cutoff = int(abs(summary.top_scores[-1]))
        weights = scan.bucket_weights(cutoff - 0.5, summary.maximum, 99.0)
        answers.append((tuple(weights), scan.sample_reaching(cutoff, 10**6, salt=1)))
        assert tagging.called == ("exhaustive" not in options)
    np.testing.assert_equal(answers[1:], answers[:1] * 2)


@given(places=st.lists(st.integers(0, 30), min_size=12, max_size=12), distance=st.integers(1, 12))
def test_a_band_on_unsorted_places_counts_lists_and_scans_its_pairs(places, distance):
    places, table = np.array(places), support.with_strong_pairs(20, 12)
    pairs = Pairs(places, PairRule(nearest=distance))
    gaps, top = support.full_sort(table, 3, 66, places, distance)
    assert sorted(map(pairs.key, range(pairs.count))) == sorted(key for key, _ in top)
    summary = support.scan_of(table, pairs=pairs, block=5).fold(Summarise(3, 190, 66))
    assert support.as_lists(summary, 3) == (gaps, top)


def test_tiles_outside_the_band_are_skipped(monkeypatch):
    computed, scores = [], GenotypeKendall.scores

    def counting(self, left, right):
        computed.append(len(left) * len(right))
        return scores(self, left, right)

    monkeypatch.setattr(GenotypeKendall, "scores", counting)
    scan = support.scan_of(
        support.genotypes(20, 100), pairs=Pairs(np.arange(100), PairRule(apart=91)), block=10
    )
    assert scan.fold(Summarise(9, 190, 0)).n_scores == 45
    assert computed == [100]


def test_the_second_pass_draws_from_the_top_set_whatever_the_tiling(small_stages):
    table = support.genotypes(60, 40)
    _, top = support.full_sort(table, 0, 780)
    cutoff = abs(top[200][1])
    reaching = sorted(key for key, score in top if abs(score) >= cutoff)
    whole = support.scan_of(table, block=7).sample_reaching(cutoff, 1000, salt=1)
    assert whole.tolist() == reaching
    drawn = [
        support.scan_of(table, block=block, exhaustive=block > 9)
        .sample_reaching(cutoff, 6, 5)
        .tolist()
        for block in (3, 9, 40)
    ]
    assert drawn[0] == drawn[1] == drawn[2]
    assert len(set(drawn[0]) & set(reaching)) == 6


def test_the_subsample_is_uniform_over_subsets():
    strip = strip_of(range(7), [9] * 7)
    salts = np.random.default_rng(0).integers(2**63, size=4200).tolist()
    counts = Counter(tuple(Sample(9, 2, salt)([strip]).keys) for salt in salts)
    assert len(counts) == 21
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("floor", [-40.5, 0.0, 150.5])
def test_bucket_weights_are_the_direct_sums_bit_for_bit_in_any_tiling(small_stages, floor):
    table = support.genotypes(40, 30, missing=0.02)
    scores = np.triu(support.kendall_scores(table), 1)
    maximum = np.abs(scores).max()
    signed = np.stack([scores, -scores])
    above = (signed > floor) & np.triu(np.ones((30, 30), bool), 1)
    expected = (np.exp((signed - maximum) / 25) * above).sum(axis=(0, 2))
    scans = [support.scan_of(table, block=4), support.scan_of(table, exhaustive=True)]
    first, second = (scan.bucket_weights(floor, maximum, 25.0) for scan in scans)
    assert first.weights.tolist() == second.weights.tolist()
    assert first.n_above == above.sum()
    np.testing.assert_allclose(first.weights, expected[first.buckets], rtol=1e-12)
    for bucket in first.buckets[:3]:
        keys, values = scans[0].bucket_members(bucket, floor)
        partners = np.flatnonzero(above[:, bucket].any(axis=0))
        assert keys.tolist() == (30 * bucket + partners).tolist()
        assert values.tolist() == scores[bucket, partners].tolist()


def test_the_overview_holds_every_pair():
    table = support.genotypes(30, 20)
    sizes = np.abs(support.kendall_scores(table))
    histogram, heat = support.scan_of(table, block=6).fold(Draw(435, 5, 2))
    upper = sizes[np.triu_indices(20, 1)]
    assert histogram.tolist() == np.histogram(upper, 5, (0, 435))[0].tolist()
    assert heat[0, 1] == heat[1, 0] == sizes[:10, 10:].max()
