import dataclasses
import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dpdask
from dpdask.analysis.kinds.table import read_release
from dpdask.exact import Scoring
from dpdask.inference.pairs import pvalues
from dpdask.inference.pairs.relevance_options import METHODS
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import SeededNoise
from tests import support

STRONG = support.with_strong_pairs(strong=[(1, 4), (6, 0)])
NOISE = support.with_strong_pairs(strong=[])
SCALE = Scoring(n=250, order=2, bound=1.0, denominator=31125)


def release(data=STRONG, **options):
    return dpdask.relevance_test(data, **{"threshold": 0.3, "rho": 1, "seed": 0, **options})


@pytest.mark.parametrize(
    ("data", "options", "branch", "shares"),
    [
        (STRONG, {}, "gap", [1 / 6, 1 / 6, 1 / 3, 1 / 3]),
        (STRONG, {"budget_shares": "2,1,5"}, "gap", [1 / 8, 1 / 8, 1 / 8, 5 / 8]),
        (NOISE, {}, "gumbel", [1 / 6, 1 / 6, 2 / 3]),
        (NOISE, {"fallback": "hoeffding"}, "hoeffding", [1 / 6, 1 / 6, 2 / 3]),
        (STRONG[:, [1, 4]], {}, "hoeffding", [1 / 6, 1 / 6, 2 / 3]),
        (STRONG, {"method": "gumbel"}, "gumbel", [1]),
        (STRONG, {"method": "hoeffding"}, "hoeffding", [1]),
        (STRONG, {"method": "bootstrap"}, "bootstrap", [1 / 2, 1 / 2]),
        (STRONG, {"method": "split"}, "split", [1, 3 / 4, 1 / 4]),
    ],
)
def test_each_branch_spends_its_shares_and_no_more(data, options, branch, shares):
    result = release(data, rho=0.7, **options)
    steps = result.privacy.steps
    assert result.branch == branch
    assert result.reject == (data is not NOISE)
    assert [step.rho / 0.7 for step in steps] == pytest.approx(shares)
    for half in ("first half", "second half"):
        assert sum(Fraction(step.rho) for step in steps if step.people in ("all", half)) <= 0.7
    spent = 1e-6 if result.method == "gap" else 0
    assert sum(step.delta for step in steps) == result.privacy.delta == spent
    assert result.privacy.epsilon_delta == 1e-6 + spent


def test_the_noise_drawn_is_the_noise_paid_for(monkeypatch):
    scales = []
    for name in ("_gaussian", "_noisy_max"):
        draw = getattr(SeededNoise, name)
        monkeypatch.setattr(SeededNoise, name, lambda *a, d=draw: scales.append(a[2]) or d(*a))
    release(rho=3)
    s, jackknife = 2 * 399, 32 / 400 * math.sqrt(3)
    assert scales == pytest.approx([2 * s, 2 * s, jackknife / 2**0.5, s / 2**0.5], rel=0.01)


def test_pairs_and_names_are_in_input_order_and_the_covariance_is_theirs():
    table = STRONG * [1, 1, 1, 1, -1, 1, 1, 1]
    result = release(table, rho=1e9)
    assert result.pairs == (("0", "6"), ("1", "4"))
    signs = support.sign(table[:, None] - table[None])
    means = np.abs(
        [(signs[:, :, a] * signs[:, :, b]).sum(axis=1) / 399 for a, b in [(0, 6), (1, 4)]]
    )
    np.testing.assert_allclose(result.covariance, 4 * np.cov(means), atol=2e-3)
    assert result.statistic == pytest.approx(means.mean(axis=1).max(), abs=1e-5)


def test_a_dense_signal_is_subsampled_and_only_released_pairs_are_tested():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(500, 30)) + 2 * rng.normal(size=(500, 1)) * (np.arange(30) < 20)
    scores = support.kendall_scores(table) / math.comb(500, 2)
    result = release(table, rho=1e9)
    pairs = [(int(a), int(b)) for a, b in result.pairs]
    assert len(set(pairs)) == math.ceil(math.log(435))
    assert pairs == sorted(pairs)
    assert max(map(max, pairs)) < 20
    assert result.statistic == pytest.approx(max(scores[pair] for pair in pairs), abs=1e-5)
    assert result.statistic < np.triu(scores, 1).max() - 1e-3


@given(
    method=st.sampled_from(METHODS),
    threshold=st.floats(0, 0.999),
    rho=st.sampled_from([1e-12, 0.01, 1, 1e12]),
    alpha=st.sampled_from([0.01, 0.05, 0.9]),
    n=st.sampled_from([6, 400]),
    seed=st.integers(0, 99),
)
def test_the_decision_the_pvalue_and_the_bound_agree(method, threshold, rho, alpha, n, seed):
    options = {"method": method, "rho": rho, "alpha": alpha, "seed": seed}
    result = release(STRONG[:n], threshold=threshold, **options)
    assert result.reject == (result.pvalue <= alpha) == (threshold < result.lower_bound)
    curve = [point.pvalue for point in result.pvalue_curve]
    assert curve == sorted(curve)
    for point in result.pvalue_curve[:-1]:
        assert (point.pvalue <= alpha) == (point.threshold < result.lower_bound)
    other = release(STRONG[:n], threshold=0.123, **options)
    assert other.lower_bound == pytest.approx(result.lower_bound, abs=1e-6)


@pytest.mark.parametrize("deviation", [1e-9, 0.01, 0.1])
def test_the_gumbel_tail_includes_the_noise(deviation):
    rng, p = np.random.default_rng(0), 253
    a = math.sqrt(2 * math.log(p))
    b = a - (math.log(math.log(p)) + math.log(4 * math.pi)) / (2 * a)
    errors = (b + math.sqrt(1 - 0.45**2) * rng.gumbel(size=10**6) / a) / math.sqrt(250)
    critical = 0.5 + np.quantile(errors + rng.normal(0, deviation, 10**6), 0.95)
    law = pvalues.gumbel(Noisy(critical, deviation), SCALE, p, gamma=0.05)
    assert law(np.array([0.5]))[0] == pytest.approx(0.05, abs=0.001)


def test_the_hoeffding_bound_includes_the_noise():
    law = pvalues.hoeffding(Noisy(0.9, 0.03), SCALE, 10)
    margin = math.sqrt(2 * math.log(2 * 10 / 0.05) * (1 / 125 + 0.03**2))
    assert pvalues.decide(law, 0.5, 0.05, 1.0).lower_bound == pytest.approx(0.9 - margin)


def test_the_bootstrap_is_two_sided_and_drops_negative_eigenvalues():
    law = pvalues.bootstrap(
        Noisy(0.5, 0), np.diag([4.0, -9.0]), 100, 0.001, np.random.default_rng(0)
    )
    assert law(np.array([0.5 - 0.2 * 1.96]))[0] == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize(("variance", "used"), [(0.3, 0.428 + 8 / 250), (-1, 0), (5, 1.5)])
def test_the_split_variance_is_padded_and_clipped(variance, used):
    law = pvalues.normal(Noisy(0.6, 0.02), Noisy(variance, 0.1), SCALE)
    assert law(np.array([0.5]))[0] == pytest.approx(stats.norm.sf(0.1 / (used / 250 + 4e-4) ** 0.5))


def test_split_finds_a_negative_pair_and_tests_it_on_the_other_half():
    table = support.with_strong_pairs(401) * [1, -1, 1, 1, 1, 1, 1, 1]
    result = release(table, method="split", rho=1e9)
    second = SeededNoise(0).chance.permutation(401)[200:]
    assert result.pairs == (("1", "4"),)
    expected = -support.kendall_scores(table[second])[1, 4] / math.comb(201, 2)
    assert result.statistic == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("columns", "options", "pairs", "subsampled"),
    [
        (slice(None), {}, 2, False),
        (slice(None), {"max_pairs": 1}, 1, True),
        (slice(None), {"threshold": 0.79}, 0, False),  # the gap down to the threshold is narrow
        ([1, 4], {}, 1, False),  # every pair is above it
    ],
)
def test_locate(columns, options, pairs, subsampled):
    found = dpdask.locate(STRONG[:, columns], **{"threshold": 0.4, "rho": 1, "seed": 0, **options})
    assert (len(found.pairs), found.found, found.subsampled) == (pairs, pairs > 0, subsampled)
    assert set(found.pairs) <= {("0", "6"), ("1", "4"), ("0", "1")}
    assert sum(step.rho for step in found.privacy.steps) == 1
    assert read_release(found.to_json(), "it") == found


def test_a_release_is_frozen_and_survives_json_and_pickle():
    result = release(seed=None)
    assert result.privacy.private
    assert not release().privacy.private
    assert result.statistic != release(seed=None).statistic
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.reject = False
    with pytest.raises(TypeError):
        result.options["rho"] = 2
    assert json.loads(result.to_json()) == result.to_dict()
    assert read_release(result.to_json(), "it") == result == pickle.loads(pickle.dumps(result))


def test_a_release_holds_these_fields_and_no_others():
    assert set(release().to_dict()) == {
        *("format_version", "method", "branch", "threshold", "alpha", "reject", "statistic"),
        *("pvalue", "lower_bound", "pvalue_curve", "pairs", "covariance", "n_samples"),
        *("n_features", "n_pairs", "options", "assumed_public", "assumptions", "privacy"),
        *("software", "privacy_unit", "disclosure", "ledger"),
    }


def test_chance_gaps_among_equal_statistics_do_not_break_the_level(monkeypatch):
    def rejections():
        rng, total = np.random.default_rng(0), 0
        options = {"order": 1, "bound": 1, "size": 20, "threshold": 0.1, "rho": 50}
        for seed in range(120):
            table = np.where(rng.random((8000, 20)) < 0.55, 1.0, -1.0)  # every mean is 0.1
            total += dpdask.relevance_test_vector(
                table, lambda rows, k: rows[:, 0, k], seed=seed, **options
            ).reject
        return total

    assert rejections() <= 0.05 * 120 + 4
    monkeypatch.setattr("dpdask.inference.pairs.methods.chance_gap", lambda *_: 0)
    assert rejections() > 0.15 * 120
