"""The steps of `associate`: choose pairs, and then measure them on the same people.

The choice needs no split, because significance is corrected for every pair that it could have made.
"""

from fractions import Fraction

from dpdask.exact import Margin, TraitStatistics
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.estimates import critical_z
from dpdask.inference.traits.measuring import Deviations, Measured, measure, pay_to_measure
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.traits.choice import choose_trait_pairs

_CHOICE, _EFFECTS = Fraction(1, 2), Fraction(1, 16)


def pay_to_associate(
    budget: Budget, k: int, *, genotypes: bool, counted_traits: int = 0
) -> tuple[float, Deviations]:
    """Spend the whole budget: the choice's ρ, and the noise on the k pairs' sums."""
    choice, effects = (
        budget.spend("pair choice", _CHOICE, Mechanism.EXPONENTIAL),
        _EFFECTS * genotypes,
    )
    return choice, pay_to_measure(
        budget, k, 1 - _CHOICE, effects=effects, counted_traits=counted_traits
    )


def choose_and_measure(
    data: TraitStatistics, question: AssociateOptions, facts: PublicFacts, budget: Budget
) -> tuple[list[tuple[int, int]], Measured]:
    """The chosen (feature, trait) pairs, and what was learned of them."""
    binary = [trait.binary for trait in facts.traits]
    k, counted = (
        min(question.max_pairs, len(binary) * data.windows.count),
        len(binary) * question.frequencies,
    )
    rho, paid = pay_to_associate(budget, k, genotypes=facts.are_counts, counted_traits=counted)
    critical = critical_z(question.alpha, len(binary) * data.windows.n_features)
    pairs = choose_trait_pairs(data, Margin(critical, paid.statistic), k, rho, budget.noise)
    return pairs, measure(data, pairs, binary, paid, budget.noise)
