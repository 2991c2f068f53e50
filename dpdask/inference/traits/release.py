"""From `associate`'s question and its data to a release. Exact values get no further than here."""

from collections.abc import Sequence

import numpy as np

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts, common_fields
from dpdask.inference.traits.choosing import choose_and_measure
from dpdask.inference.traits.estimates import bennett_z, critical_z, effect_and_error, neg_log10_p
from dpdask.inference.traits.measuring import NoisySums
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
    budget, n_traits = Budget(options.zcdp, options.delta, noise), len(facts.traits)
    pairs, sums = choose_and_measure(data, n_traits, options, budget, genotypes=facts.are_counts)
    n_pairs = n_traits * data.windows.n_features
    findings = _findings(pairs, sums, facts, data.n_samples, critical_z(options.alpha, n_pairs))
    return Association(
        method="associate",
        n_pairs=n_pairs,
        alpha=options.alpha,
        significance=options.alpha / n_pairs,
        traits=facts.traits,
        n_cells=n_traits * data.windows.count,
        left_out=facts.left_out,
        stretches=_worth_listing(facts.stretches, findings),
        findings=findings,
        assumptions=_ASSUMPTIONS,
        **common_fields(data.n_samples, facts, budget),
    )


def _findings(
    pairs: list[tuple[int, int]], sums: NoisySums, facts: PublicFacts, n: int, critical: float
) -> tuple[TraitFinding, ...]:
    sites = [site for (site,) in facts.sites(np.array([feature for feature, _ in pairs]))]
    traits = [facts.traits[trait] for _, trait in pairs]
    z = bennett_z(sums.statistic, sums.variance)
    effects = errors = np.full(len(pairs), np.nan)
    if sums.apart and sums.two_apart:
        binary = np.array([trait.binary for trait in traits])
        found = effect_and_error(sums.statistic, sums.variance, sums.apart, sums.two_apart, binary)
        effects, errors = np.array(found) * [1 + site.is_haploid for site in sites]
    numbers = np.clip(sums.statistic.value / n, -1, 1), z, neg_log10_p(z), effects, errors
    return tuple(
        TraitFinding(
            variant=site.name,
            trait=trait.name,
            chrom=site.chromosome,
            pos=site.position,
            effect_allele=site.counted_allele,
            other_allele=site.other_allele,
            tau=tau,
            z=z,
            pvalue=10**-height,
            neg_log10_p=height,
            beta=None if np.isnan(effect) else effect,
            standard_error=None if np.isnan(effect) else error,
            reject=abs(z) > critical,
        )
        for site, trait, (tau, z, height, effect, error) in zip(
            sites, traits, np.transpose(numbers).tolist(), strict=True
        )
    )


def _worth_listing(
    stretches: Sequence[Stretch], chosen: Sequence[TraitFinding]
) -> tuple[Stretch, ...]:
    longest = sorted(stretches, key=lambda each: each.start - each.end)[:_MOST_STRETCHES]
    wanted = {each.chrom for each in longest} | {each.chrom for each in chosen}
    return tuple(each for each in stretches if each.chrom in wanted)
