"""From `associate`'s question and its data to a release. Exact values get no further than here."""

from collections.abc import Sequence

import numpy as np

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts, Site, common_fields
from dpdask.inference.traits.measuring import TraitEvidence, associate_pairs, neg_log10_p
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.noise import Noise
from dpdask.releases.traits.association import Association, Stretch, TraitFinding

# What the error rate rests on. Privacy rests on none of it.
_ASSUMPTIONS = (
    "The people are unrelated. Relatives make the p-values too small.",
    "Within a group, ancestry and batch do not go with both a variant and the trait. Groups remove "
    "only what their labels capture.",
    "The p-values are approximate, and err on the safe side for rare variants and rare diseases.",
)
_MOST_STRETCHES = 50  # besides those with a finding. An assembly has thousands of small contigs.


def release_association(
    data: TraitStatistics, options: AssociateOptions, facts: PublicFacts, noise: Noise
) -> Association:
    """Run `associate`."""
    budget, binary = Budget(options.zcdp, options.delta, noise), [t.binary for t in facts.traits]
    evidence = associate_pairs(
        data, binary, options.max_pairs, options.alpha, budget, genotypes=facts.are_counts
    )
    variants = [site for (site,) in facts.sites(np.array([each.feature for each in evidence]))]
    n_pairs = len(binary) * data.windows.n_features
    return Association(
        method="associate",
        n_pairs=n_pairs,
        alpha=options.alpha,
        significance=options.alpha / n_pairs,
        traits=facts.traits,
        n_cells=len(binary) * data.windows.count,
        left_out=facts.left_out,
        stretches=_worth_listing(facts.stretches, variants),
        findings=tuple(
            _finding(each, variant, facts.traits[each.trait].name)
            for each, variant in zip(evidence, variants, strict=True)
        ),
        assumptions=_ASSUMPTIONS,
        **common_fields(data.n_samples, facts, budget),
    )


def _finding(evidence: TraitEvidence, variant: Site, trait: str) -> TraitFinding:
    height, effect = neg_log10_p(evidence.z), evidence.effect
    return TraitFinding(
        variant=variant.name,
        trait=trait,
        chrom=variant.chromosome,
        pos=variant.position,
        effect_allele=variant.counted_allele,
        other_allele=variant.other_allele,
        tau=evidence.tau,
        z=evidence.z,
        pvalue=10**-height,
        neg_log10_p=height,
        beta=effect,
        standard_error=None if effect is None else abs(effect / evidence.z),
        reject=evidence.reject,
    )


def _worth_listing(stretches: Sequence[Stretch], chosen: list[Site]) -> tuple[Stretch, ...]:
    longest = sorted(stretches, key=lambda each: each.start - each.end)[:_MOST_STRETCHES]
    wanted = {each.chrom for each in longest} | {each.chromosome for each in chosen}
    return tuple(each for each in stretches if each.chrom in wanted)
