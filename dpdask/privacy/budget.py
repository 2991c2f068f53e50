"""One analysis's budget. A mechanism gets its ρ from here, so none can run unpaid."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction

from dpdask.errors import DpdaskError, check_number
from dpdask.privacy.noise import Noise, epsilon_of, largest_rho

CONVERSION_DELTA = 1e-6


class Part(StrEnum):
    """Whose data a step reads: everyone's, or one side's of a split. Releases store the words."""

    ALL = "all"
    FIRST = "first part"
    SECOND = "second part"
    FIRST_HALF = "first half"
    SECOND_HALF = "second half"


# A person is in exactly one part of each of these.
_PARTITIONS = ((Part.ALL,), (Part.FIRST, Part.SECOND), (Part.FIRST_HALF, Part.SECOND_HALF))


class Mechanism(StrEnum):
    """How a step adds its noise. Releases store the words."""

    GAUSSIAN = "Gaussian"
    EXPONENTIAL = "exponential"
    STABILITY = "propose-test-release"  # the only one that spends δ


@dataclass(frozen=True)
class Step:
    """One use of a mechanism, and what it spent."""

    name: str
    rho: float
    delta: float
    people: str  # a `Part`, or the public groups that it is for
    mechanism: str | None = None  # a `Mechanism`. Older releases do not say.


@dataclass(frozen=True)
class Privacy:
    """A guarantee: δ-approximate ρ-zCDP, which implies (`epsilon`, `epsilon_delta`)-DP."""

    rho: float
    delta: float
    epsilon: float
    epsilon_delta: float
    private: bool
    steps: tuple[Step, ...]


def compose(rho: float, delta: float, *, private: bool = True) -> Privacy:
    """The guarantee of several analyses, whose ρ and δ add up to these."""
    if not rho:
        return Privacy(0.0, 0.0, 0.0, 0.0, private, ())
    epsilon = epsilon_of(rho, CONVERSION_DELTA)
    return Privacy(rho, delta, epsilon, delta + CONVERSION_DELTA, private, ())


def rho_from(rho: object, epsilon: object, delta: float = CONVERSION_DELTA) -> float:
    """The ρ that was given, or else the largest whose ε at this δ stays within `epsilon`."""
    if (rho is None) == (epsilon is None):
        raise DpdaskError(f"give --rho or --epsilon{'' if rho is None else ', not both'}")
    if epsilon is None:
        return check_number("rho", rho, above=0)
    return largest_rho(check_number("epsilon", epsilon, above=1e-4, below=1e9), delta)


class Budget:
    """The ρ and δ of one analysis, with the noise that its mechanisms draw from."""

    def __init__(self, rho: float, delta: float, noise: Noise) -> None:
        self.rho, self.delta, self.noise = rho, delta, noise
        self.unspent = Fraction(1)  # the share that no step on all the people has taken
        self._steps: list[Step] = []
        self._groups: list[tuple[str, Budget]] = []

    def apart(self, groups: Sequence[str]) -> list["Budget"]:
        """Hand the whole budget to each of these public groups, since a person is in only one."""
        if self._steps or self._groups:
            raise RuntimeError("only a budget that is untouched can go to each group")
        self._groups = [(name, Budget(self.rho, self.delta, self.noise)) for name in groups]
        return [budget for _, budget in self._groups]

    def spend(
        self, name: str, share: Fraction, mechanism: Mechanism, part: Part = Part.ALL
    ) -> float:
        """Pay for a step with a share of the budget, and return its ρ.

        A person is on one side of a split only, so each side has the whole budget.
        """
        rho = float(exact := share * Fraction(self.rho))
        if rho > exact:
            rho = math.nextafter(rho, 0)
        delta = self.delta if mechanism == Mechanism.STABILITY else 0.0
        steps = [*self._steps, Step(name, rho, delta, Part(part).value, Mechanism(mechanism).value)]
        for parts in itertools.product(*_PARTITIONS):
            theirs = [step for step in steps if step.people in parts]
            overspent = math.fsum([-self.rho, *(step.rho for step in theirs)]) > 0  # exact in sign
            if self._groups or overspent or sum(step.delta for step in theirs) > self.delta:
                raise RuntimeError(f"the step {name!r} would overspend the analysis's budget")
        self._steps = steps
        self.unspent -= share * (part == Part.ALL)
        return rho

    def statement(self) -> Privacy:
        """The guarantee, with the steps paid for so far."""
        budgets = [budget for _, budget in self._groups] or [self]
        spent = max(sum(step.delta for step in budget._steps) for budget in budgets)
        # The chance that the stability test fails adds to the δ of the conversion.
        epsilon, epsilon_delta = epsilon_of(self.rho, self.delta), min(1.0, self.delta + spent)
        return Privacy(self.rho, spent, epsilon, epsilon_delta, self.noise.private, self._stated())

    def _stated(self) -> tuple[Step, ...]:
        """Groups that spent alike are listed together. If all did, the steps are everyone's."""
        alike: dict[tuple[Step, ...], list[str]] = {}
        for name, budget in self._groups:
            alike.setdefault(tuple(budget._steps), []).append(name)
        if len(alike) < 2:
            return next(iter(alike), tuple(self._steps))
        return tuple(
            replace(step, people=f"group{'s' * (len(names) > 1)} {', '.join(names)}")
            for steps, names in alike.items()
            for step in steps
        )
