"""People named by a list: one id a line, or PLINK's FID and IID, with or without a heading."""

import re
from collections.abc import Sequence

from dpdask.errors import DpdaskError, warn
from dpdask.io.grids.headings import is_id_heading
from dpdask.io.selection.id_columns import IdColumns, IdSearch, cell_at
from dpdask.io.selection.lines import Line
from dpdask.io.selection.roster import Name, Roster, shown

_Row = Sequence[str]
# An id may hold spaces or commas, so the narrower separators come first.
_SEPARATORS = (r"\n", r"\t", r"[\t,;]", r"[\s,;]+")
_OUTSIDE_QUOTES = r'(?=(?:[^"]*"[^"]*")*[^"]*$)'
_SAMPLE_LINES = 200
_FIRST, _PLINK = IdColumns(0), IdColumns(1, family=0)


def listed_people(roster: Roster, lines: Sequence[Line]) -> set[int]:
    """The people to keep. The input must have them all."""
    names = _names(roster, lines, _separator(roster, lines[-_SAMPLE_LINES:]))
    if not names:
        raise DpdaskError(f"{lines[-1].place}: the sample list selects nobody")
    people: dict[int, str] = {}
    strangers = []
    for place, name in names:
        if (person := roster.person(place, name)) is None:
            strangers.append((place, name))
        elif people.setdefault(person, shown(name)) != shown(name):
            raise DpdaskError(
                f"{place}: {shown(name)!r} and {people[person]!r} are one person in {roster.origin}"
            )
    if strangers:
        (place, name), others = strangers[0], len(strangers) - 1
        roster.check_spelling(place, [name], people)
        raise DpdaskError(
            f"{place}: unknown sample {shown(name)!r}, not in {roster.origin}"
            + (f"; nor are {others:,} more of the {len(names):,} listed" if others else "")
            + (f"; {cause}" if (cause := roster.near_miss([name], people)) else "")
        )
    return set(people)


def removed_people(roster: Roster, origin: str, lines: Sequence[Line]) -> tuple[set[int], int]:
    """The people to leave out, and how many the list names. The input may lack any of them."""
    names = _names(roster, lines, _separator(roster, lines))
    found = [roster.person(place, name) for place, name in names]
    people = {person for person in found if person is not None}
    strangers = [name for (_, name), person in zip(names, found, strict=True) if person is None]
    roster.check_spelling(origin, strangers, people)
    if cause := roster.near_miss(strangers, people):
        warn(f"{origin}: {cause}, so that person is NOT removed")
    elif not people:
        warn(f"{origin}: names nobody in {roster.origin}, so nobody is removed")
    return people, len(people) + len(set(strangers))


def _names(roster: Roster, lines: Sequence[Line], separator: str) -> list[tuple[str, Name]]:
    """Each with its place."""
    rows = [(place, _cells(text, separator)) for place, text in lines]
    header: _Row = ()
    while rows and _is_preamble(roster, rows[0][1], header):
        cells = rows.pop(0)[1]
        header = cells if _is_heading(cells) else header
    rows = [row for row in rows if not row[1][0].startswith("#") or _finds(roster, row[1], _FIRST)]
    if not rows:
        return []
    if roster.has_families and [name.lstrip("#").upper() for name in header if name] == ["FID"]:
        if not roster.of_families:
            raise DpdaskError(f"{rows[0][0]}: the list has families only; give FID and IID")
        alone = len(header) - 1
        return [(place, roster.whole_name(cell_at(cells, alone))) for place, cells in rows]
    columns = _id_columns(roster, header, [cells for _, cells in rows], rows[0][0])
    return [(place, columns.name(cells)) for place, cells in rows]


def _finds(roster: Roster, cells: _Row, columns: IdColumns) -> bool:
    return bool(roster.find(columns.name(cells)))


def _count(roster: Roster, rows: Sequence[_Row], columns: IdColumns) -> int:
    return roster.count(map(columns.name, rows))


def _cells(text: str, separator: str) -> list[str]:
    pattern = separator + _OUTSIDE_QUOTES if '"' in text else separator
    return [cell.strip().strip("\"'").strip() for cell in re.split(pattern, text)]


def _separator(roster: Roster, lines: Sequence[Line]) -> str:
    def matched(separator: str) -> int:
        rows = (_cells(text, separator) for _, text in lines)
        return sum(
            any(_finds(roster, cells, at) for at in (_PLINK, *map(IdColumns, range(len(cells)))))
            for cells in rows
        )

    best = max(_SEPARATORS, key=matched)
    return best if matched(best) else _SEPARATORS[-1]


def _is_heading(cells: _Row) -> bool:
    words = [word for cell in cells for word in (cell, *re.split(r"[\s,;]+", cell)[:1])]
    comment = cells[0] == "#" or cells[0].startswith(("# ", "##"))
    return not comment and any(is_id_heading(word) or word in ("x", "V1") for word in words)


def _is_preamble(roster: Roster, cells: _Row, header: _Row) -> bool:
    if list(header[:1]) in (["ID_1"], ["ID"]) and list(cells[:3]) == ["0"] * min(3, len(cells)):
        return len(cells) > 1 or not _finds(roster, cells, _FIRST)  # a .sample's line of types
    if _finds(roster, cells, _FIRST) or _finds(roster, cells, _PLINK):
        return False
    # With a digit, as in sample1, it is more likely a misspelt id than a heading.
    numbered = ("ID_1", "V1", "ID1") if list(cells[1:2]) == ["ID2"] else ("ID_1", "V1")
    plain = [cell for cell in cells if cell in numbered or not re.search("[0-9]$", cell)]
    return cells[0].startswith("#") or (not header and bool(plain) and _is_heading(plain))


def _id_columns(roster: Roster, header: _Row, rows: Sequence[_Row], place: str) -> IdColumns:
    if header and all(len(cells) == len(header) + 1 for cells in rows):
        header = ["", *header]  # R leaves out the heading of its row names
    names = [name.lstrip("#") for name in header]
    search = IdSearch(
        place,
        roster,
        names,
        lambda column: [cell_at(cells, column) for cells in rows],
        range(len(names)),
        "head the right one IID, or remove the other",
        by_row=False,
    )
    if columns := search.by_heading():
        return columns
    if header and not header[0]:
        pairs = IdColumns(2, family=1)
        return pairs if _count(roster, rows, pairs) else IdColumns(1)
    return _PLINK if _has_families(roster, rows, place) else _FIRST


def _has_families(roster: Roster, rows: Sequence[_Row], place: str) -> bool:
    """Whether the rows start with FID and IID, and not with an id and a label."""
    firsts, seconds = ({cell_at(cells, column) for cells in rows} for column in (0, 1))
    as_pairs, as_firsts = _count(roster, rows, _PLINK), _count(roster, rows, _FIRST)
    if not as_pairs and not _count(roster, rows, IdColumns(1)):
        return False
    # Labels repeat and ids do not. Any other list is PLINK's, so that a FID is never an id.
    could_be_ids = as_firsts > 0 and len(firsts) == len(rows)
    confirmed = roster.has_families and as_pairs >= as_firsts
    labelled = could_be_ids and len(seconds) < len(firsts) and as_pairs < as_firsts
    if could_be_ids and firsts != seconds and not confirmed:
        reading = "an id and a label" if labelled else "FID and IID"
        warn(
            f"{place}: both of the first two columns hold ids; they are read as {reading}, "
            "unless a heading such as IID says otherwise"
        )
    return not labelled
