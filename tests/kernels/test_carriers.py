import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpdask.kernels import carrier_tiles, carriers
from dpdask.kernels.base import STRIP
from dpdask.kernels.carrier_tiles import CarrierTile
from dpdask.kernels.genotype import GenotypeKendall
from tests import support
from tests.support import from_tables, linked


def listed(left, right, cutoff=0):
    """The scores that the carrier lists hand over, and −1 in the rows that they leave out."""
    tile = CarrierTile(*map(GenotypeKendall().prepare, (left, right)))
    return support.handed_over(tile, len(left), cutoff, -1)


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


@pytest.mark.parametrize("n", [300, 7680, 7681, 16_000])
def test_groups_bands_panels_and_runs_join_up_at_any_level(n, monkeypatch):
    monkeypatch.setattr(carrier_tiles, "_BAND_CALLS", 1100 * n)
    values = linked(n, 800 if n < 1000 else 300, n, missing=0.001)
    left, right = values, values[-270:]
    expected = from_tables(left, right)
    assert np.array_equal(listed(left, right), expected)
    cutoff = np.sort(np.abs(expected[:, :STRIP]).max(axis=1))[-50]
    reaches = np.abs(expected[:, :STRIP]).max(axis=1, keepdims=True) >= cutoff
    found = listed(left, right[:STRIP], int(cutoff))
    assert np.array_equal(found, np.where(reaches, expected[:, :STRIP], -1))


@pytest.mark.parametrize("count", [*range(7, 10), *range(119, 130), *range(247, 258), 496, 2000])
@pytest.mark.parametrize("call", [0, 1, 2])
def test_no_sum_carries_over_when_every_row_is_full(count, call):
    left = np.full((3, 4100), call, np.int8)
    left[0, :count] = (call + 1) % 3
    left[1, :count] = left[1, -count:] = -1
    left[2, count // 2 : count // 2 + count] = (call + 1) % 3
    right = np.stack([np.ones(4100, np.int8), *left, (np.arange(4100) < 2050).astype(np.int8)])
    assert np.array_equal(listed(left, right), from_tables(left, right))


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
    planes = carriers.in_runs(GenotypeKendall().prepare(values))
    lists = carriers.list_carriers(planes, planes[:, :1] | planes[:, 1:2])
    assert np.diff(lists.bounds[::2]).tolist()[2:] == [0, 0, 0, carriers.BATCH]
