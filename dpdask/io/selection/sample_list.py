"""People named by a list: one id a line, or PLINK's FID and IID, with or without a heading."""

import re
from collections.abc import Sequence

from dpdask.errors import DpdaskError, warn
from dpdask.io.grids.headings import is_id_heading
from dpdask.io.selection.lines import Line
from dpdask.io.selection.roster import Cells, IdColumns, Roster, cell_at

# An id may hold spaces or commas, so the narrower separators come first.
_SEPARATORS = (r"\n", r"\t", r"[\t,;]", r"[\s,;]+")
_OUTSIDE_QUOTES = r'(?=(?:[^"]*"[^"]*")*[^"]*$)'
_SAMPLE_LINES = 200
_FIRST, _PLINK = IdColumns(0), IdColumns(1, family=0)


def listed_people(roster: Roster, lines: Sequence[Line]) -> set[int]:
    separator = _separator(roster, lines[-_SAMPLE_LINES:])
    rows = [(place, _cells(text, separator)) for place, text in lines]
    header: Cells = ()
    while rows and _is_preamble(roster, rows[0][1], header):
        cells = rows.pop(0)[1]
        header = cells if _is_heading(cells) else header
    rows = [row for row in rows if not row[1][0].startswith("#") or roster.find(row[1], _FIRST)]
    if not rows:
        raise DpdaskError(f"{lines[-1].place}: the sample list selects nobody")
    columns = _id_columns(roster, header, [cells for _, cells in rows], rows[0][0])

    people: dict[int, str] = {}
    for place, cells in rows:
        name = columns.shown(cells)
        if (person := roster.person(place, cells, columns)) is None:
            others = sum(not roster.find(cells, columns) for _, cells in rows) - 1
            raise DpdaskError(
                f"{place}: unknown sample {name!r}, not in {roster.origin}"
                + (f"; nor are {others:,} more of the {len(rows):,} listed" if others else "")
            )
        if people.setdefault(person, name) != name:
            raise DpdaskError(
                f"{place}: {name!r} and {people[person]!r} are one person in {roster.origin}"
            )
    return set(people)


def _cells(text: str, separator: str) -> list[str]:
    pattern = separator + _OUTSIDE_QUOTES if '"' in text else separator
    return [cell.strip().strip("\"'").strip() for cell in re.split(pattern, text)]


def _separator(roster: Roster, lines: Sequence[Line]) -> str:
    def matched(separator: str) -> int:
        rows = (_cells(text, separator) for _, text in lines)
        return sum(
            any(roster.find(cells, at) for at in (_PLINK, *map(IdColumns, range(len(cells)))))
            for cells in rows
        )

    return max(_SEPARATORS, key=matched)


def _is_heading(cells: Cells) -> bool:
    words = [word for cell in cells for word in (cell, *re.split(r"[\s,;]+", cell)[:1])]
    comment = cells[0] == "#" or cells[0].startswith(("# ", "##"))
    return not comment and any(is_id_heading(word) or word in ("x", "V1") for word in words)


def _is_preamble(roster: Roster, cells: Cells, header: Cells) -> bool:
    if list(header[:1]) in (["ID_1"], ["ID"]) and list(cells[:3]) == ["0"] * min(3, len(cells)):
        return len(cells) > 1 or not roster.find(cells, _FIRST)  # a .sample file's line of types
    if roster.find(cells, _FIRST) or roster.find(cells, _PLINK):
        return False
    # With a digit, as in sample1, it is more likely a misspelt id than a heading.
    plain = [cell for cell in cells if cell in ("ID_1", "V1") or not re.search("[0-9]$", cell)]
    return cells[0].startswith("#") or (not header and bool(plain) and _is_heading(plain))


def _id_columns(roster: Roster, header: Cells, rows: Sequence[Cells], place: str) -> IdColumns:
    if header and all(len(cells) == len(header) + 1 for cells in rows):
        header = ["", *header]  # R leaves out the heading of its row names
    names = [name.lstrip("#").upper() for name in header]
    if roster.has_families and "FID" in names and len(list(filter(None, names))) == 1:
        raise DpdaskError(f"{place}: the list has families only; give FID and IID")
    if columns := roster.named_columns(header, rows):
        return columns
    if header and not header[0]:
        return IdColumns(2, family=1) if roster.count(rows, IdColumns(2, 1)) else IdColumns(1)
    return _PLINK if _has_families(roster, rows, place) else _FIRST


def _has_families(roster: Roster, rows: Sequence[Cells], place: str) -> bool:
    """Whether the rows start with FID and IID, and not with an id and a label."""
    firsts, seconds = ({cell_at(cells, column) for cells in rows} for column in (0, 1))
    as_pairs = roster.count(rows, _PLINK)
    if not as_pairs and not roster.count(rows, IdColumns(1)):
        return False
    # Labels repeat and ids do not. Any other list is PLINK's, so that a FID is never an id.
    labelled = len(seconds) < len(firsts) == len(rows) == roster.count(rows, _FIRST)
    if labelled and as_pairs < len(rows):
        return False
    either = as_pairs == len(rows) == roster.count(rows, _FIRST)
    if either and firsts != seconds and not roster.has_families:
        warn(
            f"{place}: both of the first two columns hold ids; they are read as FID and IID, "
            "unless a heading such as IID says otherwise"
        )
    return True
