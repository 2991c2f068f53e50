"""Tau and r² from a pair's noisy tables of counts. Every input is noisy or public.

Both are quadratic forms t'At of a table t, over pairs of cells whose counts differ by dx and dy.
A's diagonal is zero, so independent noise on the cells adds no bias. Within groups there is one
table for each, and their forms add up with weights in proportion to 1/(n_g − 1).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from dpdask.exact import Floats, Ints


@dataclass(frozen=True)
class NoisyTables:
    """One pair's noisy counts of people, by group and by the two variants' counts of alleles.

    `counts` may have a first axis of simulated runs. The p-values at one Δ are then each run's.
    """

    counts: Floats  # groups × (ploidy + 1) × (ploidy + 1)
    deviation: float  # of each count's noise
    sizes: Ints  # each group's people, with those whose call is missing

    def tau(self, sign: int) -> float:
        """The estimate of sign·tau, kept within what ties allow."""
        fewest = int(self.sizes.min())
        reach = min(1, (1 - 1 / self.counts.shape[-1]) * fewest / (fewest - 1))
        return float(np.clip(sign * self._form(self._concordance) / self._comparisons, 0, reach))

    def r2(self) -> float:
        """The estimate of r².

        A variance counts for at least twice its noise, or noise over noise could reach 1.
        """
        dx, dy = self._differences
        spreads = [
            max(self._form(a), 2 * self.deviation * float(np.linalg.norm(self._gradients(a))))
            for a in (dx**2, dy**2)
        ]
        return min(1.0, self._form(dx * dy) ** 2 / (spreads[0] * spreads[1]))

    def tau_sign(self) -> int:
        """The sign of the estimate of tau."""
        return -1 if self._form(self._concordance) < 0 else 1

    def r_sign(self) -> int:
        """The sign of the estimate of r."""
        return -1 if self._form(np.prod(self._differences, axis=0)) < 0 else 1

    def tau_pvalues(self, sign: int, at: Floats) -> Floats:
        """The p-values of sign·tau ≤ Δ, at each Δ."""
        return self._pvalues(sign * self._concordance[None], at * self._comparisons)

    def r2_pvalues(self, sign: int, at: Floats) -> Floats:
        """The p-values of r² ≤ Δ, at each Δ.

        The mean of the two variances stands for their geometric mean, which is safe.
        """
        dx, dy = self._differences
        forms = sign * dx * dy - np.sqrt(at)[:, None, None] * (dx**2 + dy**2) / 2
        return self._pvalues(forms, np.zeros(1))

    def _pvalues(self, forms: Floats, offsets: Floats) -> Floats:
        """The tail at the z for which t'At − offset = z·√variance + z²σ²λ."""
        tables, sigma = self._tables, self.deviation
        gradients = self._gradients(forms)
        # Without the added counts and the term in λ, the level fails on sparse tables.
        cautious = np.maximum(tables, 0) + 1 + sigma
        people = np.maximum(self.sizes, cautious.sum(axis=-1))
        squares, sums = ((each * cautious).sum(axis=2) for each in (gradients**2, gradients))
        variance = np.maximum(squares - sums**2 / people, 0).sum(axis=1)
        variance += sigma**2 * (gradients**2).sum(axis=(1, 2))
        curvature = sigma**2 * np.abs(np.linalg.eigvalsh(forms)).max(axis=1)
        excess = (gradients * tables).sum(axis=(1, 2)) / 2 - offsets
        root = np.sqrt(variance + 4 * curvature * np.maximum(excess, 0))
        return scipy.special.ndtr(-2 * excess / (np.sqrt(variance) + root))

    def _form(self, matrix: Floats) -> float:
        return float((self._gradients(matrix) * self._tables).sum() / 2)

    def _gradients(self, forms: Floats) -> Floats:
        """Of each form's weighted sum, by group and cell. The smallest group has the weight 1."""
        weights = (self.sizes.min() - 1) / (self.sizes - 1)
        return 2 * (weights[:, None] * self._tables) @ forms

    @property
    def _tables(self) -> Floats:
        return self.counts.reshape(*self.counts.shape[:-3], len(self.sizes), -1)

    @property
    def _comparisons(self) -> int:
        """What the form of concordance is at tau = 1."""
        return int(self.sizes.sum()) * (int(self.sizes.min()) - 1)

    @property
    def _concordance(self) -> Floats:
        return np.sign(np.prod(self._differences, axis=0))

    @cached_property
    def _differences(self) -> Floats:
        cells = np.indices(self.counts.shape[-2:], float).reshape(2, -1)
        return cells[:, :, None] - cells[:, None, :]
