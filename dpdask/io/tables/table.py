"""Tables with a row for each person. Options say which columns are features; values never do."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.exact import Floats
from dpdask.io.dataset import Dataset
from dpdask.io.matrices import from_array, numbered
from dpdask.io.selection.select import rows_where
from dpdask.io.tables.cells import decimal_mark, reads_both_ways, to_number
from dpdask.io.tables.grid import Grid, Row, read_grid
from dpdask.io.tables.options import TableOptions
from dpdask.support.files import PathLike

_ROW_NAMES = ("", "Unnamed: 0", "...1")  # as R, pandas and readr head them
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_NOT_A_FEATURE = "if the column is not a feature, name it in --id-column or --ignore-columns"


class Roles(NamedTuple):
    ids: int | None
    labels: list[int]
    features: list[int]


def read_table(path: PathLike, options: TableOptions) -> Dataset:
    table = _Table(str(path), read_grid(path, options), options)
    header = table.header
    roles = assign_roles(table.label, header, options, first_is_ids=options.transpose)
    if options.header is None or (options.transpose and not options.header):
        table.check_header(roles)

    kept = roles.labels if roles.ids is None else [*roles.labels, roles.ids]
    people = [(row.line, [row.cells[column] for column in kept]) for row in table.body(roles)]
    if not people:
        raise DpdaskError(f"{path}: the header is followed by no rows")
    groups = {header[c]: [cells[i] for _, cells in people] for i, c in enumerate(kept)}
    chosen = (
        rows_where(table.label, groups, options.conditions)
        if options.conditions
        else range(len(people))
    )
    ids = numbered(len(people)) if roles.ids is None else groups[header[roles.ids]]
    table.check_ids([(people[person][0], ids[person]) for person in chosen])

    wanted = {people[person][0] for person in chosen}
    decimal = options.decimal or table.decimal_mark(roles)
    values = np.empty((len(wanted), len(roles.features)))
    for index, row in enumerate(row for row in table.body() if row.line in wanted):
        values[index] = table.numbers(row, roles.features, decimal)
    names = [header[column] for column in roles.features]
    dataset = from_array(values, table.label, names, [ids[person] for person in chosen])
    groups = {name: [labels[person] for person in chosen] for name, labels in groups.items()}
    return replace(dataset, groups=groups)


def from_frame(frame: Any, options: TableOptions) -> Dataset:
    """A pandas DataFrame. Its index holds the ids, unless a column is named."""
    label = "the data frame"
    frame = frame.T if options.transpose else frame
    header = [str(name) for name in frame.columns]
    roles = assign_roles(label, header, options, first_is_ids=False)
    for column in roles.features:
        if frame.dtypes.iloc[column].kind not in "biuf":
            raise DpdaskError(
                f"{label}: column {header[column]!r} is not numeric; {_NOT_A_FEATURE}"
            )
    ids = frame.index if roles.ids is None else frame.iloc[:, roles.ids]
    values = frame.iloc[:, roles.features].to_numpy(np.float64, na_value=np.nan)
    dataset = from_array(values, label, [header[c] for c in roles.features], list(map(str, ids)))
    kept = roles.labels if roles.ids is None else [*roles.labels, roles.ids]
    return replace(dataset, groups={header[c]: list(map(str, frame.iloc[:, c])) for c in kept})


def assign_roles(label: str, header: list[str], options: TableOptions, first_is_ids: bool) -> Roles:
    if not header:
        raise DpdaskError(f"{label}: has no columns")
    name, count = Counter(header).most_common(1)[0]
    if count > 1:
        raise DpdaskError(f"{label}: {count} columns are named {name!r}")
    columns = {name: column for column, name in enumerate(header)}

    def find(name: str) -> int:
        alike = [c for known, c in columns.items() if known.casefold() == name.strip().casefold()]
        if name.strip() not in columns and len(alike) != 1:
            raise DpdaskError(f"{label}: no column {name!r}{suggestion(name, header)}")
        return columns.get(name.strip(), alike[0])

    ignored = [n for x in options.ignore_columns for n in ([x] if x in columns else x.split(","))]
    labels = {find(name) for name in [*ignored, *(column for column, _ in options.conditions)]}
    ids = None if options.id_column is None else find(options.id_column)
    if first_is_ids or header[0] in _ROW_NAMES:
        labels.add(0)
        ids = ids or 0
    features = [column for column in range(len(header)) if column not in labels and column != ids]
    if not features:
        raise DpdaskError(f"{label}: no column is left as a feature")
    return Roles(ids, sorted(labels - {ids}), features)


class _Table:
    """A grid without its title, its empty rows and its empty margins, with people in rows."""

    def __init__(self, label: str, grid: Grid, options: TableOptions) -> None:
        self.label, self._grid, self._transposed = label, grid, options.transpose
        self._mark_is_inferred = options.decimal is None
        self._first, header = self._find_header(options.header is not False)
        self._width = len(header)
        self._columns = [column for column, name in enumerate(header) if name]
        self._keep_unnamed_columns(header)
        self.header = [header[column] for column in self._columns]
        self._turned: list[Row] = []
        if self._transposed:
            rows = list(self._rows())
            self._feature_lines = [self._first - 1, *(row.line for row in rows)]
            turned = zip(self.header, *(row.cells for row in rows), strict=True)
            names, *self._turned = (Row(n, list(cells)) for n, cells in enumerate(turned, 1))
            self.header = names.cells

    def body(self, roles: Roles | None = None) -> Iterator[Row]:
        """With `roles`, also warn where an empty row might have been a person."""
        if self._transposed:
            return iter(self._turned)
        return self._rows(warn_of_blanks=roles is not None and roles.ids is None)

    def check_header(self, roles: Roles) -> None:
        """A row of data taken for the header would publish one person's values as names."""
        names = [self.header[column] for column in roles.features]
        counted = names in (numbered(len(names)), numbered(len(names) + 1)[1:])
        if counted or not all(any(to_number(n, m) is not None for m in ".,") for n in self.header):
            return
        side, cure = ("column", "add names") if self._transposed else ("row", "pass --no-header")
        raise DpdaskError(
            f"{self.label}, line {max(1, self._first - 1)}: the first {side} holds only numbers; "
            f"pass --header if they are names, or {cure} if they are data"
        )

    def check_ids(self, ids: Sequence[tuple[int, str]]) -> None:
        seen: dict[str, int] = {}
        for line, name in ids:
            if not name:
                raise DpdaskError(f"{self._place(line)}: the id is empty")
            if name.lower() in _SUMMARIES and line == ids[-1][0]:
                raise DpdaskError(f"{self._place(line)}: {name!r} is a summary, not a person")
            if seen.setdefault(name, line) != line:
                raise DpdaskError(
                    f"{self._place(line)}: duplicate id {name!r}, repeated from "
                    f"{'column' if self._transposed else 'line'} {seen[name]}; "
                    "one row must be one person"
                )

    def decimal_mark(self, roles: Roles) -> str:
        cells = ((row.line, row.cells[column]) for row in self.body() for column in roles.features)
        mark = decimal_mark(cells, self._grid.delimiter)
        if isinstance(mark, str):
            return mark
        raise self._doubt(*mark)

    def _doubt(self, line: int, cell: str) -> DpdaskError:
        return DpdaskError(
            f"{self._place(line)}: {cell!r} may have a decimal mark or a thousands mark; "
            "pass --decimal . or --decimal ,"
        )

    def numbers(self, row: Row, features: list[int], decimal: str) -> Floats:
        cells = [row.cells[column] for column in features]
        if decimal == "." and "_" not in "".join(cells):  # Python alone reads 1_0 as a number
            try:
                return np.array([cell or "nan" for cell in cells], np.float64)
            except ValueError:
                pass
        # One person's cell must not decide that another's 1.250 is a thousand times larger.
        for cell in cells if self._mark_is_inferred else ():
            if reads_both_ways(cell) and decimal not in cell:
                raise self._doubt(row.line, cell)
        values = [to_number(cell, decimal) for cell in cells]
        if None in values:
            column = features[values.index(None)]
            line = self._feature_lines[column] if self._transposed else row.line
            kind = "row" if self._transposed else "column"
            raise DpdaskError(
                f"{self.label}, line {line}, {kind} {self.header[column]!r}: "
                f"{row.cells[column][:40]!r} is not a number; {_NOT_A_FEATURE}"
            )
        return np.array(values)

    def _place(self, line: int) -> str:
        return f"{self.label}, {'column' if self._transposed else 'line'} {line}"

    def _find_header(self, named: bool) -> tuple[int, list[str]]:
        """The first line of the body, and the header. A title fills few of the columns."""
        top = list(itertools.islice((row for row in self._grid.rows() if any(row.cells)), 60))
        if not top:
            raise DpdaskError(f"{self.label}: the file is empty")
        widths = Counter(len(row.cells) for row in reversed(top))
        width = max(widths, key=lambda w: (w > 1, widths[w]))
        if not named:
            return top[0].line, numbered(len(top[0].cells))
        most = max(sum(map(bool, row.cells)) for row in top)
        for row, following in zip(top, [*top[1:], None], strict=True):
            cells = row.cells
            comment = cells[0].startswith("# ") and len(cells) != width
            if comment or 2 * sum(map(bool, cells)) <= most:
                continue
            if len(cells) < width and following and self._is_text(following):
                continue
            if row is not top[0]:
                warn(f"{self.label}: the header is taken from line {row.line}, below a title")
            if len(cells) == width - 1 and any(r.cells[-1] for r in top if len(r.cells) == width):
                cells = ["", *cells]  # R leaves out the heading of its row names
            return row.line + 1, cells
        raise DpdaskError(f"{self.label}: no row looks like a header")

    @staticmethod
    def _is_text(row: Row) -> bool:
        return all(to_number(cell, mark) is None for cell in row.cells if cell for mark in ".,")

    def _keep_unnamed_columns(self, header: list[str]) -> None:
        """One before the named columns holds row names. Any other must be empty."""
        unnamed = {column for column, name in enumerate(header) if not name}
        for row in self._grid.rows() if unnamed else ():
            for column in [
                c for c in unnamed if row.line >= self._first and any(row.cells[c:][:1])
            ]:
                if column != self._columns[0] - 1 or not header[column + 1]:
                    raise DpdaskError(
                        f"{self.label}, line {row.line}: column {column + 1} has data but no name"
                    )
                self._columns.insert(0, column)
                unnamed.remove(column)

    def _rows(self, warn_of_blanks: bool = False) -> Iterator[Row]:
        for line, cells in self._grid.rows():
            if line < self._first:
                continue
            if not any(cells):
                if warn_of_blanks and len(cells) > 1:
                    warn(
                        f"{self.label}, line {line}: an empty row is taken for no person; if it "
                        "is one, write NA in it, or the number of people gives them away"
                    )
                    warn_of_blanks = False
                continue
            if len(cells) <= self._columns[-1] or any(cells[self._width :]):
                raise DpdaskError(
                    f"{self.label}, line {line}: the row has {len(cells)} cells "
                    f"and the header {self._width}"
                )
            yield Row(line, [cells[column] for column in self._columns])
