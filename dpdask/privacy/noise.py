"""The two sources of noise. They run on the driver only: a retried task would draw twice."""

import decimal
import math
import secrets
from abc import ABC, abstractmethod
from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy

from dpdask.errors import warn
from dpdask.exact import Floats, Ints

# Between these, whole noise is as good as continuous, and 64 bits hold it.
_LEAST_WHOLE_DEVIATION, _MOST_WHOLE_DEVIATION = 2.0**10, 2.0**56


class Noise(ABC):
    """A source of the random draws that mechanisms need."""

    private: bool
    # For choices that need not be secret: a split, a subsample, bootstrap draws.
    chance: np.random.Generator

    def gaussian(self, values: Floats, deviation: float) -> Floats:
        """The values, each with independent Gaussian noise."""
        return self._gaussian(_finite(values), deviation)

    def whole_gaussian(self, values: Ints, deviation: float) -> Floats:
        """The same for whole numbers, in a unit so fine that the noise may be whole too."""
        return self.gaussian(1.0 * values, deviation)

    def noisy_max(self, scores: Floats, scale: float) -> int:
        """Draw an index i with probability proportional to exp(scores[i]/scale)."""
        return self._noisy_max(_finite(scores), scale)

    @abstractmethod
    def below(self, limit: int) -> int:
        """Draw a whole number uniformly from 0 to limit − 1."""

    @abstractmethod
    def _gaussian(self, values: Floats, deviation: float) -> Floats: ...

    @abstractmethod
    def _noisy_max(self, scores: Floats, scale: float) -> int: ...


class SecureNoise(Noise):
    """OpenDP's samplers, which resist floating-point attacks and cannot be seeded."""

    private = True

    def __init__(self) -> None:
        self.chance = np.random.default_rng(secrets.randbits(128))

    def below(self, limit: int) -> int:
        return secrets.randbelow(limit)

    def whole_gaussian(self, values: Ints, deviation: float) -> Floats:
        # The discrete Gaussian costs the same ρ on whole numbers, and is four times as fast.
        if not _LEAST_WHOLE_DEVIATION < deviation < _MOST_WHOLE_DEVIATION:  # which is public
            return super().whole_gaussian(values, deviation)
        whole = values.astype(np.int64, casting="safe").tolist()
        return np.array(_gaussian_sampler(deviation, "i64")(whole), np.float64)

    def _gaussian(self, values: Floats, deviation: float) -> Floats:
        return np.array(_gaussian_sampler(deviation)(values.tolist()))

    def _noisy_max(self, scores: Floats, scale: float) -> int:
        return int(_gumbel_sampler(scale)(scores.tolist()))


class SeededNoise(Noise):
    """The same laws from NumPy, for tests and simulations. Whoever has the seed can undo it."""

    private = False

    def __init__(self, seed: int | np.random.SeedSequence) -> None:
        self.chance = np.random.default_rng(seed)

    def below(self, limit: int) -> int:
        return int(self.chance.integers(limit))

    def _gaussian(self, values: Floats, deviation: float) -> Floats:
        return values + self.chance.normal(0, deviation, len(values))

    def _noisy_max(self, scores: Floats, scale: float) -> int:
        return int(np.argmax(scores + self.chance.gumbel(0, scale, len(scores))))


def noise_for(seed: int | None) -> Noise:
    """Secure noise, or with a seed repeatable noise and a warning."""
    if seed is None:
        return SecureNoise()
    warn("a seed makes the noise predictable, so this result is NOT PRIVATE")
    return SeededNoise(seed)


@cache
def epsilon_of(rho: float, delta: float) -> float:
    """The ε at δ that ρ-zCDP implies, by OpenDP's conversion, which beats the textbook's."""
    textbook = rho + 2 * math.sqrt(-rho * math.log(delta))
    if rho > 1e4:  # OpenDP's search overflows, and the two agree closely there
        return textbook
    unit = _gaussian_sampler(1 / math.sqrt(2 * rho))
    return min(textbook, opendp().combinators.make_zCDP_to_approxDP(unit).map(1.0).epsilon(delta))


@cache
def largest_rho(epsilon: float, delta: float) -> float:
    """The inverse of `epsilon_of`, to nine digits and rounded down, so that a ledger can add it."""
    spread = -math.log(delta)
    textbook = (epsilon / (math.sqrt(spread + epsilon) + math.sqrt(spread))) ** 2
    low, high = textbook / 2, 2 * textbook
    while epsilon_of(high, delta) <= epsilon:
        low, high = high, 2 * high
    root = scipy.optimize.brentq(
        lambda rho: epsilon_of(rho, delta) - epsilon, low, high, xtol=1e-11 * low
    )
    digits = decimal.Context(prec=9, rounding=decimal.ROUND_FLOOR)
    rho = digits.create_decimal(root).next_plus(digits)
    while epsilon_of(float(rho), delta) > epsilon:
        rho = rho.next_minus(digits)
    return float(rho)


@cache
def opendp() -> Any:
    """The OpenDP library, imported on first use.

    Slow to import, and workers never need it. Its prelude would take twice as long.
    """
    import opendp.combinators
    import opendp.domains
    import opendp.measurements
    import opendp.measures
    import opendp.metrics

    opendp.mod.enable_features("contrib")
    return opendp


@lru_cache(maxsize=16)  # a sampler has no state, and takes longer to make than to draw from
def _gaussian_sampler(deviation: float, kind: str = "f64") -> Any:
    dp = opendp()
    return dp.measurements.make_gaussian(_vectors(kind), dp.metrics.l2_distance(T=kind), deviation)


@lru_cache(maxsize=16)
def _gumbel_sampler(scale: float) -> Any:
    # Only under zCDP is this the Gumbel law. Under pure DP it is permute-and-flip,
    # for which one stand-in cannot replace many candidates.
    dp = opendp()
    distance = dp.metrics.linf_distance(T=float, monotonic=False)
    measure = dp.measures.zero_concentrated_divergence()
    return dp.measurements.make_noisy_max(_vectors(), distance, measure, scale)


def _vectors(kind: str = "f64") -> Any:
    domains = opendp().domains
    return domains.vector_domain(domains.atom_domain(T=kind, nan=False))


def _finite(values: Floats) -> Floats:
    values = np.asarray(values, np.float64)
    if not np.isfinite(values).all():  # OpenDP would silently read NaN as 0
        raise ValueError("a mechanism was given a value that is not finite")
    return values
