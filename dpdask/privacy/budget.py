"""One analysis's budget. A mechanism gets its ρ from here, so none can run unpaid."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from dpdask.errors import DpdaskError, check_number
from dpdask.privacy.noise import Noise, epsilon_of, largest_rho

People = Literal["all", "first half", "second half", "first part", "second part"]
CONVERSION_DELTA = 1e-6


@dataclass(frozen=True)
class Step:
    name: str
    rho: float
    delta: float
    people: People


@dataclass(frozen=True)
class Privacy:
    """δ-approximate ρ-zCDP, which implies (`epsilon`, `epsilon_delta`)-DP."""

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
    def __init__(self, rho: float, delta: float, noise: Noise) -> None:
        self.rho, self.delta, self.noise = rho, delta, noise
        self._steps: list[Step] = []

    def spend(
        self, name: str, share: Fraction, *, people: People = "all", with_delta: bool = False
    ) -> float:
        """Pay for a step, and return its ρ."""
        rho = float(exact := share * Fraction(self.rho))
        if rho > exact:
            rho = math.nextafter(rho, 0)
        steps = [*self._steps, Step(name, rho, self.delta if with_delta else 0.0, people)]
        # A person is on one side of a split only, so each side has the whole budget.
        for side in ("first", "second"):
            theirs = [step for step in steps if step.people.startswith(("all", side))]
            overspent = sum(Fraction(step.rho) for step in theirs) > self.rho
            if overspent or sum(step.delta for step in theirs) > self.delta:
                raise RuntimeError(f"the step {name!r} would overspend the analysis's budget")
        self._steps = steps
        return rho

    def statement(self) -> Privacy:
        spent = sum(step.delta for step in self._steps)
        # The chance that the stability test fails adds to the δ of the conversion.
        epsilon, epsilon_delta = epsilon_of(self.rho, self.delta), min(1.0, self.delta + spent)
        return Privacy(
            self.rho, spent, epsilon, epsilon_delta, self.noise.private, tuple(self._steps)
        )
