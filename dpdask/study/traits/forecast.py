"""What `associate` would make of a variant that moves a trait, among variants that do not.

A run draws the variant's T and V. The noise, the margin, the scale and the verdict are those of
`associate` itself.
"""

import itertools
from functools import partial

import numpy as np

from dpdask.errors import check_choice, check_count
from dpdask.exact import TRAIT_UNIT, Array, Floats, Margin
from dpdask.inference.traits.choosing import pay_to_associate
from dpdask.inference.traits.estimates import bennett_z, critical_z
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import Noise, SeededNoise
from dpdask.privacy.traits.choice import draw_scale
from dpdask.study.forecast.competition import SPECTRA, Rivals, set_frequencies
from dpdask.study.forecast.results import Forecast, LocusChances, Scenario
from dpdask.study.forecast.scenarios import (
    budget_text,
    common_columns,
    questions_asked,
    runs_asked,
    several,
    signals_asked,
    variants_and_cells,
)
from dpdask.study.genotypes import genotype_shares
from dpdask.study.options import SimulateRequest, given
from dpdask.study.traits.draws import Cohort, Sums, chances_asked, cohorts_asked, effects_asked
from dpdask.study.traits.strata import PrivateStrata, strata_asked

_GENES = 18_000


class AssociateModel:
    """One call of `associate` on a cohort.

    `rivals` are equally likely allele frequencies of the variants that move nothing. With
    `single`, each candidate is a cell of its own, as a set is.
    """

    def __init__(
        self,
        question: AssociateOptions,
        cohort: Cohort,
        n_pairs: int,
        n_cells: int,
        signals: int,
        rivals: Floats,
        strata: PrivateStrata | None = None,
        *,
        single: bool = False,
    ) -> None:
        self.cohort, self.signals = cohort, signals
        self._k = min(question.max_pairs, n_cells)

        budget = Budget(question.zcdp, question.delta, SeededNoise(0))
        limits, self._factor = strata.pay(budget, cohort) if strata else (None, 1.0)
        rho, paid = pay_to_associate(budget, self._k, genotypes=True, limits=limits)
        sigma, self._spread = paid.statistic, paid.variance
        self._margin = Margin(critical_z(question.alpha, n_pairs), sigma, (self._factor,))
        variances = cohort.variance(genotype_shares(rivals))
        unlinked = partial(
            Rivals.by_chance,
            deviations=np.sqrt(variances),
            offsets=-self._margins(np.zeros_like(variances), variances),
            scale=draw_scale(self._margin, self._k, rho, single=single, limits=limits) / TRAIT_UNIT,
        )
        self._cells = unlinked(n_cells - signals, best_of=n_pairs / n_cells)
        self._cellmates = unlinked(round(n_pairs / n_cells) - 1)

    def chances(self, frequency: float, effect: float, runs: int, noise: Noise) -> LocusChances:
        """`effect` is that of one allele: an odds ratio, or else in standard deviations."""
        sums = self.cohort.draw(frequency, effect, runs, noise.chance)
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

    def outcomes(self, sums: Sums, noise: Noise) -> tuple[Array, Floats]:
        """Whether each run lists the variant, and its private |z|.

        The other signals are like those of the other runs.
        """
        (statistics, variances, *_), rng, sigma = sums, noise.chance, self._margin.deviation
        margins = self._margins(statistics, variances)
        chosen = self._cells.are_beaten(margins, rng, places=self._k, signals=self.signals)
        chosen &= self._cellmates.are_beaten(margins, rng)
        noisy = noise.gaussian(statistics, sigma), noise.gaussian(variances, self._spread)
        variance = Noisy(self._factor * noisy[1], self._factor * self._spread)
        return chosen, np.abs(bennett_z(Noisy(noisy[0], sigma), variance))

    def _margins(self, statistics: Floats, variances: Floats) -> Floats:
        whole = (np.rint(each * TRAIT_UNIT).astype(np.int64) for each in (statistics, variances))
        return self._margin.of(*whole).ravel() / TRAIT_UNIT


def forecast_associate(request: SimulateRequest) -> Forecast:
    """What `associate` would find, in each scenario that the request asks for."""
    (strength, _), are_sets = effects_asked(request), request.carriers is not None
    traits = check_count("n_traits", given(request.n_traits, 1), most=10**6)
    n_variants, windows = variants_and_cells(request, AssociateOptions.window, order=1)
    if are_sets:
        n_variants = windows = check_count("n_sets", given(request.n_sets, _GENES), most=10**8)
    n_pairs, n_cells = traits * n_variants, traits * windows
    signals, runs = signals_asked(request, n_cells), runs_asked(request)
    questions = [
        AssociateOptions(**each) for each in questions_asked(request, AssociateOptions.max_pairs)
    ]
    check_choice("spectrum", spectrum := given(request.spectrum, "sequenced"), SPECTRA)
    scenarios = []
    for cohort, question in itertools.product(cohorts_asked(request), questions):
        strata = strata_asked(request, cohort, traits)
        rivals = set_frequencies(cohort.n) if are_sets else SPECTRA[spectrum]
        model = AssociateModel(
            question, cohort, n_pairs, n_cells, signals, rivals, strata, single=are_sets
        )
        columns = {"method": "associate", **cohort._asdict(), "n_traits": traits}
        columns |= common_columns(question, n_variants, n_cells, signals, runs) | {
            "spectrum": "sets" if are_sets else spectrum
        }
        columns |= strata.columns(question.zcdp, cohort) if strata else {}
        notes = strata.notes(question.zcdp, cohort) if strata else ()
        title = f"{cohort}, {budget_text(question)}"
        scenarios.append(
            Scenario(title, notes, columns, chances_asked(request, cohort, model.chances, columns))
        )
    noun, others = ("set", "") if are_sets else ("variant", f" {spectrum} ones")
    legend = (
        f"A forecast of associate on {several(traits, 'trait')}, with "
        f"{several(signals, f'causal {noun}')} among {n_variants:,}{others}, "
        f"at p < {request.alpha / n_pairs:.2g}.",
        f"Each entry is the chance of finding the {noun}. In brackets is that without privacy.",
        *["An effect is that of one allele, in standard deviations."] * (request.cases is None),
    )
    return Forecast(scenarios, strength, legend, "carriers" if are_sets else "frequency")
