"""Short runs of the evidence on `--covariates` in docs/design/validation.md."""

import shutil
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from dpdask.compute.job import Job
from dpdask.inference.traits.fit import fit_scores, pay_to_fit
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import SeededNoise
from workflows.scans import adjusted, trait_scan
from workflows.validate.adjustment import (
    RealPeople,
    level_of,
    open_z,
    power_of,
    simulated,
    traits_of,
)

RUNS = 4


@pytest.fixture(scope="module")
def job():
    with Job() as job:
        yield job


@pytest.mark.parametrize(
    "name",
    [
        "constant covariates",
        "rare indicators",
        "dates",
        "wild outliers",
        "a 2% cluster",
        "a file sorted by ancestry",
        "X, with sex matched",
        "the same, with components by centre",
    ],
)
def test_the_level_holds_with_no_help_from_the_variance_factor(job, name):
    design = simulated(name, 4000, 30)
    found = level_of(job, design, 10, RUNS)
    assert found.false_runs <= 1
    assert found.factor < 1.5
    unadjusted = open_z(replace(design, covariates=design.covariates[:0]), traits_of(design, 1))
    assert np.abs(unadjusted).max() > 4


@pytest.mark.parametrize(("name", "far"), [("a 2% cluster", True), ("normal", False)])
def test_where_some_people_lie_far_out_the_fit_keeps_bands_that_it_checked(job, name, far):
    design = simulated(name, 8000, 10)
    scan = trait_scan(job, design.counts, *traits_of(design, 1))
    sums = adjusted(scan, design.covariates).covariates()
    paid = pay_to_fit(Budget(100, 0, noise := SeededNoise(0)), 8000, 13, 1)
    with mock.patch.object(sums, "gradient", wraps=sums.gradient) as asked:
        (weights,) = fit_scores(sums, 8000, 1, paid, noise).weights
    assert weights.any()
    assert any(np.array_equal(weights, call.args[-1]) for call in asked.call_args_list) == far


def test_the_variance_factor_saves_a_noisy_fit(job):
    design = simulated("normal", 4000, 30)
    design = replace(design, mean=3 * design.mean)
    allowed, bare = (level_of(job, design, 0.25, 12, factors=each) for each in (True, False))
    assert allowed.factor > 1.5
    assert allowed.false_runs <= 1 < bare.false_runs


def test_one_score_cannot_serve_opposite_slopes_in_other_peoples(job):
    design = simulated("opposite slopes, in other peoples", 4000, 30)
    assert level_of(job, design, 10, RUNS).false_runs == RUNS


def test_true_loci_keep_most_of_their_z(job):
    assert 0.75 < power_of(job, 20_000, False, 1) < 1


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_the_open_regression_is_plinks(job, real_data, tmp_path):
    (panel,) = real_data.glob("1000genomes/*.panel")
    people = RealPeople(job, real_data / "1000genomes/chr22_16.0-16.5Mb.vcf.gz", panel, tmp_path)
    traits = traits_of(design := people.design(3), 1)
    assert open_z(design, traits) == pytest.approx(people.glm_z(design, traits), abs=0.03)
