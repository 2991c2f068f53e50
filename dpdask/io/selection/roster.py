"""Finding an input's people by the ids that other files give them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.data.dataset import Dataset
from dpdask.io.grids.headings import is_id_heading

Cells = Sequence[str]
_NO_FAMILY = "0"


class IdColumns(NamedTuple):
    """Where a row holds its person's id, and PLINK's family id if it has one."""

    id: int
    family: int | None = None

    def shown(self, cells: Cells) -> str:
        columns = (self.id,) if self.family is None else (self.family, self.id)
        return " ".join(cell_at(cells, column) for column in columns)


def cell_at(cells: Cells, column: int) -> str:
    return cells[column] if column < len(cells) else ""


class Roster:
    def __init__(self, dataset: Dataset) -> None:
        self.origin, self.size = dataset.origin, len(dataset.sample_ids)
        self._families = dataset.families
        self.has_families = bool(dataset.families)
        self._by_id: dict[str, list[int]] = defaultdict(list)
        self._by_family: dict[tuple[str, str], list[int]] = defaultdict(list)
        for person, name in enumerate(dataset.sample_ids):
            self._by_id[name].append(person)
        for person, (family, name) in enumerate(dataset.families):
            self._by_family[family, name].append(person)
            if name != dataset.sample_ids[person]:
                self._by_id[name].append(person)

    def find(self, cells: Cells, columns: IdColumns) -> list[int]:
        """Everyone whom the row could mean."""
        name = cell_at(cells, columns.id)
        namesakes = self._by_id.get(name, [])
        if columns.family is None:
            return namesakes
        family = cell_at(cells, columns.family)
        # PLINK joins the two with an underscore when it writes a VCF.
        exact = self._by_family.get((family, name)) or self._by_id.get(f"{family}_{name}")
        if exact or not self._families or family == _NO_FAMILY:
            return exact or namesakes
        # A set made from a VCF has no families of its own: they are 0, or repeat the id.
        return [each for each in namesakes if self._families[each][0] in (_NO_FAMILY, name)]

    def person(self, place: str, cells: Cells, columns: IdColumns) -> int | None:
        found = self.find(cells, columns)
        if len(found) > 1:
            raise DpdaskError(
                f"{place}: duplicate sample {columns.shown(cells)!r}: {len(found)} people of "
                f"{self.origin} have that id" + ("; give FID and IID" if self._families else "")
            )
        return found[0] if found else None

    def count(self, rows: Sequence[Cells], columns: IdColumns) -> int:
        """How many different people these columns name."""
        return len({found[0] for cells in rows if (found := self.find(cells, columns))})

    def named_columns(self, header: Cells, rows: Sequence[Cells]) -> IdColumns | None:
        """The columns that are headed as ids, and match the most people."""
        names = [name.lstrip("#").upper() for name in header]
        for family, name in (("FID", "IID"), ("ID_1", "ID_2")):
            if name in names:
                return IdColumns(
                    names.index(name), names.index(family) if family in names else None
                )
        headed = [IdColumns(column) for column, name in enumerate(header) if is_id_heading(name)]
        best = max(headed, key=lambda columns: self.count(rows, columns), default=None)
        return best if best and self.count(rows, best) else None
