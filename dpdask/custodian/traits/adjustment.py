"""What a dry run shows of private labels and covariates. It is for the custodian alone."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpdask.analysis.facts import are_counts
from dpdask.analysis.traits.opened import TraitInput
from dpdask.analysis.traits.outlook import Outlook, outlooks, stratum_of
from dpdask.custodian.traits.summary import TraitSummary
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.privacy.noise import Noise, SeededNoise
from dpdask.study.forecast.competition import SPECTRA, set_frequencies
from dpdask.study.forecast.results import ListedChances, LocusChances
from dpdask.study.traits.forecast import AssociateModel
from dpdask.study.traits.lookup import COMMON_FREQUENCY, listed_chances

_MOST_FORECASTS, _POWER, _RUNS = 5, 0.8, 400
_EFFECTS = np.geomspace(0.005, 3, 128)  # in standard deviations, or as a log odds ratio

Chances = Callable[[float, float, int, Noise], LocusChances | ListedChances]


@dataclass(frozen=True)
class FitForecast:
    """What to expect of one adjusted trait."""

    trait: str
    group: str | None
    variance_factor: float
    # The least effect of a variant at 30% that 80% of runs find: in standard deviations, or an odds
    # ratio. None on a table, or if none is found so often.
    detectable_effect: float | None


@dataclass(frozen=True)
class AdjustmentSummary:
    """The private strata before any bands, the covariates, and the noisiest fits."""

    n_strata: int
    in_no_stratum: int
    alone: int
    covariates: tuple[TraitSummary, ...]
    forecasts: tuple[FitForecast, ...]


def summarise_adjustment(
    opened: TraitInput,
) -> tuple[AdjustmentSummary | None, list[tuple[str, str]]]:
    """The summary, and the same as a dry run's lines. There is none without private strata."""
    adjustment, stratum = opened.traits.adjustment, stratum_of(opened.dataset)
    if adjustment is None or stratum is None:
        return None, []
    sizes = np.bincount(stratum[stratum >= 0])
    scores = opened.derivation and opened.derivation.covariates  # they follow, not summed yet
    columns = len(adjustment.names) - (len(scores.names.every) if scores else 0)
    named = zip(adjustment.names[:columns], adjustment.covariates[:columns], strict=True)
    question = opened.request
    assert isinstance(question, AssociateOptions | LookupOptions)
    each_group = isinstance(question, LookupOptions) and question.each_group
    fits = outlooks(opened.dataset, question.zcdp, each_group=each_group)[:_MOST_FORECASTS]
    summary = AdjustmentSummary(
        len(sizes),
        int((stratum < 0).sum()),
        int((sizes == 1).sum()),
        tuple(TraitSummary.of(name, False, values) for name, values in named),
        tuple(_forecast(opened, question, each) for each in fits),
    )
    spread = f", of {sizes.min():,} to {sizes.max():,} people" if len(sizes) > 1 else ""
    lacking = f"{summary.in_no_stratum:,} people are in none, for lack of a label or a covariate"
    return summary, [
        ("private strata", f"{len(sizes):,}{spread}; {lacking}"),
        *(("covariate", _range(each)) for each in summary.covariates),
        *(("forecast", _in_words(*each)) for each in zip(fits, summary.forecasts, strict=True)),
    ]


def _range(covariate: TraitSummary) -> str:
    held = f"from {covariate.min:g} to {covariate.max:g}" if covariate.known else "no values"
    return f"{covariate.name}: {held}; {covariate.missing:,} missing"


def _in_words(fit: Outlook, forecast: FitForecast) -> str:
    text = f"{fit}: λ of about {forecast.variance_factor:.1f}"
    if (effect := forecast.detectable_effect) is None:
        return text
    size = (
        f"an odds ratio of {effect:.2f}" if fit.cohort.cases else f"an effect of {effect:.2g} s.d."
    )
    return f"{text}; {_POWER:.0%} of runs find a variant at {COMMON_FREQUENCY:.0%} with {size}"


def _forecast(
    opened: TraitInput, question: AssociateOptions | LookupOptions, fit: Outlook
) -> FitForecast:
    traits = fit.strata.traits
    chances: Chances
    if isinstance(question, AssociateOptions):
        cells = traits * opened.n_windows
        are_sets = opened.request.sets is not None
        rivals = set_frequencies(fit.cohort.n) if are_sets else SPECTRA["sequenced"]
        model = AssociateModel(
            question, fit.cohort, opened.n_candidates, cells, 1, rivals, fit.strata, single=are_sets
        )
        chances = model.chances
    else:
        rows = 1 + len(strata.names) if fit.group and (strata := opened.dataset.strata) else 1
        corrected = replace(question.only(LookupOptions), alpha=question.alpha / rows)
        chances = partial(
            listed_chances, fit.cohort, corrected, opened.n_scanned, traits, fit.strata
        )
    effects = (np.exp(_EFFECTS) if fit.cohort.cases else _EFFECTS).tolist()
    at = len(effects)
    if are_counts(opened.dataset, opened.request):
        at = bisect_left(
            effects,
            _POWER,
            key=lambda effect: chances(COMMON_FREQUENCY, effect, _RUNS, SeededNoise(0)).found,
        )
    factor = fit.strata.factor(question.zcdp, fit.cohort)
    return FitForecast(fit.trait, fit.group, factor, effects[at] if at < len(effects) else None)
