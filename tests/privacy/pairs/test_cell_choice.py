import numpy as np
import pytest
from scipy import special, stats

from dpdask.privacy.mechanisms import noisy_choice
from dpdask.privacy.noise import SecureNoise, SeededNoise
from dpdask.privacy.pairs import cell_choice
from dpdask.scan.pairs.cells import WindowCells
from tests.privacy.laws import assert_favour
from workflows.validate import law


@pytest.mark.parametrize("case", law.CASES)
def test_draws_follow_the_exact_law_and_not_one_with_another_scale(case):
    right, wrong = law.fits(law.CASES[case](), SeededNoise(0), 1500)
    assert right > 0.01
    assert wrong < 1e-6


def test_opendp_draws_follow_the_exact_law_and_not_one_with_another_scale():
    case = law.genotypes_in_windows()
    counts, right = law.drawn(case, SecureNoise(), 1850), law.exact_law(case)
    assert law.fit(counts, right, right, 25) > 1e-9
    for stretches in ((0.7, 1), (1.3, 1), (1, 0.7), (1, 1.3)):
        assert_favour(counts, right, law.exact_law(case, *stretches))


def test_the_cases_reach_the_stand_in_and_the_long_vector_path(monkeypatch):
    seen = []

    def watched(scores, scale, noise):
        seen.append((len(scores), special.softmax(scores / scale)[-1]))
        return noisy_choice(scores, scale, noise)

    monkeypatch.setattr(cell_choice, "noisy_choice", watched)
    for case in (law.genotypes_in_windows(), law.many_pairs()):
        law.drawn(case, SeededNoise(0), 1)
    (_, stand_in), _, (length, _), _ = seen
    assert stand_in > 0.1
    assert 128 < length < 190


def test_the_check_notices_neighbours_that_stay(monkeypatch):
    monkeypatch.setattr(WindowCells, "around", lambda cells, key: np.array([key]))
    assert law.fits(law.genotypes_in_windows(), SeededNoise(0), 100)[0] == 0


@pytest.mark.parametrize("source", [SecureNoise, lambda: SeededNoise(1)])
def test_a_choice_among_runs_of_runs_is_one_draw(source):
    scores, noise = np.full(64 * 64 + 3, -1e4), source()
    likely = [0, 1, 70, 4000, 4097, 4098]  # in one run, in others, and past the first 64 runs
    scores[likely] = 0, 40, 10, 30, 0, 45
    drawn = [noisy_choice(scores, 10.0, noise) for _ in range(500)]
    counts = [drawn.count(index) for index in likely]
    assert stats.chisquare(counts, 500 * special.softmax(scores[likely] / 10)).pvalue > 1e-7
