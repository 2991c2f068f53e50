"""From a question and its data to a release. Exact values get no further than here."""

from typing import Any

import numpy as np

from dpdask.exact import CellStatistics, ExactStatistics
from dpdask.inference.facts import PublicFacts, common_fields
from dpdask.inference.pairs.discovery import discover_pairs
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.methods import gather_evidence, locate_pairs
from dpdask.inference.pairs.pvalues import decide
from dpdask.inference.pairs.relevance_options import LocateOptions, RelevanceOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import Noise
from dpdask.releases.base import frozen
from dpdask.releases.pairs.discovery import Discovery, Finding, Span
from dpdask.releases.pairs.relevance import CurvePoint, Location, RelevanceRelease

# What each branch's error rate rests on. Privacy rests on none of it.
_INDEPENDENT = "The people are independent draws from one population."
_LARGE = "The sample is large: the level is asymptotic."
_ANCESTRY = "Dependence has many causes: mixed ancestry alone makes distant variants correlate."
_WITHIN_GROUPS = {
    _INDEPENDENT: "The people are independent draws, from one population in each group.",
    _ANCESTRY: "Groups remove only what their labels capture: admixture within a group still "
    "makes distant variants correlate.",
}
_BY_BRANCH = {
    "gap": (
        _INDEPENDENT,
        _LARGE,
        "The released pairs stand above a real gap, not one that opened by chance (assumption P).",
    ),
    "gumbel": (
        _INDEPENDENT,
        _LARGE,
        "The errors of the pairs near the threshold are not negatively correlated, once "
        "adjusted for sign (assumption E).",
        "No pair's statistic has a variance above L²/n, where L is the kernel's bound.",
    ),
    "hoeffding": (_INDEPENDENT,),
    "bootstrap": (_INDEPENDENT, _LARGE, "The pairs are few compared with the people."),
    "split": (_INDEPENDENT, _LARGE),
    "discover": (_INDEPENDENT, _LARGE, _ANCESTRY),
    "locate": ("The set is an estimate, with no guarantee on its error rate.",),
}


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
        assumptions=_assumptions_of(evidence.branch, grouped=data.groups is not None),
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
        assumptions=_assumptions_of("locate"),
        **_pair_fields(data, facts, budget),
    )


def release_discovery(
    data: CellStatistics, options: DiscoverOptions, facts: PublicFacts, noise: Noise
) -> Discovery:
    """Run `discover`."""
    budget = Budget(options.zcdp, options.delta, noise)
    evidence = discover_pairs(data, options, budget, genotypes=facts.are_counts)
    kernel, findings = str(facts.options["kernel"]), []
    for pair, (a, b) in zip(
        evidence, facts.sites(np.array([e.key for e in evidence])), strict=True
    ):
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
                allele_a=a.counted_allele,
                other_allele_a=a.other_allele,
                allele_b=b.counted_allele,
                other_allele_b=b.other_allele,
            )
        )
    named = {chrom for each in findings for chrom in (each.chrom_a, each.chrom_b)}
    spans = tuple(Span(s.chrom, s.start, s.end) for s in facts.stretches if s.chrom in named)
    return Discovery(
        method="discover",
        measure=options.measure if kernel == "kendall" else kernel,
        threshold=options.threshold,
        alpha=options.alpha,
        n_selection=options.n_selection(data.pairs.scoring.n),
        n_cells=data.cells.count,
        stretches=spans or None,
        findings=tuple(findings),
        assumptions=_assumptions_of("discover", grouped=data.pairs.groups is not None),
        **_pair_fields(data.pairs, facts, budget),
    )


def _pair_fields(data: ExactStatistics, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    return {"n_pairs": data.n_candidates, **common_fields(data.scoring.n, facts, budget)}


def _assumptions_of(branch: str, *, grouped: bool = False) -> tuple[str, ...]:
    """What the error rate of a branch rests on, in words."""
    return tuple(_WITHIN_GROUPS.get(each, each) if grouped else each for each in _BY_BRANCH[branch])
