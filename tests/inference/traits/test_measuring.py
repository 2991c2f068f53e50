import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from dpdask.inference.traits.estimates import (
    allele_effect,
    allele_frequency,
    bennett_z,
    critical_z,
    effect_and_error,
    neg_log10_p,
)
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.io.data.matrices import from_array
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import SeededNoise
from tests.trait_support import genotypes, scan_of, with_traits
from workflows.scans import associate, look_up


class Watched(SeededNoise):
    def __init__(self):
        super().__init__(0)
        self.deviations, self.scales = [], []

    def _gaussian(self, values, deviation):
        self.deviations.append(deviation / 2**24)
        return super()._gaussian(values, deviation)

    def _noisy_max(self, scores, scale):
        self.scales.append(scale / 2**24)
        return super()._noisy_max(scores, scale)


def run(dataset, rho, k=1, noise=None, is_genotypes=True):
    question, scan = AssociateOptions(rho=rho, max_pairs=k), scan_of(dataset, window=100)
    release = associate(scan, question, noise or SeededNoise(0), genotypes=is_genotypes)
    return release.findings, release.privacy


def test_each_step_gets_its_share_and_its_noise():
    random, rho, k = np.random.default_rng(0), 0.5, 3
    cohort = with_traits(genotypes(random.integers(0, 3, (40, 50))), random.normal(size=(2, 50)))
    found, privacy = run(cohort, rho, k, noise := Watched())
    assert [step.rho / rho for step in privacy.steps] == [1 / 2, 3 / 8, 1 / 16, 1 / 16]
    sigma, others = 4 / math.sqrt(2 * 3 * rho / (8 * k)), 1 / math.sqrt(2 * rho / (16 * k))
    assert noise.deviations == pytest.approx([sigma, 4 * others, *[20**0.5 * others] * 2])
    sensitivity = 4 + stats.norm.isf(0.05 / 160) * (math.sqrt(sigma**2 + 4) - sigma)
    assert max(noise.scales) == pytest.approx(2 * sensitivity / math.sqrt(2 * rho / k))
    assert len(found) == k
    assert (order := [(int(each.variant), each.trait) for each in found]) == sorted(order)


def test_a_table_has_no_effect_and_gives_that_share_to_the_statistic():
    table = np.random.default_rng(0).normal(size=(200, 4))
    cohort = with_traits(from_array(table), -table[:, 2])
    (found,), privacy = run(cohort, 1e6, is_genotypes=False)
    assert (found.variant, found.beta, found.reject) == ("2", None, True)
    assert found.tau == pytest.approx(-1, abs=1e-3)
    assert [step.rho / 1e6 for step in privacy.steps] == [1 / 2, 7 / 16, 1 / 16]


@pytest.mark.parametrize(("effect", "binary"), [(0.1, False), (-0.5, False), (1.099, True)])
def test_effects_come_back_within_groups_and_with_missing_values(effect, binary):
    random, n = np.random.default_rng(2), 50_000
    group = random.integers(0, 3, n)
    counts = random.binomial(2, 0.1 + 0.2 * group)
    mean = effect * counts - group
    trait = random.random(n) < special.expit(mean) if binary else np.exp(random.normal(mean))
    trait = np.where(random.random(n) < 0.1, np.nan, trait)
    counts[random.random(n) < 0.1] = -1
    (found,), _ = run(with_traits(genotypes([counts]), trait, group, binary), 1)
    assert found.reject
    assert found.beta == pytest.approx(effect, abs=3 * found.standard_error)
    assert found.standard_error < 0.03


def test_no_effect_is_given_where_nearly_every_comparison_agrees():
    assert np.isnan(allele_effect(99, 80, 20, False))
    assert np.isnan(allele_effect(1, -5, -5, True))
    assert allele_effect(-50, 100, -30, True) == pytest.approx(-2 * math.atanh(0.5))
    assert allele_effect(98.9, 100, 0, False) == pytest.approx(2**0.5 * stats.norm.ppf(0.9945))


def test_bennetts_z_is_the_usual_one_in_a_large_sample_and_smaller_in_a_sparse_one():
    assert bennett_z(Noisy(-5e4, 0), Noisy(1e8, 0)) == pytest.approx(-5, rel=1e-3)
    assert bennett_z(Noisy(1e-6, 6), Noisy(44, 10)) == pytest.approx(1e-7)
    assert bennett_z(Noisy(20, 1), Noisy(-9, 2)) == pytest.approx(
        math.sqrt((41 * math.log(41) - 40) / 2)
    )


@pytest.mark.parametrize(("carriers", "cases"), [(1, 20), (10, 100), (300, 50), (2500, 2500)])
def test_the_exact_tail_for_a_binary_trait_is_within_the_nominal_one(carriers, cases):
    n, shared = 5000, np.arange(min(carriers, cases) + 1)
    chances = stats.hypergeom.pmf(shared, n, cases, carriers)
    statistic = 2 * (n * shared - carriers * cases) / (n - 1)
    variance = chances @ statistic**2
    z = np.array([bennett_z(Noisy(each, 0), Noisy(variance, 0)) for each in statistic])
    for critical in (3.5, 5.45):
        assert chances[np.abs(z) > critical].sum() <= 1.05 * 2 * stats.norm.sf(critical)


def test_p_values_do_not_underflow():
    assert neg_log10_p(0) == 0
    assert neg_log10_p(-1.959964) == pytest.approx(-math.log10(0.05))
    assert neg_log10_p(100) == pytest.approx(
        (5000 + math.log(100 * (math.pi / 2) ** 0.5)) / math.log(10)
    )
    assert 10 ** -neg_log10_p(critical_z(0.05, 10**6)) == pytest.approx(5e-8)


def effect_of(statistic, apart, two_apart, blur, binary=True):
    sums = Noisy(statistic, 3), Noisy(400, 9), Noisy(apart, blur), Noisy(two_apart, blur)
    return effect_and_error(*sums, binary)


@pytest.mark.parametrize(
    ("binary", "link"),
    [(True, lambda b: math.tanh(b / 2)), (False, lambda b: 2 * stats.norm.cdf(b / 2**0.5) - 1)],
)
def test_the_error_has_every_noise_over_the_slope(binary, link):
    def expected(b):
        return 1400 * link(b) + 300 * link(2 * b)

    effect, error = effect_of(-expected(0.6), 2000, 300, 70, binary)
    spread = 409 + 9 + 70**2 * (link(0.6) ** 2 + (link(1.2) - 2 * link(0.6)) ** 2)
    slope = (expected(0.6001) - expected(0.5999)) / 0.0002
    assert (effect, error) == pytest.approx((-0.6, spread**0.5 / slope))


def test_no_effect_is_given_where_the_comparisons_are_lost_in_noise():
    assert np.isnan([effect_of(10, 350, 0, 70), effect_of(10, -40, 5, 70)]).all()
    assert effect_of(10, 351, -90, 70) == effect_of(10, 351, 0, 70)
    assert effect_of(10, 400, 900, 70) == effect_of(10, 400, 200, 70)


def test_a_lookup_gives_each_sum_its_noise_and_each_group_the_same():
    random, rho, k = np.random.default_rng(0), 0.5, 6
    counts, traits = random.integers(0, 3, (3, 50)), random.integers(0, 2, (2, 50))
    cohort = with_traits(genotypes(counts), traits, np.arange(50) % 2)
    cohort = replace(cohort, traits=replace(cohort.traits, binary=(False, True)))
    look_up(scan_of(cohort), LookupOptions(rho=rho, each_group=True), noise := Watched())
    sums = [(4, 5 / 8 / k), (4, 1 / 16 / k), *[(20**0.5, 3 / 16 / k)] * 2]
    counted = [(1, 1 / 128), (2**0.5, 1 / 128), *[(8**0.5, 7 / 64 / k)] * 2]
    expected = [each / math.sqrt(2 * share * rho) for each, share in sums + counted]
    assert noise.deviations == pytest.approx(2 * expected, rel=1e-6)


def test_a_frequency_is_the_other_alleles_where_the_side_is_positive_and_none_where_rare():
    minor, side = np.array([40, 40, 29, 300]), np.array([-20, 20, -14, 3])
    found = allele_frequency(Noisy(minor, 5), Noisy(side, 5), 200)
    np.testing.assert_allclose(found, [0.1, 0.9, np.nan, 0.5])
