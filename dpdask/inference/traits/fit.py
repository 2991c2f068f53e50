"""The private fit of each trait's risk score. docs/design/method.md explains its steps.

Each sum gets its noise as it arrives. All else is computed from noisy and public numbers.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dpdask.exact import MOST_SIZE, STEP_UNIT, CovariateStatistics, Floats, RiskScores
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.mechanisms import gaussian_deviation
from dpdask.privacy.noise import Noise
from dpdask.privacy.traits import sensitivity

REACH = 8
_WHITENINGS, _ROUNDS, _GROWTH = 3, 12, 1.5
_UNITS, _WHITENING, _PAIRS, _SCORES = (Fraction(percent, 100) for percent in (10, 24, 1, 65))
_PEOPLE_A_WEIGHT = 400  # the nρ that the fit takes for each covariate and trait, within its limits
_LEAST_PERCENT, _MOST_PERCENT = 20, 50
_SPREAD = 1.6  # the variance of a whitened step along each axis
_LEAST_FLOOR = 1e-3  # of an eigenvalue, for each pair. Under it, rounding would be magnified.
_MOST_EXPLAINED, _LONGEST_MOVE = 0.8, 0.6
_FAR_SIZES = 2  # a difference is far if its size is so many above the commonest


class FitNoise(NamedTuple):
    """The deviation of the noise on each of the fit's sums, in that sum's units."""

    differences: float = 0
    products: float = 0
    pairs: float = 0
    gradients: Sequence[float] = (0,) * _ROUNDS

    def eigenvalue_floor(self, n_covariates: int) -> float:
        """About the largest eigenvalue that the noise on the products has by itself."""
        return _product_unit(n_covariates) * self.products * math.sqrt(2 * n_covariates)


def fit_share(n: int, rho: float, n_covariates: int, n_traits: int) -> Fraction:
    """The share of ρ that the fit takes, in whole percent."""
    percent = round(100 * _PEOPLE_A_WEIGHT * n_covariates * n_traits / (n * rho))
    return Fraction(min(max(percent, _LEAST_PERCENT), _MOST_PERCENT), 100)


def pay_to_fit(budget: Budget, n: int, n_covariates: int, n_traits: int) -> FitNoise:
    """Spend the fit's share of the budget, for n people."""
    share = fit_share(n, budget.rho, n_covariates, n_traits)

    def rho(name: str, part: Fraction) -> float:
        return budget.spend(f"fit: {name}", share * part, Mechanism.GAUSSIAN)

    units, whitening = rho("units", _UNITS), rho("whitening", _WHITENING) / _WHITENINGS
    pairs, scores = rho("pairs", _PAIRS) / n_traits, rho("risk scores", _SCORES) / n_traits
    rounds = _GROWTH ** np.arange(_ROUNDS)
    return FitNoise(
        gaussian_deviation(sensitivity.of_differences(n_covariates), units),
        gaussian_deviation(sensitivity.OF_PRODUCTS, whitening),
        gaussian_deviation(sensitivity.of_pairs(REACH), pairs),
        [
            gaussian_deviation(sensitivity.of_gradient(REACH), scores * part)
            for part in rounds / rounds.sum()
        ],
    )


def fit_scores(
    data: CovariateStatistics, n: int, n_traits: int, paid: FitNoise, noise: Noise
) -> RiskScores:
    """Whiten the covariates once, and fit each trait alone."""
    basis, far = _whitening(data, paid, noise)
    fits = (_fit_trait(data, trait, basis, n**0.25, paid, noise, far) for trait in range(n_traits))
    weights, factors = zip(*fits, strict=True)
    return RiskScores(basis, np.array(weights), np.array(factors))


def gradient_unit(n_covariates: int) -> float:
    """What 1 in a sum of signed steps adds to G."""
    return _radius(n_covariates) / STEP_UNIT / (2 * REACH)


def information_of(pairs: float, differing: float) -> float:
    """About the slope of G in β, and its variance by chance. Both counts are over the reach."""
    share = min(differing / pairs, 1)
    return pairs * share / (2 + share**2)


def _radius(n_covariates: int) -> float:
    """The length C to which a step is clipped."""
    return math.sqrt(2.5 * n_covariates)


def _product_unit(n_covariates: int) -> float:
    return (_radius(n_covariates) / STEP_UNIT) ** 2


def _whitening(data: CovariateStatistics, paid: FitNoise, noise: Noise) -> tuple[Floats, bool]:
    """A basis in which steps vary about equally in every direction, and whether some are far."""
    d, (pairs, sizes) = data.n_covariates, data.differences()
    counts = noise.gaussian(np.append(sizes, float(pairs)), paid.differences)
    n_pairs, by_size = max(counts[-1], 1), counts[:-1].reshape(d, -1)
    is_clear = by_size.max(axis=1) > 4 * paid.differences
    usual = np.where(is_clear, by_size.argmax(axis=1) - MOST_SIZE, 0)
    is_far = np.arange(-MOST_SIZE, MOST_SIZE + 1) >= usual[:, None] + _FAR_SIZES
    far = bool((by_size[is_far] > 5 * paid.differences).any())
    basis = np.diag(1 / (math.sqrt(2) * 4.0**usual))

    unit, floor = _product_unit(d), max(paid.eigenvalue_floor(d), _LEAST_FLOOR * n_pairs)
    for _ in range(_WHITENINGS):
        exact = data.products(basis, _radius(d))
        products = unit * noise.gaussian(1.0 * exact.ravel(), paid.products).reshape(d, d)
        values, axes = np.linalg.eigh((products + products.T) / 2)
        spreads = np.sqrt((np.maximum(values, 0) + floor) / (_SPREAD * n_pairs + floor))
        basis = basis @ (axes / spreads) @ axes.T
    return basis, far


def _fit_trait(
    data: CovariateStatistics,
    trait: int,
    basis: Floats,
    bands: float,
    paid: FitNoise,
    noise: Noise,
    far: bool,
) -> tuple[Floats, float]:
    """A trait's weights, which give so many bands to a unit of its score, and its λ.

    Each round moves β against what is left of the covariates' association within the bands.
    If some people are `far` from the rest, a small move can drop them into the wrong bands. Then
    the last move, which no round has checked, is not kept: the best checked weights are.
    """
    d, unit = data.n_covariates, gradient_unit(data.n_covariates)
    counts = noise.gaussian(1.0 * data.pairs(trait, REACH), paid.pairs)
    pairs, differing = np.maximum(counts, max(paid.pairs, 1)) / REACH
    information, beta, weights = information_of(pairs, differing), np.zeros(d), np.zeros(d)
    checked = []
    for deviation in paid.gradients:
        exact = data.gradient(trait, REACH, basis, _radius(d), weights)
        gradient, variance = unit * noise.gaussian(1.0 * exact, deviation), (unit * deviation) ** 2
        length = float(gradient @ gradient)
        excess = max(length - d * variance, 0)
        factor = max(1.0, max(excess / d, variance / 2) / information)
        checked.append((excess + 2 * math.sqrt(2 * d) * variance, weights, factor))  # with 2 s.d.
        if beta.any() and excess:
            beta = beta + gradient / information * min(excess / length, _LONGEST_MOVE)
        elif excess > d * variance:
            explained = min(excess / (information * pairs), _MOST_EXPLAINED)
            beta = gradient / information * (excess / length) / (1 - explained)
        weights = beta * bands / (np.linalg.norm(beta) or 1)
    return min(checked, key=lambda each: each[0])[1:] if far else (weights, factor)
