"""Groups of people, cut by public labels. People are compared only within their group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from dpdask.exact import Array, Ints

GIVEN_LABELS = "strata"  # stands for a column's name, when Python gives the labels themselves


@dataclass(frozen=True)
class Strata:
    """Which group each selected person is in.

    Groups are numbered by their first member in the input's order. So neither their names nor the
    order of a label file's rows changes `group`.
    """

    columns: tuple[str, ...]  # as the user gave them, such as age:10
    names: tuple[str, ...]  # one for each group
    group: Ints  # for each of `Dataset.selected_ids`
    unlabelled: int = 0  # how many people were left out for having no label
    dropped: tuple[tuple[str, int], ...] = ()  # why whole groups were left out, and their people

    @classmethod
    def of_labels(
        cls, columns: tuple[str, ...], labels: Sequence[tuple[str, ...]], unlabelled: int = 0
    ) -> "Strata":
        """From each selected person's labels, one for each column."""
        numbers: dict[tuple[str, ...], int] = {}
        group = np.array([numbers.setdefault(each, len(numbers)) for each in labels], np.int64)
        return cls(columns, tuple(map(" / ".join, numbers)), group, unlabelled)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.group, minlength=len(self.names))

    def keeping(self, kept: Array, reason: str = "a group too small") -> "Strata":
        """Only the groups that `kept` marks, and their people. `reason` is for the others."""
        numbers = np.cumsum(kept) - 1
        group = numbers[self.group[kept[self.group]]]
        dropped = (*self.dropped, (reason, len(self.group) - len(group)))
        return replace(self, names=tuple(compress(self.names, kept)), group=group, dropped=dropped)
