"""One analysis's budget. A mechanism gets its ρ from here, so none can run unpaid."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from dpdask.privacy.noise import Noise, epsilon_of

People = Literal["all", "first half", "second half"]
_CONVERSION_DELTA = 1e-6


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
    epsilon = epsilon_of(rho, _CONVERSION_DELTA)
    return Privacy(rho, delta, epsilon, delta + _CONVERSION_DELTA, private, ())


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
        # A person is in one half only, so each half has the whole budget.
        for half in ("first half", "second half"):
            theirs = [step for step in steps if step.people in ("all", half)]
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
