"""The first step of every question about traits: settle whom each person is compared with."""

from functools import partial
from typing import NamedTuple

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.fit import fit_scores, pay_to_fit
from dpdask.privacy.budget import Budget
from dpdask.privacy.traits import sensitivity


class Adjusted(NamedTuple):
    """The statistics within their final strata, and what the later steps must allow for."""

    data: TraitStatistics
    limits: sensitivity.Limits
    factors: tuple[float, ...] = ()  # each trait's λ, if the strata are private


def adjust(data: TraitStatistics, facts: PublicFacts, budget: Budget) -> Adjusted:
    """Fit the covariates, if there are any, with a share of the budget."""
    if not data.has_private_strata:
        return Adjusted(data, sensitivity.in_groups())
    n, n_traits, binary = data.n_samples, len(facts.traits), all(t.binary for t in facts.traits)
    limits = sensitivity.in_strata(genotypes=facts.are_counts, binary=binary)
    if (covariates := data.covariates()) is None:
        return Adjusted(data, limits, (1.0,) * n_traits)
    paid = pay_to_fit(budget, n, covariates.n_covariates, n_traits)
    fit = partial(fit_scores, covariates, n, n_traits, paid, budget.noise)
    # A seed gives the same fit again, and its later draws must come after the fit's.
    scores = covariates.remembered(fit) if budget.noise.private else fit()
    return Adjusted(data.banded(scores), limits, tuple(scores.factors.tolist()))
