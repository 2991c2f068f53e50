"""From a question about traits and its data to a release. Exact values get no further than here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts, common_fields
from dpdask.inference.traits.choosing import choose_and_measure
from dpdask.inference.traits.findings import Findings, counted_traits, replications
from dpdask.inference.traits.listed import measure_listed
from dpdask.inference.traits.options import AssociateOptions, LookupOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import Noise
from dpdask.releases import wording
from dpdask.releases.traits.adjustment import OWN_COVARIATES, covariates_in_words
from dpdask.releases.traits.association import Association
from dpdask.releases.traits.derived import FAILED_CALLS, TOO_FEW, derived_kind
from dpdask.releases.traits.lookup import TOO_RARE, Lookup
from dpdask.releases.traits.records import LookupFinding, TraitFinding

# What the error rate rests on. Privacy rests on none of it.
_ASSUMPTIONS = (
    "The people are unrelated. Relatives make the p-values too small.",
    "Within a group, ancestry and batch do not go with both a variant and the trait. Groups remove "
    "only what their labels capture.",
    "The p-values are approximate, and err on the safe side for rare variants and rare diseases.",
)
_WITHIN_STRATA = (
    "Among people who are compared, ancestry and batch do not go with both a variant and the "
    "trait. Only what the labels and any covariates capture is removed."
)
_ONE_SCORE = (
    "The trait depends on the covariates mainly through one linear score. Where calls fail by "
    "batch, the batch is a label."
)
_MOST_CONTIGS = 50  # besides those with a finding. An assembly has thousands of small contigs.


def release_association(
    data: TraitStatistics, options: AssociateOptions, facts: PublicFacts, noise: Noise
) -> Association:
    """Run `associate`."""
    budget = Budget(options.zcdp, options.delta, noise)
    pairs, measured = choose_and_measure(data, options, facts, budget)
    n_pairs = len(facts.traits) * data.windows.n_features
    rows = Findings(pairs, facts, options.alpha, n_pairs).of(measured, data.n_samples)
    findings = tuple(TraitFinding(**row) for row in rows)
    return Association(
        method="associate",
        n_pairs=n_pairs,
        significance=options.alpha / n_pairs,
        traits=counted_traits(facts, measured, [], data.n_samples),
        n_cells=len(facts.traits) * data.windows.count,
        **common_fields(data.n_samples, facts, budget)
        | _trait_fields(findings, options.alpha, facts),
    )


def release_lookup(
    data: TraitStatistics, options: LookupOptions, facts: PublicFacts, noise: Noise
) -> Lookup:
    """Run `lookup`. A pair's row for everyone comes first, and then its groups' by name."""
    budget = Budget(options.zcdp, options.delta, noise)
    pairs, everyone, groups = measure_listed(data, options, facts, budget)
    n_tests = len(pairs) * (1 + len(groups))
    made = Findings(pairs, facts, options.alpha, n_tests)
    columns = [made.of(everyone, data.n_samples), *(made.of(m, group.size) for group, m in groups)]
    findings = tuple(
        LookupFinding(
            **row,
            group=name,
            published_beta=published,
            note=_note(row, facts),
        )
        for published, *rows in zip(made.published(), *columns, strict=True)
        for name, row in zip([None, *(group.name for group, _ in groups)], rows, strict=True)
    )
    return Lookup(
        method="lookup",
        n_pairs=len(pairs),
        significance=options.alpha / n_tests,
        traits=counted_traits(facts, everyone, groups, data.n_samples),
        replication=replications(findings, facts.traits),
        **common_fields(data.n_samples, facts, budget)
        | _trait_fields(findings, options.alpha, facts),
    )


def _note(row: Mapping[str, Any], facts: PublicFacts) -> str | None:
    if facts.are_scores:
        return TOO_FEW if row["concordance"] is None else None
    return TOO_RARE if facts.are_counts and row["beta"] is None else None


def _trait_fields(
    findings: Sequence[TraitFinding], alpha: float, facts: PublicFacts
) -> dict[str, Any]:
    lengths = Counter[str]()
    for stretch in facts.stretches:
        lengths[stretch.chrom] += stretch.end - stretch.start
    wanted = {name for name, _ in lengths.most_common(_MOST_CONTIGS)} | {
        each.chrom for each in findings
    }
    fields: dict[str, Any] = {
        "alpha": alpha,
        "left_out": facts.left_out,
        "stretches": tuple(each for each in facts.stretches if each.chrom in wanted),
        "findings": findings,
        "assumptions": _ASSUMPTIONS,
    } | _adjusted_fields(facts.options)
    if derived_kind(facts.options) or facts.options.get("covariate_scores"):
        fields["assumptions"] += (FAILED_CALLS,)
    return fields


def _adjusted_fields(options: Mapping[str, object]) -> dict[str, Any]:
    fitted = bool(covariates_in_words(options))
    if not (options.get("match") or fitted):
        return {}
    unrelated, _, approximate = _ASSUMPTIONS
    unit = f"{wording.PRIVACY_UNIT}, with their private labels and covariates"
    return {
        "assumptions": (unrelated, _WITHIN_STRATA, *[_ONE_SCORE] * fitted, approximate),
        "privacy_unit": f"{unit}. {OWN_COVARIATES}" if options.get("covariates") else unit,
    }
