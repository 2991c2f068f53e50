"""A release's findings and traits, from what was measured. Every input is noisy or public."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.estimates import bennett_z, critical_z, effect_and_error, neg_log10_p
from dpdask.inference.traits.measuring import Measured
from dpdask.inference.traits.scores import score_estimates
from dpdask.releases.groups import Group
from dpdask.releases.traits.lookup import Replication
from dpdask.releases.traits.records import CONCORDANCE, GroupCount, LookupFinding, Trait


class Findings:
    """Makes the findings of some (feature, trait) pairs, which are among `n_tests` tests."""

    def __init__(
        self, pairs: list[tuple[int, int]], facts: PublicFacts, alpha: float, n_tests: int
    ) -> None:
        self._facts, self._critical = facts, critical_z(alpha, n_tests)
        self._features, self._traits = np.array(pairs).T
        self._sites = [site for (site,) in facts.sites(self._features)]

    def of(self, measured: Measured, n: int) -> list[dict[str, Any]]:
        """The fields of each pair's `TraitFinding`, from its sums over n people."""
        statistic, variance, apart, two_apart, frequencies, *_ = measured
        sites, traits = self._sites, [self._facts.traits[trait] for trait in self._traits]
        effects = errors = nothing = np.full(len(sites), np.nan)
        binary = np.array([trait.binary for trait in traits])
        of_scores: list[dict[str, Any]] = [{}] * len(sites)
        if measured.differing:
            _, *concordances, effects, errors = score_estimates(
                statistic, variance, measured.differing, binary
            )
            rows = np.transpose(concordances).tolist()
            of_scores = [dict(zip(CONCORDANCE, map(_known, row), strict=True)) for row in rows]
        elif apart and two_apart:
            found = effect_and_error(statistic, variance, apart, two_apart, binary)
            effects, errors = np.array(found) * [1 + site.is_haploid for site in sites]
        # A frequency is over all who have the trait, so on Y the women would halve it.
        is_known = [frequencies is not None and not site.is_in_one_sex for site in sites]
        frequencies = np.where(is_known, nothing if frequencies is None else frequencies, np.nan)
        z = bennett_z(statistic, variance)
        numbers = (
            np.clip(statistic.value / n, -1, 1),
            z,
            neg_log10_p(z),
            effects,
            errors,
            frequencies,
        )
        return [
            {
                "variant": site.name,
                "trait": trait.name,
                "chrom": site.chromosome,
                "pos": site.position,
                "effect_allele": site.counted_allele,
                "other_allele": site.other_allele,
                "tau": tau,
                "z": z,
                "pvalue": 10**-height,
                "neg_log10_p": height,
                "beta": _known(effect),
                "standard_error": _known(error),
                "reject": abs(z) > self._critical,
                "effect_allele_frequency": _known(frequency),
                **of_score,
            }
            for site, trait, of_score, (tau, z, height, effect, error, frequency) in zip(
                sites, traits, of_scores, np.transpose(numbers).tolist(), strict=True
            )
        ]

    def published(self) -> list[float | None]:
        """Each pair's effect as the list gives it."""
        betas = np.full(len(self._sites), np.nan)
        if published := self._facts.published:
            for number, trait in enumerate(self._facts.traits):
                own = self._traits == number
                betas[own] = published(self._features[own], trait.name)
        return list(map(_known, betas.tolist()))


def counted_traits(
    facts: PublicFacts, everyone: Measured, groups: Sequence[tuple[Group, Measured]], n: int
) -> tuple[Trait, ...]:
    """The traits, with their λ and their noisy numbers of people if those were measured."""
    return tuple(
        replace(
            trait,
            **_learned(everyone, number, trait, n),
            groups=tuple(
                GroupCount(group=group.name, **_learned(measured, number, trait, group.size))
                for group, measured in groups
            )
            or None,
        )
        for number, trait in enumerate(facts.traits)
    )


def replications(
    findings: Sequence[LookupFinding], traits: Sequence[Trait]
) -> tuple[Replication, ...]:
    """For each trait with published effects, how the effects among everyone stand to them."""
    found = []
    for trait in traits:
        own = [f for f in findings if f.trait == trait.name and not f.group and f.published_beta]
        # A rare variant with a large effect can be significant and yet have no estimate.
        signs = [(f.z * (f.published_beta or 0), f.reject) for f in own if f.beta or f.reject]
        agreeing = [passes for product, passes in signs if product > 0]
        found.append(
            Replication(
                trait=trait.name,
                published=len(own),
                compared=len(signs),
                same_direction=len(agreeing),
                replicated=sum(agreeing),
            )
        )
    return tuple(each for each in found if each.published)


def _learned(measured: Measured, number: int, trait: Trait, most: int) -> dict[str, Any]:
    factor = {"variance_factor": measured.factors[number]} if measured.factors else {}
    if measured.people is None:
        return factor
    people = np.maximum(measured.people[number], 0)
    if people.sum() > most:
        people *= most / people.sum()
    n, cases = round(people.sum()), round(people[0])
    return factor | ({"n": n, "cases": cases, "controls": n - cases} if trait.binary else {"n": n})


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
