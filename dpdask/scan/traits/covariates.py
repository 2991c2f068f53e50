"""The exact sums that the fit asks for. They read no feature, so they are taken on the driver."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dpdask.compute.checkpoints import Checkpoints
from dpdask.exact import Floats, Ints, RiskScores
from dpdask.io.data.traits import TraitValues
from dpdask.kernels.traits import chains


class CovariateSums:
    """An `exact.CovariateStatistics`. `stratum` is by person, before any bands, and −1 for none."""

    def __init__(
        self, covariates: Floats, traits: TraitValues, stratum: Ints, checkpoints: Checkpoints
    ) -> None:
        self._covariates, self._traits, self._stratum = covariates, traits, stratum
        self._checkpoints = checkpoints
        self._basis: Floats = np.empty(0)
        self._points: Floats = np.empty(0)  # people × covariates, in that basis

    @property
    def n_covariates(self) -> int:
        return len(self._covariates)

    def differences(self) -> tuple[int, Ints]:
        first, second = self._chain.pairs(1)
        counts = [chains.size_counts(values[second] - values[first]) for values in self._covariates]
        return len(first), np.array(counts)

    def products(self, basis: Floats, radius: float) -> Ints:
        return chains.step_products(self._in(basis), self._chain, radius)

    def pairs(self, trait: int, reach: int) -> Ints:
        values, chain = self._traits[trait], chains.Chain.of(self._having(trait), self._order)
        differ = (values[a] != values[b] for a, b in map(chain.pairs, range(1, reach + 1)))
        return np.sum([(len(each), each.sum()) for each in differ], axis=0)

    def gradient(
        self, trait: int, reach: int, basis: Floats, radius: float, weights: Floats
    ) -> Ints:
        points = self._in(basis)
        chain = chains.Chain.of(chains.in_bands(self._having(trait), points, weights), self._order)
        return chains.signed_steps(points, self._traits[trait], chain, reach, radius)

    def remembered(self, fit: Callable[[], RiskScores]) -> RiskScores:
        # One file holds all of it, so that no part of one fit can meet a part of another.
        flat = self._checkpoints.remember("risk scores", lambda: flattened(fit()))
        d = self.n_covariates
        basis, weights, factors = np.split(flat, [d * d, len(flat) - len(self._traits)])
        return RiskScores(basis.reshape(d, d), weights.reshape(-1, d), factors)

    @cached_property
    def _order(self) -> Ints:
        return chains.fixed_order(len(self._stratum))

    @cached_property
    def _chain(self) -> chains.Chain:
        return chains.Chain.of(self._stratum, self._order)

    def _having(self, trait: int) -> Ints:
        return np.where(np.isnan(self._traits[trait]), -1, self._stratum)

    def _in(self, basis: Floats) -> Floats:
        if not np.array_equal(basis, self._basis):
            self._basis, self._points = basis.copy(), chains.in_basis(self._covariates, basis)
        return self._points


def flattened(scores: RiskScores) -> Floats:
    """All of a fit's numbers in one row."""
    return np.concatenate([each.ravel() for each in scores])
