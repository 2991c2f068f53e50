"""People picked by their labels, which a table holds itself or a panel or phenotype file gives."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.exact import Ints
from dpdask.io.grids.grid import Row, read_grid
from dpdask.io.grids.headings import find_column
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.options import Conditions, LabelOptions
from dpdask.io.selection.roster import IdColumns, Roster, cell_at
from dpdask.support.files import PathLike

_FAM_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENO1"]  # as PLINK 2 names them


def rows_where(origin: str, groups: Mapping[str, Sequence[str]], where: Conditions) -> Ints:
    meets = []
    for column, value in where:
        cells = list(groups.values())[find_column(origin, list(groups), column)]
        check_computed(origin, cells)
        near = sorted(cell for cell in set(cells) - {value} if _loosely(cell) == _loosely(value))
        if value not in cells:
            hint = f"; did you mean {near[0]!r}?" if near else suggestion(value, set(cells))
            raise DpdaskError(f"{origin}: no row has {column}={value}{hint}")
        if near:
            warn(
                f"{origin}: --where {column}={value} leaves out {sum(map(cells.count, near)):,} "
                f"labelled {' or '.join(map(repr, near))}; spell them alike to include them"
            )
        meets.append([cell == value for cell in cells])
    rows = np.flatnonzero(np.all(meets, axis=0))
    if not len(rows):
        raise DpdaskError(f"{origin}: no row meets every --where condition")
    return rows


def _loosely(value: str) -> str | float:
    """Equal for case, CASE and Cases, and for 1 and 1.0."""
    if re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?", value):
        return float(value.replace(",", "."))
    plain = unicodedata.normalize("NFKC", value)
    return re.sub(r"[\s_.*]|(?<=\w)-(?=\w)|(?<=\w{3})s$", "", plain.casefold())


def labelled_people(roster: Roster, path: PathLike, options: LabelOptions) -> tuple[set[int], str]:
    """Those who meet the conditions, and a note on how the file matched."""
    origin, wanted = str(path), [column for column, _ in options.conditions]
    header, rows = _read(path, wanted)
    ids = _id_columns(origin, roster, header, [row.cells for row in rows], options.labels_id)
    columns = [find_column(origin, header, name) for name in wanted]
    found: dict[int, list[str]] = {}
    for line, cells in rows:
        place, labels = f"{origin}, line {line}", [cell_at(cells, column) for column in columns]
        check_computed(origin, [cell_at(cells, ids.id)])
        person = roster.person(place, cells, ids)
        if person is not None and found.setdefault(person, labels) != labels:
            raise DpdaskError(f"{place}: {ids.shown(cells)!r} has another label on an earlier line")
    if not found:
        raise DpdaskError(f"{origin}: no id in the column {header[ids.id]!r} is in {roster.origin}")
    if lacking := roster.size - len(found):
        warn(
            f"{lacking:,} of the {roster.size:,} people of {roster.origin} have no row in "
            f"{origin}, and are left out"
        )
    groups = dict(zip(wanted, zip(*found.values(), strict=True), strict=True))
    people = np.array(list(found))[rows_where(origin, groups, options.conditions)]
    note = f"{len(found):,} of {len(rows):,} rows name a person, by {ids.shown(header)}"
    return set(people.tolist()), note


def _read(path: PathLike, wanted: Sequence[str]) -> tuple[list[str], list[Row]]:
    """The header is the first row that has a wanted column, so titles above it do no harm."""
    names = {name.lstrip("#").casefold() for name in wanted}
    for delimiter in (None, " "):  # PLINK mixes tabs and spaces
        rows = [row for row in read_grid(path, delimiter=delimiter).rows() if any(row.cells)]
        if str(path).lower().endswith(".fam"):
            rows = [Row(0, _FAM_COLUMNS), *(Row(n, " ".join(row).split()) for n, row in rows)]
        for at, (_, cells) in enumerate(rows[:60]):
            header = [cell.lstrip("#").strip() for cell in cells]
            if sum(map(bool, header)) > 1 and names & {name.casefold() for name in header}:
                return _aligned(str(path), header, rows[at + 1 :])
    first = next((row.cells for row in read_grid(path).rows() if any(row.cells)), [])
    hint = suggestion(wanted[0], first) or "; the file needs a row of headings"
    raise DpdaskError(f"{path}: no column {wanted[0]!r}{hint}")


def _aligned(origin: str, header: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    if all(len(row.cells) == len(header) + 1 for row in rows) and any(r.cells[-1] for r in rows):
        header = ["", *header]  # R leaves out the heading of its row names
    needed = max(column for column, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if len(cells) < needed or any(cells[len(header) :]):
            raise DpdaskError(
                f"{origin}, line {line}: the row has {len(cells)} cells and the header {needed}"
            )
    return header, rows


def _id_columns(
    origin: str, roster: Roster, header: list[str], rows: list[list[str]], given: str | None
) -> IdColumns:
    named = roster.named_columns(header, rows)
    if given is not None:
        column = find_column(origin, header, given.lstrip("#"))
        return named if named and named.id == column else IdColumns(column)
    if named:
        return named
    counts = [roster.count(rows, IdColumns(column)) for column in range(len(header))]
    if not max(counts):
        raise DpdaskError(f"{origin}: no column holds ids of {roster.origin}")
    # Parents' ids, row numbers or ages can match too, and only the user knows which is meant.
    best = counts.index(max(counts))
    for column, count in enumerate(counts):
        differs = any(cell_at(cells, column) != cell_at(cells, best) for cells in rows)
        if 2 * count > counts[best] and differs:
            raise DpdaskError(
                f"{origin}: the columns {header[best]!r} and {header[column]!r} both hold ids of "
                f"{roster.origin}; choose one with --labels-id"
            )
    return IdColumns(best)
