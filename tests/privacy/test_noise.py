"""OpenDP cannot be seeded, so its tests allow a false alarm of under one in a billion."""

import math

import numpy as np
import pytest
from scipy import special, stats

import dpdask
from dpdask.exact import Scoring
from dpdask.privacy.mechanisms import gaussian_deviation, gumbel_scale
from dpdask.privacy.noise import SecureNoise, SeededNoise, epsilon_of
from dpdask.privacy.pairs import mechanisms, sensitivity

ALARM = 1e-9
SCALE = Scoring(n=100, order=2, bound=1.0, denominator=4950)


@pytest.fixture(params=["secure", "seeded"])
def noise(request):
    return SecureNoise() if request.param == "secure" else SeededNoise(0)


def assert_deviation(errors, claimed):
    def fits(deviation):
        total = np.sum((np.asarray(errors) / deviation) ** 2)
        return ALARM < stats.chi2.cdf(total, len(errors)) < 1 - ALARM

    assert fits(claimed)
    assert not fits(0.7 * claimed)
    assert not fits(1.3 * claimed)
    assert stats.kstest(np.asarray(errors) / claimed, "norm").pvalue > ALARM


def test_the_statistics_noise(noise):
    draws = [mechanisms.noisy_statistic(2475, SCALE, 0.5, noise) for _ in range(2000)]
    assert draws[0].deviation == pytest.approx(4 / 100)
    assert_deviation([draw.value - 0.5 for draw in draws], 4 / 100)


def test_the_covariances_noise(noise):
    noisy, _ = mechanisms.noisy_covariance(np.eye(70), SCALE, 2.0, noise)
    assert (noisy == noisy.T).all()
    errors = (noisy - np.eye(70))[np.triu_indices(70)]
    assert_deviation(errors, sensitivity.of_jackknife(SCALE, 70) / 2)


def test_noise_on_scores_beyond_32_bits(noise):
    assert_deviation(noise.gaussian(np.full(2000, 2**40), 8.0) - 2**40, 8.0)


@pytest.mark.parametrize("deviation", [0.25, 2.0**24, 2.0**70])
def test_noise_on_whole_numbers(noise, deviation):
    assert_deviation(noise.whole_gaussian(np.full(1500, 2**40), deviation) - 2**40, deviation)


def test_the_noisy_max_has_the_gumbel_law(noise):
    scores = np.array([0.0, 3.0, 6.0, 9.0]) - 20
    counts = np.bincount([noise.noisy_max(scores, 3.0) for _ in range(7000)])

    def fit(scale):
        return stats.chisquare(counts, 7000 * special.softmax(scores / scale)).pvalue

    assert fit(3.0) > ALARM
    assert max(fit(0.7 * 3.0), fit(1.3 * 3.0)) < 1e-6


def test_nan_is_refused_not_read_as_zero(noise):
    with pytest.raises(ValueError, match="not finite"):
        noise.gaussian(np.array([np.nan]), 1.0)


@pytest.mark.parametrize("rho", [1e-3, 1 / 6, 1, 25])
def test_opendp_prices_our_scales_at_rho(rho):
    import opendp.prelude as dp

    dp.enable_features("contrib")
    domain = dp.vector_domain(dp.atom_domain(T=float, nan=False))
    gaussian = dp.m.make_gaussian(domain, dp.l2_distance(T=float), gaussian_deviation(7, rho))
    choice = dp.m.make_noisy_max(
        domain,
        dp.linf_distance(T=float),
        dp.zero_concentrated_divergence(),
        gumbel_scale(7, rho),
    )
    for mechanism in (gaussian, choice):
        assert 0.999999 * rho < mechanism.map(7.0) <= rho


def test_epsilon():
    assert epsilon_of(1.0, 1e-6) == pytest.approx(7.77, abs=0.005)
    for rho in (1e-12, 1e4, 1e12):
        for delta in (1e-300, 0.999):
            assert 0 <= epsilon_of(rho, delta) <= rho + 2 * math.sqrt(-rho * math.log(delta))


@pytest.mark.parametrize(
    ("n", "sigma", "printed"),
    [(250, 0.1, "24.21838"), (250, 0.01, "449.5438"), (1000, 0.1, "8.012233")],
)
def test_the_papers_sparse_vector_bounds(n, sigma, printed):
    p = math.comb(n, 2)
    epsilon = dpdask.sparse_vector_epsilon(
        sensitivity=8 / n,
        n_queries=p,
        cutoff=math.ceil(math.log(p)),
        threshold_sigma=sigma,
        query_sigma=sigma,
        delta=1 / n,
    )
    assert f"{epsilon:.7g}" == printed


def test_the_sparse_vector_stops_at_its_cutoff_and_draws_its_threshold_once():
    options = {"threshold": 5, "threshold_sigma": 0.01, "query_sigma": 0.01}
    assert dpdask.sparse_vector([0, 9, 1, 9, 9], cutoff=2, **options) == [False, True, False, True]
    options = {"threshold": 0, "threshold_sigma": 1, "query_sigma": 1e-9, "cutoff": 9}
    runs = {tuple(dpdask.sparse_vector([0] * 5, seed=seed, **options)) for seed in range(20)}
    assert runs == {(True,) * 5, (False,) * 5}
