"""The steps of `lookup`: measure every listed pair, and spend nothing on choosing."""

import itertools
from fractions import Fraction

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.measuring import Deviations, Measured, measure, pay_to_measure, pooled
from dpdask.inference.traits.options import LookupOptions
from dpdask.privacy.budget import Budget
from dpdask.releases.groups import Group

_EFFECTS = Fraction(3, 16)


def pay_to_look_up(budget: Budget, k: int, n_traits: int, *, genotypes: bool) -> Deviations:
    """Spend the whole budget on k pairs, and on their traits' numbers of people."""
    effects = _EFFECTS * genotypes
    return pay_to_measure(budget, k, Fraction(1), effects=effects, counted_traits=n_traits)


def measure_listed(
    data: TraitStatistics, question: LookupOptions, facts: PublicFacts, budget: Budget
) -> tuple[list[tuple[int, int]], Measured, list[tuple[Group, Measured]]]:
    """The (feature, trait) pairs, what was learned of them, and the same in each group if asked.

    A person is in one public group, and moves no other's sums. So one payment covers every group.
    """
    binary = [trait.binary for trait in facts.traits]
    pairs = list(itertools.product(data.windows.features().tolist(), range(len(binary))))
    paid = pay_to_look_up(budget, len(pairs), len(binary), genotypes=facts.are_counts)
    if not question.each_group:
        return pairs, measure(data, pairs, binary, paid, budget.noise), []
    apart = [
        (group, measure(data.of_group(number), pairs, binary, paid, budget.noise))
        for number, group in sorted(enumerate(facts.numbered_groups), key=lambda each: each[1].name)
    ]
    return pairs, pooled([measured for _, measured in apart], pairs), apart
