"""Short runs of the evidence on `associate` in docs/design/validation.md."""

import shutil

import numpy as np
import pytest

from dpdask.compute.job import Job
from dpdask.exact import TRAIT_UNIT
from workflows.scans import trait_scan
from workflows.validate import association
from workflows.validate.beside_plink import RealCohort
from workflows.validate.effects import associate_noise, coverages, lookup_noise


def exact_z(make, n, d):
    cohort = make(np.random.default_rng(0), n, d)
    with Job() as job:
        scan = trait_scan(job, cohort.counts, cohort.trait(), cohort.group)
        parts = scan.reduced(lambda _, __, t, v: t[0] / np.sqrt(v[0] * float(TRAIT_UNIT)))
        return np.concatenate(list(parts))


@pytest.mark.parametrize("make", ["x_within_sex", "failed_batch", "matched_pairs"])
def test_z_has_mean_0_and_variance_1_by_chance(make):
    z = exact_z(getattr(association, make), 600, 2000)
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=0.09)


def test_the_level_holds_on_x_within_sex_and_would_fail_pooled():
    cohort = association.x_within_sex(np.random.default_rng(0), 10_000, 10)
    with Job() as job:
        assert association.false_runs(job, cohort, 100, 20) <= 3
        assert association.false_runs(job, cohort._replace(group=None), 100, 5) == 5


def test_the_tail_with_noise_is_within_the_nominal_one_and_nears_it():
    assert association.tail_ratio(100_000, 10, 1000, 100, 5.45) < 1
    assert association.tail_ratio(200, 20, 20, 0.1, 1.96) < 1
    assert 0.9 < association.tail_ratio(100_000, 10_000, 10_000, 100, 1.96) < 1


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_it_agrees_with_plink_and_groups_remove_ancestry(real_data, tmp_path):
    (panel,) = real_data.glob("1000genomes/*.panel")
    cohort = RealCohort(real_data / "1000genomes/common_APOE_1Mb.vcf.gz", panel, tmp_path)
    z, effects = cohort.agreement(False, 3, 1)
    assert z.correlation > 0.95
    assert (z.slope, effects.slope) == pytest.approx((1, 1), abs=0.12)
    assert (cohort.ancestry_passes(None, 2), cohort.ancestry_passes("super_pop", 2)) == (2, 0)


@pytest.mark.parametrize(
    ("n", "cases", "frequency", "effect", "rho"),
    [
        (10_000, 500, 0.15, np.log(3.5), 1),
        (2500, 100, 0.15, np.log(8), 10),
        (2500, None, 0.01, 1, 10),
        (500, None, 0.5, 1.5, 1),
    ],
)
def test_intervals_cover_large_effects(n, cases, frequency, effect, rho):
    with Job() as job:
        (found,) = coverages(job, n, cases, frequency, effect, [associate_noise(rho)], 400)
    assert found.given > 0.5
    assert 0.9 < found.covered < 0.995


def test_a_lookups_errors_are_as_the_manual_says():
    with Job() as job:
        (found,) = coverages(job, 2504, None, 0.3, 0, [lookup_noise(1, 50)], 300)
    assert found.error * (0.42 * 2504) ** 0.5 == pytest.approx(1.4, abs=0.1)
    assert found.frequency_error == pytest.approx(0.01, abs=0.002)
    assert found.covered > 0.92


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_a_lookup_agrees_with_plink_by_either_allele_and_from_each_format(real_data, tmp_path):
    (panel,) = real_data.glob("1000genomes/*.panel")
    cohort = RealCohort(real_data / "1000genomes/common_APOE_1Mb.vcf.gz", panel, tmp_path, most=100)
    first, *others = cohort.lookups(False, 1e6, count=20)
    assert all(map(first.equals, others))
    assert first.beta.tolist() == pytest.approx(first.their_beta.tolist(), abs=0.05)
    assert first.effect_allele_frequency.tolist() == pytest.approx(
        first.their_frequency.tolist(), abs=1e-4
    )
