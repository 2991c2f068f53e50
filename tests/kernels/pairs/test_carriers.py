from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpdask.kernels.pairs import carrier_tiles, carriers
from dpdask.kernels.pairs.base import EXCLUDED, STRIP
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.grouped.weights import Groups
from dpdask.scan.pairs.scan import in_groups
from tests import support
from tests.support import from_tables, linked


def tile_of(left, right, cutoff=0, kernel=None):
    """A tile of lists and panels, however few the features are. With a cutoff it has tags."""
    kernel = kernel or GenotypeKendall()
    with mock.patch.object(carrier_tiles, "_MIN_FEATURES", 0):
        return kernel.tile(kernel.prepare(left), kernel.prepare(right), cutoff)


def listed(left, right, cutoff=0):
    """The scores that the carrier lists hand over, and −1 in the rows that they leave out."""
    return support.handed_over(tile_of(left, right), len(left), cutoff, -1)


def test_the_tables_give_the_definition():
    values = linked(30, 12, 0, missing=0.1)
    expected = support.kendall_scores(np.where(values < 0, np.nan, values).T)
    assert np.array_equal(from_tables(values, values), expected)


@given(
    n=st.sampled_from([1, 2, 63, 64, 65, 256, 257, 511, 512, 513, 1300]),
    sizes=st.tuples(st.integers(1, 80), st.integers(1, 40)),
    seed=st.integers(0, 9999),
    missing=st.sampled_from([0, 0.002, 0.3, 1]),
)
def test_carrier_lists_equal_the_tables(n, sizes, seed, missing):
    left, right = linked(n, sizes[0], seed, missing), linked(n, sizes[1], seed + 1, missing / 2)
    assert np.array_equal(listed(left, right), from_tables(left, right))


@pytest.mark.parametrize("n", [300, 4096, 4097, 33_000])
def test_families_bands_panels_runs_and_spans_join_up_at_any_level(n, monkeypatch):
    monkeypatch.setattr(carrier_tiles, "_BAND_CALLS", 1100 * n)
    values = linked(n, 800 if n < 1000 else 300, n, missing=0.001)
    left, right = values, values[-270:]
    expected = from_tables(left, right)
    assert np.array_equal(listed(left, right), expected)
    cutoff = np.sort(np.abs(expected[:, :STRIP]).max(axis=1))[-50]
    reaches = np.abs(expected[:, :STRIP]).max(axis=1, keepdims=True) >= cutoff
    found = listed(left, right[:STRIP], int(cutoff))
    assert np.array_equal(found, np.where(reaches, expected[:, :STRIP], -1))


@pytest.mark.parametrize(
    "count", [*range(7, 10), *range(14, 18), *range(119, 130), *range(247, 258), 496, 2000]
)
@pytest.mark.parametrize("call", [0, 1, 2])
def test_no_sum_carries_over_when_every_row_is_full(count, call):
    left = np.full((3, 4090), call, np.int8)
    left[0, :count] = (call + 1) % 3
    left[1, :count] = left[1, -count:] = -1
    left[2, count // 2 : count // 2 + count] = (call + 1) % 3
    right = np.stack([np.ones(4090, np.int8), *left, (np.arange(4090) < 2050).astype(np.int8)])
    assert np.array_equal(listed(left, right), from_tables(left, right))


@pytest.mark.parametrize("n", [4097, 64 * carriers.MAX_SPAN_WORDS, 2**15 + 1])
@pytest.mark.parametrize("grouped", [False, True])
def test_no_count_over_a_span_overflows(n, grouped):
    counts = [0, 1, 15, 16, 17, 255, 256, 257, 4095, 4096, n // 3, n // 2, n // 2 + 1, n - 1, n]
    first = np.arange(n) < np.array(counts)[:, None]
    pairs = [(0, 1), (2, 0), (1, 2), (-1, 1)]
    values = np.concatenate([np.where(first, *calls) for calls in pairs]).astype(np.int8)
    kernel, weight = GenotypeKendall(), 1
    if grouped:  # a group takes whole words, and all people whole vectors
        kernel = in_groups(kernel, Groups(np.zeros(n, np.int64), 1))
        (weight,) = kernel.terms.weights
    for right in (values, values[46:48], values[[57]]):
        expected = weight * from_tables(values, right)
        for cutoff in (0, np.abs(expected).max()):
            scores = support.handed_over(tile_of(values, right, cutoff, kernel), 60, cutoff, 0)
            reaches = np.abs(expected) >= cutoff
            assert np.array_equal(scores[reaches], expected[reaches])


def test_a_panel_of_each_width_finds_the_counters_cleared():
    left, right = linked(9000, 70, 0, missing=0.2), linked(9000, STRIP + 9, 1)
    tile, expected = tile_of(left, right), from_tables(left, right)
    for columns in (slice(STRIP, STRIP + 9), slice(0, STRIP)) * 2:
        assert np.array_equal(tile.reaching(slice(0, 70), columns, 0)[2], expected[:, columns])


def test_200000_people_do_not_overflow():
    third = 66_667
    x = np.repeat(np.array([0, 1, 2], np.int8), third)
    values = np.stack([x, 2 - x, np.ones_like(x)])
    expected = 3 * third**2 * np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    assert np.array_equal(listed(values, values), expected)


def test_a_near_twin_is_listed_by_its_differences():
    values = np.tile(np.random.default_rng(0).integers(0, 3, 2000, np.int8), (3, 1))
    values[1] = 2 - values[1]
    values[2, np.flatnonzero(values[2] == 0)[:5]] = 1
    prepared = GenotypeKendall().prepare(values)
    low, high = prepared[0, -64:].reshape(2, 32)
    lists = carriers.list_carriers(prepared, carriers.Runs.within([0, 32]), low | high)
    starts = -(-lists.ends[:-1] // carriers.BATCH) * carriers.BATCH
    assert (lists.ends[1:] - starts).reshape(6, 2)[2:].tolist() == [[0, 0]] * 3 + [[0, 5]]
    assert lists.slots[0, :5, 1].tolist() == [0, 1, 1, 0, 0]


def test_a_slot_is_kept_for_the_farthest_twin():
    distinct = np.random.default_rng(0).integers(0, 3, (31, 300), np.int8)
    values = np.tile(distinct, (4, 1))
    values[np.arange(124), np.arange(124)] = -1
    assert np.array_equal(listed(values, distinct), from_tables(values, distinct))


@pytest.mark.parametrize(
    "sizes",
    [(2, 3), (64, 1, 65, 0, 128, 300), (12,) * 40, (4096, 2, 4097, 50), (9000, 33_000)],
    ids=lambda sizes: f"{len(sizes)} groups of {sum(sizes)}",
)
def test_lists_panels_and_tags_work_within_groups(sizes):
    group = np.random.default_rng(0).permutation(np.repeat(range(len(sizes)), sizes))
    kernel = in_groups(GenotypeKendall(), Groups(group, len(sizes)))
    left = linked(len(group), 300 if len(group) > 1000 else 600, 1, missing=0.001)
    right = left[-40:] if len(group) > 1000 else left[-300:]
    members = [group == g for g, size in enumerate(sizes) if size > 1]
    expected = sum(
        weight * from_tables(left[:, own], right[:, own])
        for weight, own in zip(kernel.terms.weights, members, strict=True)
    )
    for cutoff in (0, *np.unique(np.abs(expected))[[1, -1]], int(np.abs(expected).max() / 5)):
        tile = tile_of(left, right, cutoff, kernel)
        scores = support.handed_over(tile, len(left), cutoff, EXCLUDED)
        handed = scores != EXCLUDED
        assert np.array_equal(scores[handed], expected[handed])
        assert handed[np.abs(expected) >= cutoff].all()
