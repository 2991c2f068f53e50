"""From a question and its data to a release. Exact values get no further than here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dpdask.errors import warn
from dpdask.exact import ExactStatistics, Ints
from dpdask.inference.assumptions import CHANCE_GAP, admits_chance_gaps, assumptions_of
from dpdask.inference.methods import gather_evidence, locate_pairs
from dpdask.inference.options import LocateOptions, RelevanceOptions
from dpdask.inference.pvalues import decide
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import Noise
from dpdask.releases.base import frozen
from dpdask.releases.relevance import CurvePoint, Location, Release


@dataclass(frozen=True)
class PublicFacts:
    """What the caller knows without looking at any value."""

    n_features: int
    names: Callable[[Ints], list[tuple[str, ...]]]
    options: Mapping[str, object]
    assumed_public: tuple[str, ...]


def release_test(
    data: ExactStatistics, options: RelevanceOptions, facts: PublicFacts, noise: Noise
) -> Release:
    budget = Budget(options.rho, options.delta, noise)
    evidence = gather_evidence(data, options, budget)
    verdict = decide(evidence.pvalues, options.threshold, options.alpha, data.scale.bound)
    assumptions = assumptions_of(evidence.branch)
    if evidence.branch == "gap" and admits_chance_gaps(data.scale, options):
        assumptions += (CHANCE_GAP,)
        warn(CHANCE_GAP)
    return Release(
        method=options.method,
        branch=evidence.branch,
        threshold=options.threshold,
        alpha=options.alpha,
        reject=verdict.reject,
        statistic=evidence.statistic,
        pvalue=verdict.pvalue,
        lower_bound=verdict.lower_bound,
        pvalue_curve=tuple(CurvePoint(*point) for point in verdict.curve),
        pairs=tuple(facts.names(evidence.keys)),
        covariance=None if evidence.covariance is None else frozen(evidence.covariance.tolist()),
        assumptions=assumptions,
        **_common(data, facts, budget),
    )


def release_location(
    data: ExactStatistics, options: LocateOptions, facts: PublicFacts, noise: Noise
) -> Location:
    budget = Budget(options.rho, options.delta, noise)
    located = locate_pairs(data, options, budget)
    return Location(
        method="locate",
        threshold=options.threshold,
        found=located is not None,
        subsampled=located is not None and located.size > options.max_pairs,
        pairs=() if located is None else tuple(facts.names(located.keys)),
        assumptions=assumptions_of("locate"),
        **_common(data, facts, budget),
    )


def _common(data: ExactStatistics, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    return {
        "n_samples": data.scale.n,
        "n_features": facts.n_features,
        "n_pairs": data.n_candidates,
        "options": frozen(facts.options),
        "assumed_public": facts.assumed_public,
        "privacy": budget.statement(),
    }
