"""The steps of `associate`: choose pairs, and then measure them on the same people.

The choice needs no split, because significance is corrected for every pair that it could have made.
"""

from fractions import Fraction

from dpdask.exact import Margin, TraitStatistics
from dpdask.inference.traits.estimates import critical_z
from dpdask.inference.traits.measuring import Deviations, NoisySums, measure, pay_to_measure
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.traits.choice import choose_trait_pairs

_CHOICE, _EFFECTS = Fraction(1, 2), Fraction(1, 16)


def pay_to_associate(budget: Budget, k: int, *, genotypes: bool) -> tuple[float, Deviations]:
    """Spend the whole budget: the choice's ρ, and the noise on the k pairs' sums."""
    choice = budget.spend("pair choice", _CHOICE, Mechanism.EXPONENTIAL)
    return choice, pay_to_measure(budget, k, 1 - _CHOICE, effects=_EFFECTS * genotypes)


def choose_and_measure(
    data: TraitStatistics,
    n_traits: int,
    question: AssociateOptions,
    budget: Budget,
    *,
    genotypes: bool,
) -> tuple[list[tuple[int, int]], NoisySums]:
    """The chosen (feature, trait) pairs, and their sums. `genotypes` must be a public fact."""
    k = min(question.max_pairs, n_traits * data.windows.count)
    rho, paid = pay_to_associate(budget, k, genotypes=genotypes)
    critical = critical_z(question.alpha, n_traits * data.windows.n_features)
    pairs = choose_trait_pairs(data, Margin(critical, paid.statistic), k, rho, budget.noise)
    return pairs, measure(data, pairs, paid, budget.noise)
