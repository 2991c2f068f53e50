"""What a dry run shows of each trait's values. It is exact, and so for the custodian alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dpdask.exact import Floats
from dpdask.io.data.traits import Traits

_COMMONEST = 5


@dataclass(frozen=True)
class CommonValue:
    """A value, and how many people have it."""

    value: float
    people: int


@dataclass(frozen=True)
class TraitSummary:
    """One trait among the people who would be analysed. A case is 1, and a control 0."""

    name: str
    binary: bool
    known: int
    missing: int
    infinite: int  # among the known; the range and the commonest values leave them out
    min: float | None
    max: float | None
    commonest: tuple[CommonValue, ...]

    @classmethod
    def of(cls, name: str, binary: bool, values: Floats) -> Self:
        """The summary of one row of `Traits.values`."""
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        top = np.argsort(-counts, kind="stable")[:_COMMONEST]
        commonest = tuple(map(CommonValue, distinct[top].tolist(), counts[top].tolist()))
        low, high = distinct[[0, -1]].tolist() if len(distinct) else (None, None)
        missing, infinite = int(np.isnan(values).sum()), int(np.isinf(values).sum())
        return cls(name, binary, len(values) - missing, missing, infinite, low, high, commonest)

    def counts(self) -> str:
        """How many people have it, in words."""
        held = f"{self.known:,} values"
        if self.binary:
            cases = sum(each.people for each in self.commonest if each.value)
            held = f"{cases:,} cases, {self.known - cases:,} controls"
        return f"{self.name}: {held}, {self.missing:,} missing"

    def spread(self) -> str:
        """Its range and the values that most people share, in words."""
        parts = [] if self.min is None else [f"from {self.min:g} to {self.max:g}"]
        parts += [f"{self.infinite:,} infinite"] if self.infinite else []
        shared = [f"{each.value:g} ({each.people:,})" for each in self.commonest if each.people > 1]
        parts += [f"most often {', '.join(shared)}"] if shared else []
        return f"{self.name}: {'; '.join(parts)}"


def summaries(traits: Traits | None) -> tuple[TraitSummary, ...]:
    """One for each trait."""
    return tuple(map(TraitSummary.of, traits.names, traits.binary, traits.values)) if traits else ()


def trait_notes(traits: tuple[TraitSummary, ...]) -> list[tuple[str, str]]:
    """The summaries as a dry run's lines, each with its heading."""
    counts = [("traits", "; ".join(each.counts() for each in traits))] if traits else []
    return counts + [("values", each.spread()) for each in traits if not each.binary]
