"""The contest for the k places, between a true signal and the many candidates that have none.

k draws of the exponential mechanism take the k highest scores after Gumbel noise. So a signal is
drawn if fewer than k others pass its noisy score, and their number is binomial. No rival is ever
listed, and a genome costs no more than a gene.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from dpdask.exact import Array, Floats, Ints

_MIDPOINTS = (np.arange(25) + 0.5) / 25
# The allele frequencies of the variants without a signal, in equally likely steps. For `associate`
# rare variants are the strongest rivals, as they have the least to fall short of significance.
SPECTRA = {"sequenced": 0.001 * 500**_MIDPOINTS, "common": 0.01 + 0.49 * _MIDPOINTS}
_POINTS = 600
_REACH = 10  # standard deviations, which no genome's worth of normal scores passes


def set_frequencies(n: int) -> Floats:
    """The same for sets among n people: log-uniform from one carrier to 2% of them."""
    least = min(1 / (2 * n), 0.01)
    return least * (0.01 / least) ** _MIDPOINTS


def null_variance(sizes: Ints, x: Floats, y: Floats) -> Floats:
    """The mean of V: the variance of n·tau between independent features, in groups of these sizes.

    `x` and `y` have the share of each value along their last axis, or are empty for no ties.
    """
    m = sizes[sizes > 1].astype(float)
    pairs, triples = ((1 - (x**r).sum(axis=-1)) * (1 - (y**r).sum(axis=-1)) for r in (2, 3))
    return 4 / 9 * (m * (m - 2) / (m - 1)).sum() * triples + 2 * (m / (m - 1)).sum() * pairs


@dataclass(frozen=True)
class Rivals:
    """Independent candidates whose scores follow one law, and the scale of the noise on each."""

    count: int
    scores: Floats  # rising
    chances: Floats
    scale: float

    @classmethod
    def by_chance(
        cls, count: int, deviations: Floats, offsets: Floats, scale: float, *, best_of: float = 1
    ) -> Self:
        """Each scores the best of several |N(0, deviation²)| − offset, of equally likely sorts."""
        deviations, offsets = deviations.ravel(), offsets.ravel()
        edges = np.linspace(-offsets.max(), (_REACH * deviations - offsets).max(), _POINTS + 1)
        tails = 2 * scipy.special.ndtr(-np.maximum(edges[:, None] + offsets, 0) / deviations)
        above = -np.expm1(scipy.special.xlog1py(best_of, -tails.mean(axis=1)))
        return cls(count, (edges[1:] + edges[:-1]) / 2, -np.diff(above), scale)

    def floored(self, floor: float) -> Self:
        """The same rivals, with every lower score raised to the floor."""
        return replace(self, scores=np.maximum(self.scores, floor))

    def signed(self) -> Self:
        """Each rival with both signs. No score may be negative."""
        scores = np.concatenate([-self.scores[::-1], self.scores])
        chances = np.concatenate([self.chances[::-1], self.chances]) / 2
        return replace(self, count=2 * self.count, scores=scores, chances=chances)

    def highest(self, most: int) -> Floats:
        """The typical score at each of the first ranks."""
        ranks = np.arange(min(most, self.count)) + 0.5
        reached = self.count * np.cumsum(self.chances[::-1])
        return self.scores[::-1][np.searchsorted(reached[:-1], ranks)]

    def are_beaten(
        self, scores: Floats, rng: np.random.Generator, *, places: int = 1, signals: int = 1
    ) -> Array:
        """For each of a signal's scores, one for each run: whether it takes one of the places.

        The other signals compete too, and their scores follow the same law as its own.
        """
        noisy = scores + rng.gumbel(0, self.scale, len(scores))
        ahead = rng.binomial(self.count, np.exp(np.interp(noisy, *self._log_tail)))
        share_ahead = (np.argsort(np.argsort(-noisy)) + rng.random(len(noisy))) / len(noisy)
        return ahead + rng.binomial(signals - 1, share_ahead) < places

    @cached_property
    def _log_tail(self) -> tuple[Floats, Floats]:
        """Noisy scores, and the log of the chance that one rival's is higher."""
        low, high = self.scores[0] - 4 * self.scale, self.scores[-1] + 60 * self.scale
        near_lowest = self.scores[0] + self.scale * np.arange(-4, 40)  # where a floor piles them
        at = np.union1d(np.linspace(low, high, 2 * _POINTS), near_lowest)
        passes = -np.expm1(-np.exp(np.minimum((self.scores - at[:, None]) / self.scale, 50)))
        return at, np.log(np.clip(passes @ self.chances, 1e-300, 1))
