"""A file or data frame of labels or traits, matched to an input's people by their ids."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import zip_longest
from typing import Any, NamedTuple, cast

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Ints
from dpdask.io.grids.cells import to_number
from dpdask.io.grids.grid import Row
from dpdask.io.grids.headings import ROW_NAME_HEADINGS, find_column, find_columns, is_id_heading
from dpdask.io.grids.plain_rows import PlainRows
from dpdask.io.grids.text_columns import TextColumns
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.id_columns import Column, IdColumns, IdSearch
from dpdask.io.selection.person_columns import Frame, PersonColumns, as_cell, check_spelt_alike
from dpdask.io.selection.person_layout import PersonLayout, is_pedigree, read_layout
from dpdask.io.selection.roster import Name, Roster, shown
from dpdask.support.files import PathLike

_ID_COLUMNS_KEPT = 4
_FAMILY_HEADING = re.compile(r"#?(fid|fam(ily)?[ ._]?(id)?)", re.I)
_NO_ID = re.compile(r"|NA|-?[0-9]*[.,][0-9]*[1-9][0-9]*([eE].*)?")


@dataclass(frozen=True)
class Wanted:
    """The columns to read, by name."""

    labels: Sequence[str] = ()
    traits: Sequence[str] = ()
    ids: str | None = None  # None is to find them
    id_flag: str = "--labels-id"

    @property
    def names(self) -> list[str]:
        return [*self.labels, *self.traits]


class _Table(NamedTuple):
    """The columns that are wanted, or that could hold the ids."""

    origin: str
    header: list[str]
    held: Sequence[int]
    column: Column  # which makes the cells anew, so that only one trait's are in memory
    lines: Ints | None = None
    delimiter: str | None = None
    has_heading: bool = True

    def place(self, row: int) -> str:
        at = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.origin}, {at}"


def read_people(roster: Roster, source: PathLike | Frame, wanted: Wanted) -> PersonColumns:
    if isinstance(source, Frame):
        table = _from_frame(roster, source.frame, wanted)
    else:
        table = _from_file(roster, source, wanted)
    numbers = _numbers(table.origin, table.header, wanted.names)
    searched = table._replace(column=lru_cache(_ID_COLUMNS_KEPT)(table.column))
    roster = _roster_for(roster, searched, wanted)
    ids = _id_columns(roster, searched, wanted)
    if table.has_heading and table.lines is not None and roster.find(ids.name(table.header)):
        raise DpdaskError(f"{table.origin}: needs a row of headings, but starts with a person")
    names = ids.names(searched.column)
    check_computed(table.origin, (own for _, own in names))
    rows, strangers = _rows_of_people(roster, table, names, numbers.values())
    has_row, cause = rows >= 0, None
    if not has_row.all():
        named = set(np.flatnonzero(has_row).tolist())
        roster.check_spelling(table.origin, strangers, named)
        cause = roster.near_miss(strangers, named)
        if wanted.traits and roster.is_off_by_one(strangers, named):
            raise DpdaskError(f"{table.origin}: {cause}; give the input ids, or count from 0")
        if cause and "has the FID" in cause and wanted.ids is None:
            cause += f"; to match without it, give {wanted.id_flag} {table.header[ids.id]}"
    if not has_row.any():
        raise DpdaskError(
            f"{table.origin}: no id in the column {table.header[ids.id]!r} is in {roster.origin}; "
            + (cause or f"it has ids like {shown(names[0])!r}, and the input {roster.ids[0]!r}")
        )
    note = f"{has_row.sum():,} of {len(names):,} rows name a person, by "
    note += shown(ids.name(table.header)) or "the row names"
    lines = None if table.lines is None else table.lines[rows]
    fids = None if ids.family is None else np.array(searched.column(ids.family), object)[rows]

    def column(name: str) -> Sequence[str]:
        return table.column(numbers[name])

    return PersonColumns(table.origin, column, rows, note, cause, lines, table.delimiter, fids)


def _numbers(origin: str, header: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    found = find_columns(origin, header, (name.lstrip("#") for name in names))
    return dict(zip(names, found, strict=True))


def _rows_of_people(
    roster: Roster, table: _Table, names: Sequence[Name], compared: Collection[int]
) -> tuple[Ints, list[Name]]:
    """Each person's row or −1, and the names of the rows that are nobody's."""
    rows, strangers = [-1] * roster.size, []
    repeats: list[tuple[int, int]] = []
    for row, found in enumerate(map(roster.find, names)):
        if not found:
            strangers.append(names[row])
        elif len(found) > 1:
            _check_repeats(table, names, repeats, compared)
            roster.person(table.place(row), names[row])
        elif (earlier := rows[found[0]]) < 0:
            rows[found[0]] = row
        else:
            repeats.append((row, earlier))
    _check_repeats(table, names, repeats, compared)
    return np.array(rows), strangers


def _check_repeats(
    table: _Table, names: Sequence[Name], repeats: list[tuple[int, int]], compared: Collection[int]
) -> None:
    """Refuse the first row that differs from an earlier one of the same person."""
    differing = []
    for number in compared if repeats else ():
        cells = table.column(number)
        differing += [(row, old, number) for row, old in repeats if cells[row] != cells[old]][:1]
    if differing:
        row, earlier, number = min(differing, key=lambda each: each[0])
        raise DpdaskError(
            f"{table.place(row)}: {shown(names[row])!r} has another label or value in "
            f"{table.header[number]!r} than on {table.place(earlier).split(', ')[-1]}; "
            "keep one row for each person"
        )


def _roster_for(roster: Roster, table: _Table, wanted: Wanted) -> Roster:
    """One that knows people by their FIDs, if the file gives those alone.

    That is settled for the whole column, as a family may be named after a parent who has a row.
    """
    if wanted.ids is None:
        headed = [name.upper() for name in table.header if is_id_heading(name)]
        return (headed == ["FID"] and roster.of_families) or roster
    if not (families := roster.of_families):
        return roster
    column = find_column(table.origin, table.header, wanted.ids.lstrip("#"))
    if _FAMILY_HEADING.fullmatch(table.header[column]):
        return families
    names = IdColumns(column).names(table.column)
    as_iids, as_fids = roster.count(names), families.count(names)
    if as_fids <= max(2 * as_iids, 2):  # with refusals between, one person's row cannot decide
        return roster
    if as_iids:
        raise DpdaskError(
            f"{table.origin}: {table.header[column]!r} holds both FIDs and IIDs of "
            f"{roster.origin}; head it FID, or give FID and IID"
        )
    return families


def _id_columns(roster: Roster, table: _Table, wanted: Wanted) -> IdColumns:
    origin, header = table.origin, table.header
    private = set(_numbers(origin, header, wanted.traits).values())
    candidates = sorted(set(table.held) - private)
    cure = f"choose one with {wanted.id_flag}"
    search = IdSearch(origin, roster, header, table.column, candidates, cure)
    ids: IdColumns | None
    if wanted.ids is not None:
        ids = search.given(find_column(origin, header, wanted.ids.lstrip("#")))
    elif not (ids := search.by_heading() or search.by_matching()):
        headed = [each for each in candidates if is_id_heading(header[each])]
        for column in headed or candidates:
            roster.check_spelling(origin, IdColumns(column).names(table.column), ())
        example = f", such as {roster.ids[0]!r}"
        names = IdColumns(headed[0]).names(table.column) if headed else []
        raise DpdaskError(
            f"{origin}: no column holds ids of {roster.origin}{example}; "
            + (roster.near_miss(names, ()) or "people are matched by id, never by row order")
        )
    if private.intersection(ids):
        raise DpdaskError(
            f"{origin}: a column of ids cannot be a trait, a covariate or a private label"
        )
    if private and wanted.ids is None:
        _check_not_a_trait(roster, table, ids, wanted)
    if not table.has_heading and wanted.ids is None and not is_pedigree(origin):
        _check_starts_with_families(roster, table, ids)
    return ids


def _check_not_a_trait(roster: Roster, table: _Table, ids: IdColumns, wanted: Wanted) -> None:
    """Among traits, numbers that only happen to match ids may be another trait. Words do not."""
    heading = table.header[ids.id]
    named = is_id_heading(heading) or heading in ROW_NAME_HEADINGS or heading.lower()[-2:] == "id"
    if named or not any(map(str.isdigit, cells := table.column(ids.id))):
        return
    if roster.count((None, cell) for cell in cells if to_number(cell) is None) < 2:
        raise DpdaskError(
            f"{table.origin}: no column is headed as ids; if the numbers in {heading!r} are ids, "
            f"give {wanted.id_flag} {heading}. People are matched by id, never by row order"
        )


def _check_starts_with_families(roster: Roster, table: _Table, ids: IdColumns) -> None:
    """Without a heading, the columns might be an id and a trait, and not FID and IID."""
    if ids.family is None:
        return
    firsts, pairs = IdColumns(ids.family).names(table.column), ids.names(table.column)
    others = {name for name, pair in zip(firsts, pairs, strict=True) if name[1] != pair[1]}
    as_firsts, as_pairs = roster.count(others), roster.count(pairs)
    confirmed = roster.has_families and as_pairs >= roster.count(firsts)
    if as_firsts and not confirmed and (len(set(firsts)) == len(firsts) or as_firsts > as_pairs):
        raise DpdaskError(
            f"{table.origin}: without a heading, its first columns must be FID and IID, but the "
            f"first holds ids of {roster.origin} too; add a heading, such as IID PHENO1 PHENO2"
        )


def _held_columns(
    roster: Roster, origin: str, header: list[str], top: Sequence[Sequence[str]], wanted: Wanted
) -> list[int]:
    """A file may have thousands of columns, so its first rows rule out most of them as ids."""
    named = [*wanted.names, *([] if wanted.ids is None else [wanted.ids])]
    asked = set(_numbers(origin, header, named).values())
    headed = {number for number, name in enumerate(header) if is_id_heading(name)}
    if wanted.ids is not None:
        return sorted(asked | headed)
    columns = [cells[1:] for cells in zip_longest(header, *top, fillvalue="")][: len(header)]
    counts = list(map(roster.count_ids, columns))
    # A column headed "study" or "case" may be a label, and the people may all come further down.
    if any(counts[number] or 2 * len(set(columns[number])) > len(top) for number in headed):
        most = max(counts[number] for number in headed - asked or headed)
        others = {number for number, count in enumerate(counts) if count >= max(most, 1)}
    else:
        measured = (sum(bool(_NO_ID.fullmatch(cell)) for cell in cells) for cells in columns)
        others = {n for n, count in enumerate(measured) if 2 * count <= len(top) or counts[n]}
    return sorted(asked | headed | others)


def _from_frame(roster: Roster, frame: Any, wanted: Wanted) -> _Table:
    origin, index = "the data frame of phenotypes", frame.index
    if not len(frame):
        raise DpdaskError(f"{origin}: has no rows")
    levels = [at for at, name in enumerate(index.names) if name not in list(frame.columns)]
    header = [*(str(index.names[at] or "") for at in levels), *map(str, frame.columns)]

    def column(number: int, rows: slice = slice(None)) -> list[str]:
        if number < len(levels):
            return list(map(as_cell, index.get_level_values(levels[number])[rows]))
        cells = frame.iloc[rows, number - len(levels)]
        return list(map(as_cell, cells.astype(object).where(cells.notna(), None)))

    for name, number in _numbers(origin, header, wanted.labels).items():
        if number >= len(levels):
            check_spelt_alike(origin, name, list(frame.iloc[:, number - len(levels)]))
    top = list(zip(*(column(number, slice(200)) for number in range(len(header))), strict=True))
    held = _held_columns(roster, origin, header, top, wanted)
    return _Table(origin, header, held, column)


def _from_file(roster: Roster, path: PathLike, wanted: Wanted) -> _Table:
    def is_person(cells: Sequence[str]) -> bool:
        return any(roster.find(at.name(cells)) for at in (IdColumns(0), IdColumns(1, family=0)))

    origin, layout = str(path), read_layout(path, wanted.names, is_person)
    (header_line, header), delimiter = layout.header, layout.grid.delimiter
    held = _held_columns(roster, origin, header, layout.top, wanted)
    rows = _checked_rows(roster, layout)
    column: Column
    if delimiter:
        text = TextColumns(rows, held)
        lines, column = text.lines, text.column
    else:  # a worksheet's cells stay objects, which remember a formula that has no value
        sheet = cast(list[Row], list(rows))
        lines, column = np.array([row.line for row in sheet]), partial(_sheet_column, sheet)
    if not len(lines):
        raise DpdaskError(f"{origin}: the heading is followed by no rows")
    return _Table(origin, header, held, column, lines, delimiter, header_line > 0)


def _sheet_column(rows: Sequence[Row], number: int) -> list[str]:
    return [row.cells[number] for row in rows]


def _checked_rows(roster: Roster, layout: PersonLayout) -> Iterator[Row | PlainRows]:
    """Without comments. A value such as #N/A at a row's start must not make it one."""
    for row in layout.rows:
        if isinstance(row, PlainRows):
            yield row
            continue
        if row.cells[0].startswith("#"):
            ids = row.cells[:1] if is_id_heading(layout.header.cells[0]) else row.cells
            if not any(roster.find((None, cell.strip())) for cell in ids):
                continue
        yield layout.grid.fitted(row, layout.header)
