"""People's ids, and finding the same people in several files."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Ints

LACKING = -1  # the column of a person whom a file does not hold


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
    """Finds the people of the first file in each later one.

    With `may_differ`, a file may lack some or hold others, and `in_some_only` notes them.
    """

    def __init__(self, may_differ: bool = False) -> None:
        self.people = People(())
        self.in_some_only: dict[str, str] = {}  # by id, the refusal if that person is selected
        self._may_differ, self._origin = may_differ, ""
        self._others: dict[str, tuple[str, str]] = {}  # whom the first file lacks, with families
        self._last: tuple[People, Ints | None] = self.people, None

    @property
    def everyone(self) -> People:
        """The first file's people, and then the others."""
        if not self._others:
            return self.people
        ids, families = self.people
        return People([*ids, *self._others], families and [*families, *self._others.values()])

    def columns(self, origin: str, people: People) -> Ints | None:
        """Where this file has each of `self.people`. None if it has just those, in order."""
        if not self.people.ids:
            self.people, self._origin, self._last = people, origin, (people, None)
        if people != self._last[0]:  # files that follow each other mostly agree, and share this
            self._last = people, self._match(origin, people)
        return self._last[1]

    def _match(self, origin: str, people: People) -> Ints | None:
        order = self._best_order(origin, people)
        ids, families = self.people
        family_of = people.families or [("0", name) for name in people.ids]
        others = np.setdiff1d(np.arange(len(people.ids)), order).tolist()
        lacking = [ids[person] for person in np.flatnonzero(order == LACKING).tolist()]
        for name in sorted([*lacking, *(people.ids[column] for column in others)]):
            cause = (
                f"{origin}: its samples differ from those of {self._origin}: {name!r} is in one "
                "only; select people whom every file holds, with --samples or --remove"
            )
            if not self._may_differ:
                raise DpdaskError(cause)
            self.in_some_only.setdefault(name, cause)
        known = set(ids)
        self._others |= {people.ids[c]: family_of[c] for c in others if people.ids[c] not in known}
        if people.families and not families:
            pairs = zip(ids, order.tolist(), strict=True)
            self.people = People(
                ids, [("0", n) if c == LACKING else family_of[c] for n, c in pairs]
            )
        return None if np.array_equal(order, np.arange(len(people.ids))) else order

    def _best_order(self, origin: str, people: People) -> Ints:
        """By the spelling of the ids that finds the most people."""
        orders = []
        for wanted, held in product(_spellings(self.people), _spellings(people)):
            columns = {name: column for column, name in enumerate(held)}
            if len(columns) == len(held) and len(set(wanted)) == len(wanted):
                orders.append(np.array([columns.get(name, LACKING) for name in wanted]))
                if LACKING not in orders[-1]:
                    break
        if orders:
            return max(orders, key=lambda order: int((order != LACKING).sum()))
        if len(set(people.ids)) == len(people.ids):
            origin, people = self._origin, self.people
        name = Counter(people.ids).most_common(1)[0][0]
        raise DpdaskError(f"{origin}: duplicate sample {name!r}: each must be one person")


def _spellings(people: People) -> list[Sequence[str]]:
    return [people.ids, pasted_ids(people.families)] if people.families else [people.ids]
