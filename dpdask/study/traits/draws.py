"""The exact sums of one variant that moves a trait, drawn from a model of a cohort."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from dpdask.errors import DpdaskError, check_number
from dpdask.exact import Floats
from dpdask.privacy.noise import Noise
from dpdask.study.forecast.competition import null_variance
from dpdask.study.forecast.scenarios import (
    SET_STRENGTHS,
    STRENGTHS,
    all_chances,
    counts_asked,
    people_asked,
)
from dpdask.study.genotypes import genotype_shares
from dpdask.study.options import SimulateRequest, given, listed

_ALLELES = np.arange(3.0)
_APART = _ALLELES[:, None] - _ALLELES


class Sums(NamedTuple):
    """Each has one value for each run."""

    statistic: Floats  # T
    variance: Floats  # V
    open_z: Floats  # of a regression, or of the trend test
    open_error: Floats  # of its effect, where that is small
    apart: Floats  # D
    two_apart: Floats  # M₂


class Cohort(NamedTuple):
    """n people in one group. With `cases`, the trait is binary."""

    n: int
    cases: int | None

    @classmethod
    def of(cls, values: Floats, binary: bool) -> "Cohort":
        """The people who have one of a trait's values."""
        return cls(int((~np.isnan(values)).sum()), int((values == 1).sum()) if binary else None)

    @property
    def can_be_compared(self) -> bool:
        """Whether it has enough people for a forecast, and both cases and controls if binary."""
        return self.n > 2 and self.cases not in (0, self.n)

    def __str__(self) -> str:
        return f"n = {self.n:,}" + (f" with {self.cases:,} cases" if self.cases else "")

    def draw(self, frequency: float, effect: float, runs: int, rng: np.random.Generator) -> Sums:
        """`effect` is that of one allele: an odds ratio, or else in standard deviations."""
        draw = self._measured if self.cases is None else self._binary
        return draw(genotype_shares(frequency), effect, runs, rng)

    def variance(self, shares: Floats) -> Floats:
        """The V of variants with these shares of the genotypes."""
        trait = [] if self.cases is None else [1 - self.cases / self.n, self.cases / self.n]
        return null_variance(np.array([self.n]), shares, np.array(trait))

    def _measured(self, shares: Floats, effect: float, runs: int, rng: np.random.Generator) -> Sums:
        """T is normal around its mean for the genotypes drawn."""
        drawn, errors = rng.multinomial(self.n, shares, runs) / self.n, rng.standard_normal(runs)

        def total(weights: Floats) -> Floats:
            return self.n**2 / (self.n - 1) * ((drawn @ weights) * drawn).sum(axis=1)

        variances, spread = self.variance(drawn), np.sqrt(self.n * _allele_variance(drawn))
        statistics = (
            total(scipy.special.erf(effect * np.abs(_APART) / 2)) + np.sqrt(variances) * errors
        )
        apart = total(np.abs(_APART)), total(np.abs(_APART) // 2)
        return Sums(statistics, variances, effect * spread + errors, _inverse(spread), *apart)

    def _binary(self, shares: Floats, odds: float, runs: int, rng: np.random.Generator) -> Sums:
        """The cases' and the controls' genotypes give every sum."""
        assert self.cases
        n, cases, log_odds = self.n, self.cases, math.log(odds) * _ALLELES
        baseline = scipy.optimize.brentq(
            lambda at: shares @ scipy.special.expit(at + log_odds) - cases / n, -100, 100
        )
        ill, well = (
            rng.multinomial(size, weights / weights.sum(), runs)
            for size, sign in ((cases, 1), (n - cases, -1))
            for weights in [shares * scipy.special.expit(sign * (baseline + log_odds))]
        )

        def total(weights: Floats) -> Floats:
            return 2 * ((ill @ weights) * well).sum(axis=1) / (n - 1)

        drawn = (ill + well) / n
        spread = np.sqrt(cases * (1 - cases / n) * _allele_variance(drawn))
        open_z = (ill - cases * drawn) @ _ALLELES / np.where(spread > 0, spread, np.inf)
        apart = total(np.abs(_APART)), total(np.abs(_APART) // 2)
        return Sums(total(np.sign(_APART)), self.variance(drawn), open_z, _inverse(spread), *apart)


def cohorts_asked(request: SimulateRequest) -> list[Cohort]:
    """Each number of people with each number of cases."""
    all_cases = [None] if request.cases is None else counts_asked("cases", request.cases)
    cohorts = [Cohort(n, cases) for n in people_asked(request) for cases in all_cases]
    for n, cases in cohorts:
        if cases is not None and cases >= n:
            raise DpdaskError(f"{cases:,} cases leave no controls among {n:,} people: raise --n")
    return cohorts


def effects_asked(request: SimulateRequest) -> tuple[str, list[float]]:
    """The name of the effects' option, and its values."""
    name = "effect" if request.cases is None else "odds_ratio"
    usual = STRENGTHS if request.carriers is None else SET_STRENGTHS
    values = listed(name, given(getattr(request, name), usual[name]), float)
    return name, [check_number(name, each, above=0, below=1e6) for each in values]


def chances_asked(
    request: SimulateRequest,
    cohort: Cohort,
    chances: Callable[[float, float, int, Noise], Any],
    columns: dict[str, Any],
) -> dict[tuple[float, float], Any]:
    """By effect, and by frequency or a set's carriers. A set is a variant that as many carry."""
    _, effects = effects_asked(request)
    if request.carriers is None:
        return all_chances(request, chances, effects, columns)
    if max(carriers := counts_asked("carriers", request.carriers)) >= cohort.n:
        raise DpdaskError(
            f"{max(carriers):,} carriers need more than {cohort.n:,} people: raise --n"
        )

    def of_set(count: float, effect: float, runs: int, noise: Noise) -> Any:
        return chances(1 - math.sqrt(1 - count / cohort.n), effect, runs, noise)

    return all_chances(request, of_set, effects, columns, carriers)


def _allele_variance(shares: Floats) -> Floats:
    return ((shares @ _APART**2) * shares).sum(axis=1) / 2


def _inverse(spread: Floats) -> Floats:
    return np.divide(1, spread, out=np.full(len(spread), np.inf), where=spread > 0)
