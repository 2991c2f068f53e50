"""The steps of `associate`: choose pairs, and then measure them on the same people.

The choice needs no split, because significance is corrected for every pair that it could have made.
"""

from fractions import Fraction

from dpdask.exact import Margin, TraitStatistics
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.adjusting import adjust
from dpdask.inference.traits.estimates import critical_z
from dpdask.inference.traits.measuring import Deviations, Measured, measure, pay_to_measure
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.traits.choice import choose_trait_pairs
from dpdask.privacy.traits.sensitivity import Limits

_CHOICE, _EFFECTS = Fraction(1, 2), Fraction(1, 16)


def pay_to_associate(
    budget: Budget,
    k: int,
    *,
    genotypes: bool,
    counted_traits: int = 0,
    limits: Limits | None = None,
) -> tuple[float, Deviations]:
    """Spend the rest of the budget: the choice's ρ, and the noise on the k pairs' sums."""
    whole, effects = budget.unspent, _EFFECTS * genotypes
    choice = budget.spend("pair choice", _CHOICE * whole, Mechanism.EXPONENTIAL)
    return choice, pay_to_measure(
        budget,
        k,
        1 - _CHOICE,
        whole=whole,
        effects=effects,
        counted_traits=counted_traits,
        limits=limits,
    )


def choose_and_measure(
    data: TraitStatistics, question: AssociateOptions, facts: PublicFacts, budget: Budget
) -> tuple[list[tuple[int, int]], Measured]:
    """The chosen (feature, trait) pairs, and what was learned of them."""
    data, limits, factors = adjust(data, facts, budget)
    binary = [trait.binary for trait in facts.traits]
    k, counted = (
        min(question.max_pairs, len(binary) * data.windows.count),
        len(binary) * question.frequencies,
    )
    rho, paid = pay_to_associate(
        budget, k, genotypes=facts.are_counts, counted_traits=counted, limits=limits
    )
    critical = critical_z(question.alpha, len(binary) * data.windows.n_features)
    margin = Margin(critical, paid.statistic, factors)
    pairs = choose_trait_pairs(data, margin, k, rho, budget.noise, limits)
    return pairs, measure(data, pairs, binary, paid, budget.noise, factors)
