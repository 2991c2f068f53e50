"""Short runs of the workflows behind the figures on `--strata` and `--rare`."""

import math

import numpy as np
import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.inference.pairs.count_tables import NoisyTables
from workflows.validate import count_tables, groups, rare
from workflows.validate.cohorts import linked_counts
from workflows.validate.count_tables import Setting
from workflows.validate.coverage import Population, resample, tally, true_tau_and_r, with_missing

RNG = np.random.default_rng(0)
GROUPS = RNG.permutation(np.repeat([0, 1, 2], [600, 300, 100]))
FREQUENCIES = np.array([0.15, 0.5, 0.8])[GROUPS]
MIXED = np.vstack([linked_counts(RNG, FREQUENCIES, r) for r in (0.9, 0.5)]).T * 1.0


def test_the_truth_within_groups_is_that_of_two_people_drawn_from_one():
    pair, even = with_missing(MIXED[:90, :2], 0.1), np.arange(90) % 3
    (exact,) = dpdask.inspect(pair, strata=even).top
    tau, r = true_tau_and_r(*pair.T, even)
    assert (tau, r**2) == pytest.approx((exact.value * 29 / 30, exact.r2))


def test_people_are_resampled_within_their_groups():
    people = np.column_stack([GROUPS, np.arange(1000)])
    table, drawn = resample(Population(people, groups=GROUPS), 2000, np.random.default_rng(0))
    assert table[:, 0].tolist() == drawn.tolist() == GROUPS.tolist() * 2
    assert 800 < len(set(table[:, 1])) < 930


@pytest.mark.parametrize("measure", ["tau", "r2"])
def test_the_bounds_within_groups_hold_together(measure):
    population = Population(with_missing(MIXED, 0.05), placed=False, groups=GROUPS)
    with Job() as job:
        found = tally(job, population, 1000, 10, 40, measure)
    assert max(found.tau, found.r2) <= 5  # at a level of 5%, more has a chance of 1.4%
    assert found.informative >= 0.4  # two of the five pairs are linked


@pytest.mark.parametrize(
    "setting",
    [
        Setting((5000, 300, 32), math.sqrt(10), 0.5, 0.9, spread=0.1),
        Setting((100,) * 200, 10, 0.01, 0, spread=0.1),
        Setting((10,) * 50, 0.1, 0.1, 0.999, missing=0.2),
    ],
)
def test_the_tables_keep_their_level(setting):
    assert (count_tables.rejections(setting, 500, seed=0) <= [36, 7]).all()  # a chance of 1% each


def test_tables_that_forget_their_noise_lose_their_level(monkeypatch):
    monkeypatch.setattr(count_tables, "NoisyTables", lambda t, _, n: NoisyTables(t, 0.01, n))
    setting = Setting((250,) * 5, 10, 0.1, 0.9)
    assert (count_tables.rejections(setting, 200, seed=0)[:, 0] > 30).all()


def test_more_groups_of_the_same_people_widen_the_bound():
    one, five = (
        count_tables.median_bound(Setting(sizes, math.sqrt(10), 0.3, 0.9), runs=30)
        for sizes in ((1252,), (250,) * 5)
    )
    assert (one, five) == pytest.approx((0.71, 0.62), abs=0.03)


def test_each_method_keeps_its_level_at_a_tau_that_differs_between_groups():
    mixture = groups.shifted_normals((300, 150, 50), 2, (0.2, 0.6, 0.9))
    with Job() as job:
        assert groups.rejections(job, mixture, 100, 2, grouped=False).min() == 2
        assert groups.rejections(job, mixture, 100, 40, grouped=True).max() <= 5


def test_rare_finds_a_pair_at_one_percent_among_20_000_people(tmp_path):
    labels = rare.write_cohort(bed := tmp_path / "cohort.bed", 20_000, 60, (0.01,))
    for options in ({}, {"strata": labels}):
        assert rare.passes(bed, (0.01,), 2, rare=True, **options) == (1891, [2], 0)
