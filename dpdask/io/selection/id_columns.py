"""Which column of a file holds the ids of an input's people. Doubt is never settled silently."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.matrices import numbered
from dpdask.io.grids.headings import ROW_NAME_HEADINGS, is_id_heading
from dpdask.io.selection.roster import Name, Roster

_PLINK_HEADINGS = (("FID", "IID"), ("ID_1", "ID_2"), ("ID1", "ID2"))
Column = Callable[[int], Sequence[str]]  # the cells of the column with that number


class IdColumns(NamedTuple):
    """Where a row holds its person's id, and PLINK's family id if it has one."""

    id: int
    family: int | None = None

    def name(self, cells: Sequence[str]) -> Name:
        family = None if self.family is None else cell_at(cells, self.family)
        return family, cell_at(cells, self.id)

    def names(self, column: Column) -> list[Name]:
        if self.family is None:
            return [(None, own) for own in column(self.id)]
        return list(zip(column(self.family), column(self.id), strict=True))


def cell_at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def plink_columns(header: Sequence[str]) -> IdColumns | None:
    """Those headed FID and IID, or as in a .sample file."""
    names = [name.lstrip("#").upper() for name in header]
    for family, own in _PLINK_HEADINGS:
        if own in names:
            return IdColumns(names.index(own), names.index(family) if family in names else None)
    return None


@dataclass(frozen=True)
class IdSearch:
    """A search among some columns. A trait's is never one of them, as its values are private.

    It compares how many people each column names. One person moves such a count by 1, and close
    counts are refused, so one person cannot choose between two columns.
    """

    origin: str
    roster: Roster
    header: Sequence[str]
    column: Column
    candidates: Collection[int]
    cure: str  # how the user can say which is meant
    by_row: bool = True  # False if only the set of people matters

    def given(self, column: int) -> IdColumns:
        """The user's choice. A family id beside it is used only if that loses nobody."""
        plink = plink_columns(self.header)
        if plink and plink.id == column:
            return max(plink, IdColumns(column), key=self._count)
        return IdColumns(column)

    def by_heading(self) -> IdColumns | None:
        """The column that is headed as ids and names people, if there is one."""
        plink, count = plink_columns(self.header), cache(self._count)
        headed = [IdColumns(each) for each in self._headed() if not plink or each not in plink]
        if plink and (self._names_anyone(plink) or not any(map(count, headed))):
            if self._names_anyone(plink) or self.header[plink.id].upper() != "ID2":
                self._warn_of_rivals(plink, headed)
                return plink
            headed = [IdColumns(each) for each in self._headed()]
        best = max(headed, key=count, default=None)
        if best is None or not count(best):
            return None
        self._refuse_rivals(best, [each for each in headed if 2 * count(each) > count(best)])
        self._refuse_rivals(best, [each for each in self._unheaded() if count(each) > count(best)])
        self._warn_of_rivals(best, headed)
        return best

    def by_matching(self) -> IdColumns | None:
        """The column that names most people. Parents' ids, row numbers or ages can match too."""
        count, unheaded = cache(self._count), self._unheaded()
        best = max(unheaded, key=count, default=None)
        if best is None or not count(best):
            return None
        self._refuse_rivals(best, [each for each in unheaded if 2 * count(each) > count(best)])
        return best

    def _headed(self) -> list[int]:
        headed = [each for each in self.candidates if is_id_heading(self.header[each])]
        return [each for each in headed if self.header[each].upper() != "FID"] or headed

    def _unheaded(self) -> list[IdColumns]:
        others = (each for each in self.candidates if not is_id_heading(self.header[each]))
        return [IdColumns(each) for each in others if self._could_be_ids(each)]

    def _could_be_ids(self, column: int) -> bool:
        cells = list(self.column(column))
        numbers = numbered(len(cells) + 1)
        if self.header[column] in ROW_NAME_HEADINGS and cells in (numbers[1:], numbers[:-1]):
            return cells == list(self.roster.ids) and not self._headed()  # or they count the rows
        return 2 * len(set(cells)) > len(cells) or not any(map(str.isdigit, cells))

    def _count(self, columns: IdColumns) -> int:
        return self.roster.count(columns.names(self.column))

    def _names_anyone(self, columns: IdColumns) -> bool:
        names = columns.names(self.column)
        return any(map(self.roster.find, names)) or self._count(IdColumns(columns.id)) > 0

    def _disagrees(self, best: IdColumns, rival: IdColumns) -> bool:
        if rival == best:
            return False
        ours, theirs = (map(self.roster.find, each.names(self.column)) for each in (best, rival))
        if self.by_row:
            return any(other and other != own for own, other in zip(ours, theirs, strict=True))
        return not set().union(*theirs) <= set().union(*ours)

    def _both(self, best: IdColumns, rival: IdColumns) -> str:
        first, second = (self.header[each] for each in sorted([best.id, rival.id]))
        return (
            f"{self.origin}: the columns {first!r} and {second!r} both hold ids of "
            f"{self.roster.origin}"
        )

    def _refuse_rivals(self, best: IdColumns, rivals: Sequence[IdColumns]) -> None:
        for rival in rivals:
            if self._disagrees(best, rival):
                raise DpdaskError(f"{self._both(best, rival)}; {self.cure}")

    def _warn_of_rivals(self, best: IdColumns, rivals: Sequence[IdColumns]) -> None:
        for rival in rivals:
            if rival != best and self._could_be_ids(rival.id) and self._disagrees(best, rival):
                used = self.header[best.id]
                warn(f"{self._both(best, rival)}. {used!r} is used; if that is wrong, {self.cure}")
