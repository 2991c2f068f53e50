"""Gaussian noise on a pair's statistic, its table of counts, and a jackknife matrix."""

import numpy as np

from dpdask.exact import Floats, Ints, Scoring
from dpdask.privacy.mechanisms import Noisy, gaussian_deviation
from dpdask.privacy.noise import Noise
from dpdask.privacy.pairs import sensitivity


def noisy_statistic(score: int, scoring: Scoring, rho: float, noise: Noise) -> Noisy:
    """Add noise to one U-statistic, or to the largest magnitude in a public or paid-for set."""
    deviation = gaussian_deviation(sensitivity.of_score(scoring), rho)
    (noisy,) = noise.gaussian(np.array([score]), deviation)
    return Noisy(scoring.value(noisy), scoring.value(deviation))


def noisy_counts(table: Ints, rho: float, noise: Noise) -> tuple[Floats, float]:
    """Add noise to counts of people. It also returns the deviation of each count's noise."""
    deviation = gaussian_deviation(sensitivity.OF_COUNTS, rho)
    return noise.gaussian(table.ravel() + 0.0, deviation).reshape(table.shape), deviation


def noisy_covariance(
    matrix: Floats, scoring: Scoring, rho: float, noise: Noise
) -> tuple[Floats, float]:
    """Add noise to a jackknife matrix, as the paper's Gausscov. It also returns the deviation."""
    deviation = gaussian_deviation(sensitivity.of_jackknife(scoring, len(matrix)), rho)
    upper = np.triu_indices(len(matrix))
    noisy = np.empty_like(matrix)
    noisy[upper] = noisy.T[upper] = noise.gaussian(matrix[upper], deviation)
    return noisy, deviation
