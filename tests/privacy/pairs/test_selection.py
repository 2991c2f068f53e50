import math
from collections import Counter
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from dpdask.exact import Scoring
from dpdask.privacy.budget import Budget, Mechanism, Part
from dpdask.privacy.noise import SecureNoise, SeededNoise
from dpdask.privacy.pairs import signed_choice
from dpdask.privacy.pairs.extremal_set import Regulariser, choose_gap, is_stable
from tests import support
from tests.privacy.laws import assert_favour

SCALE = Scoring(n=41, order=2, bound=1.0, denominator=820)
T, FLOOR = 160, 20


@pytest.mark.parametrize("regulariser", ["uniform", "linear", "harmonic"])
@pytest.mark.parametrize("source", [SecureNoise, lambda: SeededNoise(1)], ids=["OpenDP", "seeded"])
def test_gap_choices_follow_the_exponential_mechanism_on_all_gaps(regulariser, source):
    gaps = np.random.default_rng(0).integers(0, FLOOR + 1, 30)
    gaps[[0, 4, 5, 17, 29]] = 60, 150, 21, 260, 190
    ranks, rho, runs = np.arange(1, 31), 2.0, 5000 if regulariser == "harmonic" else 3000
    wide = np.flatnonzero(gaps > FLOOR)
    noise, preference = source(), Regulariser(regulariser, 0.1 * (regulariser == "linear"))
    chosen = Counter(
        choose_gap(ranks[wide], gaps[wide], 30, SCALE, rho, preference, noise) for _ in range(runs)
    )

    def law(scale):
        bonus = {"uniform": 0, "linear": 82 * (1 - ranks / 30), "harmonic": -scale * np.log(ranks)}
        chances = special.softmax((np.maximum(gaps, FLOOR) + bonus[regulariser]) / scale)[wide]
        return {**dict(enumerate(chances)), None: 1 - chances.sum()}

    scale = 2 * T / math.sqrt(8 * rho)
    right = law(scale)
    expected = [runs * chance for chance in right.values()]
    assert stats.chisquare([chosen[each] for each in right], expected).pvalue > 1e-9
    for stretch in (0.7, 1.3):
        assert_favour(chosen, right, law(stretch * scale))


@pytest.mark.parametrize("name", ["uniform", "linear", "harmonic"])
@pytest.mark.parametrize(("first", "length"), [(1, 1), (3, 5000), (999_999, 1), (10**12, 3)])
def test_closed_forms_equal_the_summed_weights(name, first, length):
    regulariser, slope = Regulariser(name), 1e-3 * (name == "linear")
    direct = special.logsumexp(regulariser.log_weights(first + np.arange(length), slope))
    closed = regulariser.log_sums(np.array([first]), np.array([length]), slope)
    assert closed[0] == pytest.approx(direct, rel=1e-9, abs=1e-8)


def passes(gap, delta, runs=4000):
    noise = SeededNoise(gap)
    return sum(is_stable(gap, SCALE, 1 / 6, delta, noise) for _ in range(runs))


def test_a_gap_at_or_under_t_never_passes():
    assert passes(T, 0.9) == passes(T - 1, 0.9) == 0
    assert passes(T + 1, 0.9) > 2000


def test_a_gap_of_2t_passes_with_probability_delta():
    assert stats.binomtest(passes(2 * T, 0.05), 4000, 0.05).pvalue > 0.001


def test_the_stability_tests_noise():
    deviation = T * math.sqrt(3)
    count = passes(2 * T + round(deviation), 0.5)

    def fit(factor):
        return stats.binomtest(count, 4000, stats.norm.cdf(1 / factor)).pvalue

    assert fit(1) > 0.001
    assert max(fit(0.7), fit(1.3)) < 1e-6


@pytest.mark.parametrize(
    ("margin", "log_trials"), [*((margin, None) for margin in [10.0, -1.5]), (10, 0.2), (10, 3)]
)
def test_signed_choices_follow_the_exponential_mechanism(monkeypatch, margin, log_trials):
    """With a negative margin the stand-in wins often, so its uniform draw is tested too."""
    monkeypatch.setattr(signed_choice, "FLOOR_MARGIN", margin)
    if log_trials:  # by rejection: with some candidates above the cap, and with none
        monkeypatch.setattr(signed_choice, "MANY_CANDIDATES", 1)
        monkeypatch.setattr(signed_choice, "LOG_TRIALS", log_trials)
    table = support.with_strong_pairs(12, 4, strong=[(1, 3)])
    scan, noise, rho, runs = support.scan_of(table, block=2), SeededNoise(0), 0.5, 5000
    for name in ("maximum", "bucket_weights", "bucket_members", "key"):
        setattr(scan, name, cache(getattr(scan, name)))
    score_of = cache(lambda key, scores=scan.scores: scores(np.array([key])))
    scan.scores = lambda keys: score_of(keys[0])
    chosen = Counter(signed_choice.choose_signed(scan, rho, noise) for _ in range(runs))

    i, j = np.triu_indices(4, 1)
    choices = [(key, sign) for sign in (1, -1) for key in 4 * i + j]
    scores = np.outer([1, -1], support.kendall_scores(table)[i, j]).ravel()

    def fit(scale):
        floored = np.maximum(scores, scores.max() - scale * (math.log(12) + margin))
        law = special.softmax(floored / scale)
        return stats.chisquare([chosen[choice] for choice in choices], runs * law).pvalue

    scale = 2 * 22 / math.sqrt(8 * rho)
    assert fit(scale) > 0.001
    if margin > 0:  # otherwise nearly all are floored, and the law hardly depends on the scale
        assert max(fit(0.7 * scale), fit(1.3 * scale)) < 1e-6


def test_a_budget_refuses_to_overspend():
    budget = Budget(0.1, 1e-6, SeededNoise(0))
    budget.spend("a", Fraction(1, 3), Mechanism.STABILITY)
    with pytest.raises(RuntimeError):
        budget.spend("b", Fraction(1, 3), Mechanism.STABILITY)
    budget.spend("c", Fraction(2, 3), Mechanism.GAUSSIAN, Part.FIRST_HALF)
    budget.spend("d", Fraction(2, 3), Mechanism.GAUSSIAN, Part.SECOND_HALF)
    with pytest.raises(RuntimeError, match="overspend"):  # another split's part overlaps both
        budget.spend("e", Fraction(1, 1000), Mechanism.GAUSSIAN, Part.FIRST)
    with pytest.raises(ValueError, match="third part"):
        budget.spend("e", Fraction(1, 1000), Mechanism.GAUSSIAN, "third part")
    with pytest.raises(RuntimeError):
        budget.spend("e", Fraction(1, 1000), Mechanism.GAUSSIAN)
    assert [step.name for step in budget.statement().steps] == ["a", "c", "d"]
