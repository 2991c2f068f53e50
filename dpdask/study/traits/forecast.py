"""What `associate` would make of a variant that moves a trait, among variants that do not.

A run draws the variant's T and V. The noise, the margin, the scale and the verdict are those of
`associate` itself.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from dpdask.errors import DpdaskError, check_choice, check_count, check_number
from dpdask.exact import TRAIT_UNIT, Array, Floats, Margin
from dpdask.inference.traits.choosing import pay_to_associate
from dpdask.inference.traits.estimates import bennett_z, critical_z
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import Noise, SeededNoise
from dpdask.privacy.traits.choice import draw_scale
from dpdask.study.forecast.competition import SPECTRA, Rivals, null_variance
from dpdask.study.forecast.results import Forecast, LocusChances, Scenario
from dpdask.study.forecast.scenarios import (
    STRENGTHS,
    all_chances,
    budget_text,
    common_columns,
    counts_asked,
    people_asked,
    questions_asked,
    runs_asked,
    several,
    signals_asked,
    variants_and_cells,
)
from dpdask.study.genotypes import genotype_shares
from dpdask.study.options import SimulateRequest, given, listed
from dpdask.study.traits.draws import Cohort
from dpdask.study.traits.strata import PrivateStrata, strata_asked

_ALLELES = np.arange(3.0)
_APART = _ALLELES[:, None] - _ALLELES


class Sums(NamedTuple):
    """Each has one value for each run."""

    statistic: Floats  # T
    variance: Floats  # V
    open_z: Floats


class AssociateModel:
    """One call of `associate` on n people. With `cases`, the trait is binary.

    `rivals` are equally likely allele frequencies of the variants that move nothing.
    """

    def __init__(
        self,
        question: AssociateOptions,
        n: int,
        cases: int | None,
        n_pairs: int,
        n_cells: int,
        signals: int,
        rivals: Floats,
        strata: PrivateStrata | None = None,
    ) -> None:
        self.n, self.cases, self.signals = n, cases, signals
        self._k = min(question.max_pairs, n_cells)
        self._trait = np.array([] if cases is None else [1 - cases / n, cases / n])

        budget = Budget(question.zcdp, question.delta, SeededNoise(0))
        limits, self._factor = strata.pay(budget, Cohort(n, cases)) if strata else (None, 1.0)
        rho, paid = pay_to_associate(budget, self._k, genotypes=True, limits=limits)
        sigma, self._spread = paid.statistic, paid.variance
        self._margin = Margin(critical_z(question.alpha, n_pairs), sigma, (self._factor,))
        variances = self._variance(genotype_shares(rivals))
        unlinked = partial(
            Rivals.by_chance,
            deviations=np.sqrt(variances),
            offsets=-self._margins(np.zeros_like(variances), variances),
            scale=draw_scale(self._margin, self._k, rho, single=False, limits=limits) / TRAIT_UNIT,
        )
        self._cells = unlinked(n_cells - signals, best_of=n_pairs / n_cells)
        self._cellmates = unlinked(round(n_pairs / n_cells) - 1)

    def chances(self, frequency: float, effect: float, runs: int, noise: Noise) -> LocusChances:
        """`effect` is that of one allele: an odds ratio, or else in standard deviations."""
        sums = self.draw(frequency, effect, runs, noise.chance)
        chosen, z = self.outcomes(sums, noise)
        return LocusChances(
            float(chosen.mean()),
            float(np.mean(chosen & (z > self.critical))),
            float(np.median(z)),
            float(np.mean(np.abs(sums.open_z) > self.critical)),
            float(np.median(np.abs(sums.open_z))),
        )

    @property
    def critical(self) -> float:
        """The |z| above which a variant passes."""
        return self._margin.z

    def draw(self, frequency: float, effect: float, runs: int, rng: np.random.Generator) -> Sums:
        """A variant's exact sums in each run."""
        draw = self._measured if self.cases is None else self._binary
        return draw(genotype_shares(frequency), effect, runs, rng)

    def outcomes(self, sums: Sums, noise: Noise) -> tuple[Array, Floats]:
        """Whether each run lists the variant, and its private |z|.

        The other signals are like those of the other runs.
        """
        (statistics, variances, _), rng, sigma = sums, noise.chance, self._margin.deviation
        margins = self._margins(statistics, variances)
        chosen = self._cells.are_beaten(margins, rng, places=self._k, signals=self.signals)
        chosen &= self._cellmates.are_beaten(margins, rng)
        noisy = noise.gaussian(statistics, sigma), noise.gaussian(variances, self._spread)
        variance = Noisy(self._factor * noisy[1], self._factor * self._spread)
        return chosen, np.abs(bennett_z(Noisy(noisy[0], sigma), variance))

    def _measured(self, shares: Floats, effect: float, runs: int, rng: np.random.Generator) -> Sums:
        """T is normal around its mean for the genotypes drawn. The open scan is a regression."""
        drawn, errors = rng.multinomial(self.n, shares, runs) / self.n, rng.standard_normal(runs)
        concordance = scipy.special.erf(effect * np.abs(_APART) / 2)
        means = self.n**2 / (self.n - 1) * ((drawn @ concordance) * drawn).sum(axis=1)
        variances = self._variance(drawn)
        open_z = effect * np.sqrt(self.n * _allele_variance(drawn)) + errors
        return Sums(means + np.sqrt(variances) * errors, variances, open_z)

    def _binary(self, shares: Floats, odds: float, runs: int, rng: np.random.Generator) -> Sums:
        """The cases' and the controls' genotypes give all three. The open scan tests a trend."""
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
        drawn = (ill + well) / n
        statistics = 2 * ((ill @ np.sign(_APART)) * well).sum(axis=1) / (n - 1)
        spread = np.sqrt(cases * (1 - cases / n) * _allele_variance(drawn))
        open_z = (ill - cases * drawn) @ _ALLELES / np.where(spread > 0, spread, np.inf)
        return Sums(statistics, self._variance(drawn), open_z)

    def _variance(self, shares: Floats) -> Floats:
        return null_variance(np.array([self.n]), shares, self._trait)

    def _margins(self, statistics: Floats, variances: Floats) -> Floats:
        whole = (np.rint(each * TRAIT_UNIT).astype(np.int64) for each in (statistics, variances))
        return self._margin.of(*whole).ravel() / TRAIT_UNIT


def _allele_variance(shares: Floats) -> Floats:
    return ((shares @ _APART**2) * shares).sum(axis=1) / 2


def forecast_associate(request: SimulateRequest) -> Forecast:
    """What `associate` would find, in each scenario that the request asks for."""
    strength = "effect" if request.cases is None else "odds_ratio"
    effects = [
        check_number(strength, each, above=0, below=1e6)
        for each in listed(strength, given(getattr(request, strength), STRENGTHS[strength]), float)
    ]
    traits = check_count("n_traits", given(request.n_traits, 1), most=10**6)
    n_variants, windows = variants_and_cells(request, AssociateOptions.window, order=1)
    n_pairs, n_cells = traits * n_variants, traits * windows
    signals, runs = signals_asked(request, n_cells), runs_asked(request)
    questions = [
        AssociateOptions(**each) for each in questions_asked(request, AssociateOptions.max_pairs)
    ]
    check_choice("spectrum", spectrum := given(request.spectrum, "sequenced"), SPECTRA)
    all_cases = [None] if request.cases is None else counts_asked("cases", request.cases)
    scenarios = []
    for n, cases, question in itertools.product(people_asked(request), all_cases, questions):
        if cases is not None and cases >= n:
            raise DpdaskError(f"{cases:,} cases leave no controls among {n:,} people: raise --n")
        strata = strata_asked(request, cohort := Cohort(n, cases), traits)
        model = AssociateModel(
            question, n, cases, n_pairs, n_cells, signals, SPECTRA[spectrum], strata
        )
        columns = {"method": "associate", "n": n, "cases": cases, "n_traits": traits}
        columns |= common_columns(question, n_variants, n_cells, signals, runs) | {
            "spectrum": spectrum
        }
        columns |= strata.columns(question.zcdp, cohort) if strata else {}
        notes = strata.notes(question.zcdp, cohort) if strata else ()
        title = f"n = {n:,}{f' with {cases:,} cases' if cases else ''}, {budget_text(question)}"
        scenarios.append(
            Scenario(title, notes, columns, all_chances(request, model.chances, effects, columns))
        )
    legend = (
        f"A forecast of associate on {several(traits, 'trait')}, with "
        f"{several(signals, 'causal variant')} among {n_variants:,} {spectrum} ones, "
        f"at p < {request.alpha / n_pairs:.2g}.",
        "Each entry is the chance of finding the variant. In brackets is that without privacy.",
        *["An effect is that of one allele, in standard deviations."] * (request.cases is None),
    )
    return Forecast(scenarios, strength, legend)
