"""What `lookup` would make of a normal score. Its noise, interval and verdict are the command's."""

import itertools
import math
from functools import partial

import numpy as np
import scipy

from dpdask.errors import check_count, check_number
from dpdask.inference.traits.estimates import bennett_z, critical_z
from dpdask.inference.traits.listed import pay_to_look_up
from dpdask.inference.traits.options import LookupOptions
from dpdask.inference.traits.scores import score_estimates
from dpdask.privacy.budget import Budget
from dpdask.privacy.mechanisms import Noisy
from dpdask.privacy.noise import Noise, SeededNoise
from dpdask.study.forecast.results import Forecast, ListedChances, Scenario
from dpdask.study.forecast.scenarios import (
    all_chances,
    budgets_asked,
    counts_asked,
    runs_asked,
    several,
    stated_rho,
)
from dpdask.study.options import SimulateRequest, given, listed
from dpdask.study.traits.draws import Cohort, cohorts_asked
from dpdask.study.traits.strata import PrivateStrata, strata_asked

_SCORES = (1, 3, 10, 30)


def forecast_scores(request: SimulateRequest) -> Forecast:
    """The power and the concordance's error, by its size and the number of scores."""
    aucs = [check_number("auc", x, above=0, below=1) for x in listed("auc", request.auc, float)]
    counts, runs = counts_asked("listed", given(request.listed, _SCORES)), runs_asked(request)
    traits = check_count("n_traits", given(request.n_traits, 1), most=10**6)
    questions, scenarios = [LookupOptions(**each) for each in budgets_asked(request)], []
    for cohort, question in itertools.product(cohorts_asked(request), questions):
        rho, strata = stated_rho(question), strata_asked(request, cohort, traits)
        columns = {"method": "lookup", **cohort._asdict(), "n_traits": traits, "rho": rho}
        columns |= {"alpha": question.alpha, "runs": runs}
        columns |= strata.columns(question.zcdp, cohort) if strata else {}
        notes = strata.notes(question.zcdp, cohort) if strata else ()
        chances = partial(score_chances, cohort, question, traits, strata)
        found = all_chances(request, chances, aucs, columns, counts)
        scenarios.append(Scenario(f"{cohort}, ρ = {rho:.3g}", notes, columns, found))
    legend = (
        f"A forecast of lookup --scores on {several(traits, 'trait')}.",
        "Each entry is the chance that a score is significant, in brackets that without privacy, "
        "and the median standard error of its concordance.",
        *["Without --cases, the AUC is the concordance with a measurement."] * (not request.cases),
    )
    return Forecast(scenarios, "auc", legend, "scores")


def score_chances(
    cohort: Cohort,
    question: LookupOptions,
    traits: int,
    strata: PrivateStrata | None,
    scores: float,
    concordance: float,
    runs: int,
    noise: Noise,
) -> ListedChances:
    """What becomes of one of so many scores."""
    budget, k, (n, cases) = Budget(question.zcdp, 0, SeededNoise(0)), int(scores) * traits, cohort
    limits, factor = strata.pay(budget, cohort, genotypes=False) if strata else (None, 1.0)
    paid = pay_to_look_up(budget, k, traits, genotypes=False, scores=True, limits=limits)
    differing = n if cases is None else 2 * cases * (n - cases) / (n - 1)
    by_chance = float(cohort.variance(np.empty(0)))
    drawn = noise.chance.normal(concordance, _deviation(cohort, concordance), runs)
    exact = differing * (2 * np.clip(drawn, 0, 1) - 1)
    statistic, variance, comparisons = (
        Noisy(noise.gaussian(np.broadcast_to(1.0 * values, runs), deviation), deviation)
        for values, deviation in (
            (exact, paid.statistic),
            (factor * by_chance, factor * paid.variance),
            (differing, paid.differing or 0),
        )
    )
    found = score_estimates(statistic, variance, comparisons, cases is not None)
    estimated, critical = ~np.isnan(found.concordance), critical_z(question.alpha, k)
    errors = found.concordance_error[estimated]
    return ListedChances(
        found=float(np.mean(np.abs(bennett_z(statistic, variance)) > critical)),
        estimated=float(estimated.mean()),
        standard_error=float(np.median(errors)) if estimated.mean() > 0.5 else None,
        open_found=float(np.mean(np.abs(exact) > critical * math.sqrt(by_chance))),
        open_standard_error=math.sqrt(by_chance) / (2 * differing),
    )


def _deviation(cohort: Cohort, c: float) -> float:
    """Of the concordance between cohorts: for a bivariate normal, or a normal shift in cases."""
    n, cases = cohort
    if cases is None:
        correlation = math.sin(math.pi * (c - 1 / 2))
        return math.sqrt(max(1 / 9 - (2 / math.pi * math.asin(correlation / 2)) ** 2, 0) / n)
    above_two = c - 2 * scipy.special.owens_t(scipy.special.ndtri(c), 1 / math.sqrt(3))
    return math.sqrt((c * (1 - c) + (n - 2) * (above_two - c * c)) / (cases * (n - cases)))
