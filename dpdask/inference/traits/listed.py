"""The steps of `lookup`: measure every listed pair, and spend nothing on choosing."""

import itertools
from fractions import Fraction

from dpdask.exact import TraitStatistics
from dpdask.inference.facts import PublicFacts
from dpdask.inference.traits.adjusting import adjust
from dpdask.inference.traits.measuring import Deviations, Measured, measure, pay_to_measure, pooled
from dpdask.inference.traits.options import LookupOptions
from dpdask.privacy.budget import Budget
from dpdask.privacy.traits.sensitivity import Limits
from dpdask.releases.groups import Group

_EFFECTS = Fraction(3, 16)


def pay_to_look_up(
    budget: Budget,
    k: int,
    n_traits: int,
    *,
    genotypes: bool,
    scores: bool = False,
    limits: Limits | None = None,
) -> Deviations:
    """Spend the rest of the budget on k pairs, and on their traits' numbers of people."""
    effects = _EFFECTS * genotypes
    return pay_to_measure(
        budget,
        k,
        Fraction(1),
        whole=budget.unspent,
        effects=effects,
        counted_traits=n_traits,
        scores=scores,
        limits=limits,
    )


def measure_listed(
    data: TraitStatistics, question: LookupOptions, facts: PublicFacts, budget: Budget
) -> tuple[list[tuple[int, int]], Measured, list[tuple[Group, Measured]]]:
    """The (feature, trait) pairs, what was learned of them, and the same in each group if asked.

    A person is in one public group, and moves no other's sums. So each has the whole budget.
    """
    binary = [trait.binary for trait in facts.traits]
    pairs = list(itertools.product(data.windows.features().tolist(), range(len(binary))))

    def look_up(data: TraitStatistics, budget: Budget) -> Measured:
        data, limits, factors = adjust(data, facts, budget)
        paid = pay_to_look_up(
            budget,
            len(pairs),
            len(binary),
            genotypes=facts.are_counts,
            scores=facts.are_scores,
            limits=limits,
        )
        return measure(data, pairs, binary, paid, budget.noise, factors)

    if not question.each_group:
        return pairs, look_up(data, budget), []
    groups = sorted(enumerate(facts.numbered_groups), key=lambda each: each[1].name)
    budgets = budget.apart([group.name for _, group in groups])
    apart = [
        (group, look_up(data.of_group(number), own))
        for (number, group), own in zip(groups, budgets, strict=True)
    ]
    return pairs, pooled([measured for _, measured in apart], pairs), apart
