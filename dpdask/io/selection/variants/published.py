"""The effects that a list's authors found. They decide nothing about the features."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpdask.exact import Array, Ints


@dataclass(frozen=True)
class Published:
    """Each array has an element for each row of the list, and an entry may have several rows."""

    traits: Sequence[str]  # [""] if the list names none
    entry: Array
    trait: Array  # numbers into `traits`
    beta: Array  # for the allele that the entry counts

    def betas(self, entries: Ints, trait: str | None) -> Array:
        """From each entry's first row, or its first of that trait. NaN for none."""
        rows = np.isin(self.entry, entries)
        if trait is not None and any(self.traits):
            rows &= self.trait == (self.traits.index(trait) if trait in self.traits else -1)
        held, first = np.unique(self.entry[rows], return_index=True)
        if not len(held):
            return np.full(len(entries), np.nan)
        at = np.minimum(held.searchsorted(entries), len(held) - 1)
        return np.where(held[at] == entries, self.beta[rows][first[at]], np.nan)

    def renumbered(self, numbers: Ints) -> "Published":
        """`numbers` has each entry's new number, or −1 if it is gone."""
        entry = numbers[self.entry].astype(np.int32)
        kept = entry >= 0
        return Published(self.traits, entry[kept], self.trait[kept], self.beta[kept])

    @property
    def fingerprint(self) -> str:
        total = hashlib.sha256(json.dumps(list(self.traits)).encode())
        beta = np.nan_to_num(self.beta, nan=np.inf)  # NaN has many bit patterns
        for column in (self.entry.astype("<i4"), self.trait.astype("<i4"), beta.astype("<f8")):
            total.update(column.tobytes())
        return f"published:{total.hexdigest()}"
