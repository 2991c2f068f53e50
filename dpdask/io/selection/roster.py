"""Finding an input's people by the ids that other files give them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import chain

from dpdask.errors import DpdaskError
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.matrices import numbered

Name = tuple[str | None, str]  # PLINK's family id, if the file has one, and the person's id
_NO_FAMILY = "0"
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE]\+?[0-9]{1,2})?")


def shown(name: Name) -> str:
    family, own = name
    return own if family is None else f"{family} {own}"


def _bare(text: str) -> str:
    """R quotes ids. PLINK keeps the marks, and a reader of CSV drops them."""
    return text.replace('"', "")


class Roster:
    def __init__(self, dataset: Dataset) -> None:
        self.origin, self.ids, self._dataset = dataset.origin, dataset.sample_ids, dataset
        self.size = len(self.ids)

    @cached_property
    def _families(self) -> Sequence[tuple[str, str]]:
        families = self._dataset.families
        if '"' not in "".join(chain.from_iterable(families)):
            return families
        return [(_bare(family), _bare(own)) for family, own in families]

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        people = defaultdict(list)
        for person, name in enumerate(self.ids):
            people[_bare(name)].append(person)
        for person, (_, name) in enumerate(self._families):
            if name != self.ids[person] and name != _bare(self.ids[person]):
                people[name].append(person)
        return people

    @cached_property
    def of_families(self) -> "Roster | None":
        """The same people with their FIDs as ids, if each has a family to themselves."""
        families = [family for family, _ in self._families]
        if not self.has_families or len(set(families)) < self.size:
            return None
        return Roster(replace(self._dataset, sample_ids=families, families=()))

    @cached_property
    def _has_one_iid(self) -> bool:
        """As when everyone is person 1 of their family. Then an id by itself is a FID."""
        return len({own for _, own in self._families}) == 1

    @cached_property
    def has_families(self) -> bool:
        """A set made from a VCF has none of its own: they are 0, or repeat the id."""
        return any(family not in (_NO_FAMILY, name) for family, name in self._families)

    @cached_property
    def _by_family(self) -> dict[str, list[int]]:
        """By FID_IID, as PLINK joins the two when it writes a VCF."""
        people = defaultdict(list)
        for person, (family, name) in enumerate(self._families):
            people[f"{family}_{name}"].append(person)
        return people

    def find(self, name: Name) -> list[int]:
        """Everyone whom it could mean."""
        family, own = name = name[0] and _bare(name[0]), _bare(name[1])
        namesakes = self._by_id.get(own, [])
        if not namesakes and own.removeprefix("-").isdigit():  # one NA makes floats of a frame
            namesakes = self._by_id.get(f"{own}.0", [])
        if family is None:
            if self._has_one_iid and self.of_families:
                namesakes = self.of_families.find(name) or namesakes
            return namesakes or (self._by_family.get(own, []) if "_" in own else [])
        if not self._families:
            return self._by_id.get(f"{family}_{own}") or namesakes
        if len(namesakes) == 1 and self._families[namesakes[0]] == name:
            return namesakes
        joined = f"{family}_{own}"
        alike = self._by_family.get(joined, []) if len(namesakes) > 1 else []
        exact = [each for each in alike if self._families[each] == name]
        if (exact := exact or self._by_id.get(joined, [])) or family == _NO_FAMILY:
            return exact or namesakes
        return [each for each in namesakes if self._families[each][0] in (_NO_FAMILY, own)]

    def whole_name(self, family: str) -> Name:
        """Of the only person who has that FID."""
        found = self.of_families and self.of_families.find((None, family))
        return self._families[found[0]] if found else (family, "")

    def person(self, place: str, name: Name) -> int | None:
        found = self.find(name)
        if len(found) > 1:
            raise DpdaskError(
                f"{place}: duplicate sample {shown(name)!r}: {len(found)} people of "
                f"{self.origin} have that id" + ("; give FID and IID" if self._families else "")
            )
        return found[0] if found else None

    def count(self, names: Iterable[Name]) -> int:
        """How many different people these name."""
        return len({found[0] for found in map(self.find, names) if found})

    def count_ids(self, cells: Sequence[str]) -> int:
        """The same for ids without a FID. It is quick where few of the cells are anybody's."""
        text = "".join(cells)
        is_literal = not (self._has_one_iid or '"' in text or "_" in text)
        likely = filter(self._by_id.__contains__, cells) if is_literal else cells
        return self.count((None, cell) for cell in likely)

    def check_spelling(
        self, origin: str, strangers: Sequence[Name], named: Collection[int]
    ) -> None:
        """Refuse ids that match nobody only because a program took them for numbers."""
        numbers = {Decimal(own): own for _, own in strangers if _NUMBER.fullmatch(own)}
        for own, people in self._by_id.items() if numbers else ():
            if people[0] in named or not _NUMBER.fullmatch(own):
                continue
            if (written := numbers.get(Decimal(own), own)) != own:
                zeros = own.lstrip("0") == written.lstrip("0")
                raise DpdaskError(
                    f"{origin}: has the id {written!r} where {self.origin} has {own!r}; ids are "
                    f"text, so {'their leading zeros count' if zeros else 'spell them alike'}. "
                    "A spreadsheet, R or pandas may have taken them for numbers"
                )

    def is_off_by_one(self, strangers: Sequence[Name], named: Collection[int]) -> bool:
        """Whether a file counts from 1 the people who, for want of ids, are numbered from 0."""
        one_past = 0 not in named and str(self.size) in (own for _, own in strangers)
        return one_past and list(self.ids) == numbered(self.size)

    def near_miss(self, strangers: Sequence[Name], named: Collection[int]) -> str | None:
        """A likely reason why some of these match nobody."""
        if self.is_off_by_one(strangers, named):
            return (
                f"the people of {self.origin} are numbered from 0, so ids that count from 1 each "
                "name the next person"
            )
        unnamed = {
            own.casefold(): own
            for own, people in (self._by_id.items() if strangers else ())
            if len(people) == 1 and people[0] not in named
        }
        for name in strangers if unnamed else ():
            if (own := unnamed.get(name[1].casefold())) == name[1]:
                family = self._families[self._by_id[own][0]][0]
                return f"{own!r} has the FID {name[0]!r} here, but {family!r} in {self.origin}"
            if own:
                return f"{name[1]!r} is spelt {own!r} in {self.origin}"
        families = set() if named else {family for family, _ in self._families}
        if own := next((own for family, own in strangers if not family and own in families), None):
            cure = "head that column FID" if self.of_families else "give FID and IID"
            return f"{own!r} is a FID in {self.origin}, not an IID; {cure}"
        return None
