"""What `lookup` would make of a listed variant. Its noise, effect and verdict are the command's."""

import itertools
import math
from functools import partial

import numpy as np

from dpdask.errors import check_count
from dpdask.inference.traits.estimates import bennett_z, critical_z, effect_and_error
from dpdask.inference.traits.listed import pay_to_look_up
from dpdask.inference.traits.measuring import Deviations
from dpdask.inference.traits.options import LookupOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import Noise, SeededNoise
from dpdask.study.forecast.results import Forecast, ListedChances, Scenario
from dpdask.study.forecast.scenarios import (
    budgets_asked,
    counts_asked,
    runs_asked,
    several,
    stated_rho,
)
from dpdask.study.genotypes import genotype_shares
from dpdask.study.options import SimulateRequest, given
from dpdask.study.traits.draws import Cohort, chances_asked, cohorts_asked, effects_asked
from dpdask.study.traits.scores import forecast_scores
from dpdask.study.traits.strata import PrivateStrata, strata_asked

COMMON_FREQUENCY = 0.3
_LISTED = 100


def error_factor(
    cohort: Cohort,
    rho: float,
    listed: int,
    traits: int,
    groups: int = 1,
    strata: PrivateStrata | None = None,
) -> float:
    """How much the noise multiplies a common variant's standard error, for a small effect.

    `groups` are those that get rows of their own, whose noise adds up in the row for everyone.
    """
    paid, factor = _paid(cohort, rho, listed, traits, strata)
    added = groups * paid.statistic**2 + math.sqrt(groups) * factor * paid.variance
    return math.sqrt(factor + added / float(cohort.variance(genotype_shares(COMMON_FREQUENCY))))


def forecast_lookup(request: SimulateRequest) -> Forecast:
    """The power and the standard error, in each scenario that the request asks for."""
    if request.auc is not None:
        return forecast_scores(request)
    noun, rows = ("variant", "frequency") if request.carriers is None else ("set", "carriers")
    (strength, _), runs = effects_asked(request), runs_asked(request)
    traits = check_count("n_traits", given(request.n_traits, 1), most=10**6)
    questions = [LookupOptions(**each) for each in budgets_asked(request)]
    lengths, scenarios = counts_asked("listed", given(request.listed, _LISTED)), []
    for cohort, question, length in itertools.product(cohorts_asked(request), questions, lengths):
        rho = stated_rho(question)
        columns = {"method": "lookup", **cohort._asdict(), "n_traits": traits, "rho": rho}
        columns |= {"listed": length, "alpha": question.alpha, "runs": runs}
        strata = strata_asked(request, cohort, traits)
        columns |= strata.columns(question.zcdp, cohort) if strata else {}
        notes = strata.notes(question.zcdp, cohort) if strata else ()
        chances = partial(listed_chances, cohort, question, length, traits, strata)
        factor = error_factor(cohort, question.zcdp, length, traits, strata=strata)
        inflated = f"The noise multiplies a common variant's standard error by {factor:.2f}."
        scenarios.append(
            Scenario(
                f"{cohort}, ρ = {rho:.3g}, {length:,} listed",
                (*[inflated] * (request.carriers is None), *notes),
                columns,
                chances_asked(request, cohort, chances, columns),
            )
        )
    legend = (
        f"A forecast of lookup on {several(traits, 'trait')}.",
        f"Each entry is the chance that the {noun} is significant, in brackets that without "
        "privacy, and beta's median standard error.",
        f"It has no error where most runs would say that the {noun} is absent or too rare.",
        *["An effect is that of one allele, in standard deviations."] * (request.cases is None),
    )
    return Forecast(scenarios, strength, legend, rows)


def _paid(
    cohort: Cohort, rho: float, listed: int, traits: int, strata: PrivateStrata | None
) -> tuple[Deviations, float]:
    """The noise, and λ."""
    budget = Budget(rho, 0, SeededNoise(0))
    limits, factor = strata.pay(budget, cohort) if strata else (None, 1.0)
    return pay_to_look_up(budget, listed * traits, traits, genotypes=True, limits=limits), factor


def listed_chances(
    cohort: Cohort,
    question: LookupOptions,
    listed: int,
    traits: int,
    strata: PrivateStrata | None,
    frequency: float,
    effect: float,
    runs: int,
    noise: Noise,
) -> ListedChances:
    """What becomes of one of the listed variants."""
    paid, factor = _paid(cohort, question.zcdp, listed, traits, strata)
    critical = critical_z(question.alpha, listed * traits)
    sums, blur = cohort.draw(frequency, effect, runs, noise.chance), paid.comparisons or 0
    statistic, variance, apart, two_apart = (
        Noisy(noise.gaussian(values, deviation), deviation)
        for values, deviation in (
            (sums.statistic, paid.statistic),
            (factor * sums.variance, factor * paid.variance),
            (sums.apart, blur),
            (sums.two_apart, blur),
        )
    )
    _, errors = effect_and_error(statistic, variance, apart, two_apart, cohort.cases is not None)
    estimated = ~np.isnan(errors)
    return ListedChances(
        found=float(np.mean(np.abs(bennett_z(statistic, variance)) > critical)),
        estimated=float(estimated.mean()),
        standard_error=float(np.median(errors[estimated])) if estimated.mean() > 0.5 else None,
        open_found=float(np.mean(np.abs(sums.open_z) > critical)),
        open_standard_error=float(np.median(sums.open_error)),
    )
