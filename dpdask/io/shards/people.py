"""People's ids, and finding the same people in several files."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Ints


class People(NamedTuple):
    ids: Sequence[str]
    families: Sequence[tuple[str, str]] = ()

    @classmethod
    def of_families(cls, fids: Sequence[str], iids: Sequence[str]) -> "People":
        """PLINK needs an IID to be distinct within its family only."""
        families = list(zip(fids, iids, strict=True))
        return cls(iids if len(set(iids)) == len(iids) else pasted_ids(families), families)


def pasted_ids(families: Sequence[tuple[str, str]]) -> list[str]:
    """As PLINK names people in a VCF or BGEN."""
    return [f"{fid}_{iid}" for fid, iid in families]


class PeopleMatcher:
    """Finds the people of the first file in each later one."""

    def __init__(self) -> None:
        self.people = People(())
        self._origin = ""
        self._last: tuple[People, Ints | None] = self.people, None

    def columns(self, origin: str, people: People) -> Ints | None:
        """Where this file has each of them. None if that is in the same order."""
        if not self.people.ids:
            self.people, self._origin, self._last = people, origin, (people, None)
        if people != self._last[0]:  # files that follow each other mostly agree, and share this
            self._last = people, self._match(origin, people)
        return self._last[1]

    def _match(self, origin: str, people: People) -> Ints | None:
        for wanted, held in product(_spellings(self.people), _spellings(people)):
            columns = {name: column for column, name in enumerate(held)}
            if len(wanted) == len(held) == len(columns) and columns.keys() == set(wanted):
                order = np.array([columns[name] for name in wanted])
                if people.families and not self.people.families:
                    families = [people.families[column] for column in order]
                    self.people = People(self.people.ids, families)
                return None if (np.diff(order) == 1).all() else order
        if strangers := set(self.people.ids) ^ set(people.ids):
            raise DpdaskError(
                f"{origin}: its samples differ from those of {self._origin}: "
                f"{min(strangers)!r} is in one only"
            )
        if len(set(people.ids)) == len(people.ids):
            origin, people = self._origin, self.people
        name = Counter(people.ids).most_common(1)[0][0]
        raise DpdaskError(f"{origin}: duplicate sample {name!r}: each must be one person")


def _spellings(people: People) -> list[Sequence[str]]:
    return [people.ids, pasted_ids(people.families)] if people.families else [people.ids]
