"""Tau and r² from a pair's noisy table of counts. Every input is noisy or public.

Both are quadratic forms t'At of the table t, over pairs of cells whose counts differ by dx and dy.
A's diagonal is zero, so independent noise on the cells adds no bias.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from dpdask.exact import Floats


@dataclass(frozen=True)
class NoisyTable:
    counts: Floats  # (ploidy + 1) × (ploidy + 1)
    deviation: float  # of each count's noise
    n: int  # people, with those whose call is missing

    def tau(self, sign: int) -> float:
        """sign·tau, kept within what ties allow."""
        reach = min(1, (1 - 1 / len(self.counts)) * self.n / (self.n - 1))
        return float(np.clip(sign * self._form(self._concordance) / self._comparisons, 0, reach))

    def r2(self) -> float:
        """A variance counts for at least twice its noise, or noise over noise could reach 1."""
        dx, dy = self._differences
        spreads = [
            max(self._form(a), 2 * self.deviation * np.linalg.norm(2 * a @ self.counts.ravel()))
            for a in (dx**2, dy**2)
        ]
        return min(1.0, float(self._form(dx * dy) ** 2 / (spreads[0] * spreads[1])))

    def tau_sign(self) -> int:
        return -1 if self._form(self._concordance) < 0 else 1

    def r_sign(self) -> int:
        return -1 if self._form(np.prod(self._differences, axis=0)) < 0 else 1

    def tau_pvalues(self, sign: int, at: Floats) -> Floats:
        """Of sign·tau ≤ Δ."""
        return self._pvalues(sign * self._concordance[None], at * self._comparisons)

    def r2_pvalues(self, sign: int, at: Floats) -> Floats:
        """Of r² ≤ Δ. The mean of the two variances stands for their geometric mean, safely."""
        dx, dy = self._differences
        forms = sign * dx * dy - np.sqrt(at)[:, None, None] * (dx**2 + dy**2) / 2
        return self._pvalues(forms, np.zeros(1))

    def _pvalues(self, forms: Floats, offsets: Floats) -> Floats:
        """The tail at the z for which t'At − offset = z·√variance + z²σ²λ."""
        table, sigma = self.counts.ravel(), self.deviation
        gradients = 2 * forms @ table
        # Without the added counts and the term in λ, the level fails on sparse tables.
        cautious = np.maximum(table, 0) + 1 + sigma
        variance = gradients**2 @ cautious - (gradients @ cautious) ** 2 / max(
            self.n, cautious.sum()
        )
        variance = np.maximum(variance, 0) + sigma**2 * (gradients**2).sum(axis=1)
        curvature = sigma**2 * np.abs(np.linalg.eigvalsh(forms)).max(axis=1)
        excess = gradients @ table / 2 - offsets
        root = np.sqrt(variance + 4 * curvature * np.maximum(excess, 0))
        return scipy.special.ndtr(-2 * excess / (np.sqrt(variance) + root))

    def _form(self, matrix: Floats) -> float:
        return float(self.counts.ravel() @ matrix @ self.counts.ravel())

    @property
    def _comparisons(self) -> int:
        return self.n * (self.n - 1)

    @property
    def _concordance(self) -> Floats:
        return np.sign(np.prod(self._differences, axis=0))

    @cached_property
    def _differences(self) -> Floats:
        cells = np.indices(self.counts.shape, float).reshape(2, -1)
        return cells[:, :, None] - cells[:, None, :]
