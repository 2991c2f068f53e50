"""From a question and its data to a release. Exact values get no further than here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from dpdask.exact import CellStatistics, ExactStatistics, Ints
from dpdask.inference.assumptions import assumptions_of
from dpdask.inference.discovery import discover_pairs
from dpdask.inference.methods import gather_evidence, locate_pairs
from dpdask.inference.options import DiscoverOptions, LocateOptions, RelevanceOptions
from dpdask.inference.pvalues import decide
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import Noise
from dpdask.releases import wording
from dpdask.releases.base import frozen
from dpdask.releases.discovery import Discovery, Finding
from dpdask.releases.groups import Grouping
from dpdask.releases.relevance import CurvePoint, Location, RelevanceRelease
from dpdask.version import __version__


@dataclass(frozen=True)
class PublicFacts:
    """What the caller knows without looking at any value."""

    n_features: int
    names: Callable[[Ints], list[tuple[str, ...]]]
    options: Mapping[str, object]
    assumed_public: tuple[str, ...]
    groups: Grouping | None = None


class Site(NamedTuple):
    """A feature's public name and place."""

    name: str
    chromosome: str | None
    position: int | None


def release_test(
    data: ExactStatistics, options: RelevanceOptions, facts: PublicFacts, noise: Noise
) -> RelevanceRelease:
    """Run `test`."""
    budget = Budget(options.zcdp, options.delta, noise)
    evidence = gather_evidence(data, options, budget)
    verdict = decide(evidence.pvalues, options.threshold, options.alpha, data.scoring.bound)
    return RelevanceRelease(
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
        assumptions=assumptions_of(evidence.branch, grouped=data.groups is not None),
        **_pair_fields(data, facts, budget),
    )


def release_location(
    data: ExactStatistics, options: LocateOptions, facts: PublicFacts, noise: Noise
) -> Location:
    """Run `locate`."""
    budget = Budget(options.zcdp, options.delta, noise)
    located = locate_pairs(data, options, budget)
    return Location(
        method="locate",
        threshold=options.threshold,
        found=located is not None,
        subsampled=located is not None and located.size > options.max_pairs,
        pairs=() if located is None else tuple(facts.names(located.keys)),
        assumptions=assumptions_of("locate"),
        **_pair_fields(data, facts, budget),
    )


def release_discovery(
    data: CellStatistics,
    options: DiscoverOptions,
    facts: PublicFacts,
    noise: Noise,
    *,
    genotypes: bool,
    sites: Callable[[Ints], list[tuple[Site, Site]]],
) -> Discovery:
    """Run `discover`. `genotypes` says that the values are counts, which must be public."""
    budget = Budget(options.zcdp, options.delta, noise)
    evidence = discover_pairs(data, options, budget, genotypes=genotypes)
    kernel, findings = str(facts.options["kernel"]), []
    for pair, (a, b) in zip(evidence, sites(np.array([e.key for e in evidence])), strict=True):
        asked = pair.r2 if pair.r2 and options.measure == "r2" else pair.statistic
        tau = pair.statistic if kernel == "kendall" else None
        findings.append(
            Finding(
                a=a.name,
                b=b.name,
                chrom_a=a.chromosome,
                pos_a=a.position,
                chrom_b=b.chromosome,
                pos_b=b.position,
                sign=pair.sign,
                estimate=asked.estimate,
                lower_bound=asked.lower,
                tau=tau.estimate if tau else None,
                tau_lower=tau.lower if tau else None,
                r2=pair.r2.estimate if pair.r2 else None,
                r2_lower=pair.r2.lower if pair.r2 else None,
                pvalue=asked.pvalue,
                reject=asked.reject,
            )
        )
    return Discovery(
        method="discover",
        measure=options.measure if kernel == "kendall" else kernel,
        threshold=options.threshold,
        alpha=options.alpha,
        n_selection=options.n_selection(data.pairs.scoring.n),
        n_cells=data.cells.count,
        findings=tuple(findings),
        assumptions=assumptions_of("discover", grouped=data.pairs.groups is not None),
        **_pair_fields(data.pairs, facts, budget),
    )


def common_fields(n_samples: int, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    """The fields of `BaseRelease` that every kind fills alike, once its budget is spent."""
    return {
        "n_samples": n_samples,
        "n_features": facts.n_features,
        "groups": facts.groups,
        "options": frozen(facts.options),
        "assumed_public": facts.assumed_public,
        "software": _software(),
        "privacy_unit": wording.PRIVACY_UNIT,
        "disclosure": wording.disclosure(budget.noise.private),
        "privacy": budget.statement(),
    }


def _pair_fields(data: ExactStatistics, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    return {"n_pairs": data.n_candidates, **common_fields(data.scoring.n, facts, budget)}


@cache
def _software() -> Mapping[str, str]:
    return frozen({"dpdask": __version__, "opendp": metadata.version("opendp")})
