"""The selected people's traits, private labels and covariates. Only their names are public."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from dpdask.exact import Array, Floats, Ints
from dpdask.support.spill import Spill

MOST_COVARIATE = 1e12  # from this size on, a covariate is missing


@dataclass(frozen=True)
class Adjustment:
    """Private labels and covariates, by `Dataset.selected_ids`."""

    # The same number for people whose private labels are all the same, and −1 if one is missing.
    labels: Ints = field(repr=False)
    names: tuple[str, ...]  # of the covariates
    covariates: Floats = field(repr=False)  # covariates × people. NaN is missing.

    def of_people(self, kept: Array) -> "Adjustment":
        """Only the people whom `kept` marks."""
        covariates = self.covariates.compress(kept, axis=1)
        return replace(self, labels=self.labels[kept], covariates=covariates)

    def strata(self, group: Ints) -> Ints:
        """Each person's stratum, before any bands. It is −1 if they lack a label or a covariate."""
        complete = self.labels >= 0
        for values in self.covariates:
            complete &= np.abs(values) < MOST_COVARIATE
        return renumbered(np.where(complete, group * (self.labels.max() + 1) + self.labels, -1))


@dataclass(frozen=True)
class TraitRows:
    """Traits × people, of which a row is in memory only while it is used."""

    count: int
    row: Callable[[int], Floats]

    @classmethod
    def keeping(cls, rows: Iterable[Floats]) -> "TraitRows":
        """These rows, put away as they come."""
        spill = Spill()
        pieces = [spill.put(row.astype(np.float64).tobytes()) for row in rows]
        return cls(len(pieces), lambda trait: np.frombuffer(spill.get(pieces[trait])).copy())

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, trait: int) -> Floats:
        return self.row(trait)

    def __iter__(self) -> Iterator[Floats]:
        return map(self.row, range(self.count))


TraitValues = TraitRows | Floats


@dataclass(frozen=True)
class Traits:
    names: tuple[str, ...]
    binary: tuple[bool, ...]  # as declared, never read off the values
    # Traits × `Dataset.selected_ids`. NaN is missing, and a binary trait has 1 for a case, else 0.
    values: TraitValues = field(repr=False)
    adjustment: Adjustment | None = None

    def of_people(self, kept: Array) -> "Traits":
        """Only the people whom `kept` marks."""
        adjustment = self.adjustment and self.adjustment.of_people(kept)
        values = TraitRows(len(self.values), lambda trait: self.values[trait][kept])
        return replace(self, values=values, adjustment=adjustment)

    def hashed(self) -> Iterator[Array]:
        """All that is private here, as the hash of the data takes it."""
        adjustment = [self.adjustment.labels, self.adjustment.covariates] if self.adjustment else []
        return (np.ascontiguousarray(each, "<f8") for each in chain(self.values, adjustment))


def renumbered(strata: Ints) -> Ints:
    """The same strata, numbered from 0 without gaps. People with −1 keep it."""
    distinct, numbers = np.unique(strata, return_inverse=True)
    return numbers - int(distinct[0] < 0)
