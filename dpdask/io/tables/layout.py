"""A grid as a header and a row for each person, without titles, empty rows and empty margins.

One person's cells may have a table refused, but never choose between two layouts. So each choice
rests on options, on names and ids, which are public, or on what at least two rows show.
"""

import itertools
from collections import Counter
from collections.abc import Iterator

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.matrices import numbered
from dpdask.io.grids.cells import CellReader
from dpdask.io.grids.grid import Grid, Row
from dpdask.io.grids.splitting import DELIMITERS
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.tables.names import heads, is_known_heading, is_like, is_value, is_whole
from dpdask.io.tables.options import TableOptions

_TOP_ROWS = 60


class Layout:
    def __init__(self, grid: Grid, options: TableOptions) -> None:
        self.origin, self._grid, self._options = grid.origin, grid, options
        self._is_given_word = CellReader(options.missing, options.decimal).is_given_word
        top = list(itertools.islice((row for row in grid.top() if any(row.cells)), _TOP_ROWS))
        if not top:
            raise DpdaskError(f"{self.origin}: the file is empty")
        widths = Counter(len(row.cells) for row in reversed(top))
        width = max(widths, key=lambda w: (w > 1, widths[w]))
        no_header = options.header is False
        self.header_line, header = Row(0, numbered(width)) if no_header else self._find(top, width)
        check_computed(self.origin, header)
        self.lacks_corner = len(header) == width - 1 and self._has_row_names(header)
        header = ["", *header] if self.lacks_corner else header
        self._heading = Row(self.header_line, header)
        self._columns = self._used_columns(header)
        self.header = [header[column] for column in self._columns]
        self._turned: list[Row] = []
        self._feature_lines: list[int] = []
        if options.transpose:
            self._turn()
        if grid.delimiter is None and not self.has_names:
            self._check_last_feature()

    @property
    def has_names(self) -> bool:
        options = self._options
        return (options.row_names if options.transpose else options.header) is not False

    def is_value(self, cell: str) -> bool:
        """Whether a person could have it for a feature."""
        return is_value(cell) or self._is_given_word(cell)

    def people(self) -> Iterator[Row]:
        """In a transposed table, a person's `line` is their column."""
        return iter(self._turned) if self._options.transpose else self._rows()

    def place(self, line: int) -> str:
        return f"{self.origin}, {'column' if self._options.transpose else 'line'} {line}"

    def cell_place(self, line: int, column: int) -> str:
        if self._options.transpose:
            return f"{self.origin}, line {self._feature_lines[column]}, row {self.header[column]!r}"
        return f"{self.origin}, line {line}, column {self.header[column]!r}"

    def describe(self, decimal: str) -> str:
        marks = {mark: f"{name}-separated" for name, mark in DELIMITERS.items()}
        kind = marks.get(self._grid.delimiter or "", "text") if self._grid.delimiter else "xlsx"
        side = "column" if self._options.transpose else "row"
        header = f"header on line {self.header_line}" if self.header_line else "no header"
        mark = "point" if decimal == "." else "comma"
        return f"{kind}, a {side} for each person, {header}, decimal {mark}"

    def warn_of_empty_rows(self) -> None:
        """Without ids, nothing tells a person who has no values from a spreadsheet's padding."""
        empty = (line for line, cells in self._body(self._heading) if cells[1:] and not any(cells))
        if line := next(empty, None):
            warn(
                f"{self.origin}, line {line}: an empty row is taken for no person; if it "
                "is one, write NA in it, or the number of people gives them away"
            )

    def _find(self, top: list[Row], width: int) -> Row:
        """The header. A title fills few of the columns, or stops short above a row of words."""
        most = max(_filled(row) for row in top)
        for row, following in zip(top, [*top[1:], None], strict=True):
            comment = row.cells[0].startswith("# ") and len(row.cells) != width
            is_data = len(row.cells) == width and all(map(self.is_value, row.cells))
            if comment or (2 * _filled(row) <= most and not is_data):
                continue
            short = len(row.cells) < width - bool(self._options.row_names)
            fuller = following and short and _filled(following) >= _filled(row)
            if following and fuller and not any(map(self.is_value, filter(None, following.cells))):
                continue
            if row is not top[0]:
                warn(f"{self.origin}: the header is taken from line {row.line}, below a title")
            return row
        raise DpdaskError(f"{self.origin}: no row looks like a header")

    def _has_row_names(self, header: list[str]) -> bool:
        """Rows have a cell more than the header: R's row names, or a delimiter at their end."""
        body = self._body(Row(self.header_line, ["", *header]))
        rows = [(*cells[:2], cells[-1]) for _, cells in body if any(cells) and cells[1:]]
        if not rows:
            return False
        firsts, seconds, lasts = zip(*rows, strict=True)
        options, ends = self._options, sum(map(bool, lasts))
        if options.transpose and is_known_heading(header[0]):
            return False
        if options.row_names is not None:
            return options.row_names
        if options.transpose:  # the last cells are all one person's, so they cannot decide
            if not heads(header[0], header[1:]) and (ends or is_like(header[0], header[1:])):
                return True
        else:
            named = {name.casefold() for name in (options.id_column or "", *options.ignore_columns)}
            headed = header[0].casefold() in named
            wordy = not any(map(self.is_value, firsts))
            if ends > 1 or (_may_be_ids(firsts) and not headed and wordy):
                return True
            if not ends and (not _may_be_ids(firsts) or (headed and not _may_be_ids(seconds))):
                return False
        cure = "remove it" if options.transpose else "pass --no-row-names"
        raise DpdaskError(
            f"{self.origin}, line {self.header_line}: the rows have one cell more than the header; "
            f"pass --row-names if that is a name at their start, as R writes, or {cure} if it is "
            "a delimiter at their end"
        )

    def _used_columns(self, header: list[str]) -> list[int]:
        """One before the named columns holds row names. Any other must be empty."""
        used = [column for column, name in enumerate(header) if name]
        unnamed = {column for column, name in enumerate(header) if not name}
        allowed = used[0] - 1 if self._options.row_names is not False else None
        for line, cells in self._body(self._heading) if unnamed else ():
            for column in [c for c in unnamed if any(cells[c : c + 1])]:
                if column != allowed:
                    raise DpdaskError(
                        f"{self.origin}, line {line}: column {column + 1} has data but no name; "
                        f"name it, or pass --no-header if line {self.header_line} is data"
                    )
                used.insert(0, column)
                unnamed.remove(column)
        return used

    def _body(self, header: Row) -> Iterator[Row]:
        return (Row(line, self._grid.trimmed(cells)) for line, cells in self._grid.below(header))

    def _rows(self, keep_empty: bool = False) -> Iterator[Row]:
        for row in self._body(self._heading):
            if any(row.cells) or (keep_empty and len(row.cells) >= len(self._heading.cells)):
                line, cells = self._grid.fitted(row, self._heading)
                yield Row(line, [cells[column] for column in self._columns])

    def _turn(self) -> None:
        rows = list(self._rows(keep_empty=not self.has_names))
        while self._grid.delimiter is None and rows and not any(rows[-1].cells):
            rows.pop()
        self._feature_lines = [self.header_line, *(row.line for row in rows)]
        columns = zip(self.header, *(row.cells for row in rows), strict=True)
        self._turned = [
            Row(at + 1, list(cells)) for at, cells in zip(self._columns, columns, strict=True)
        ]
        if not self.has_names:
            self.header = ["", *numbered(len(rows))]
            return
        self.header = self._turned.pop(0).cells
        check_computed(self.origin, self.header)
        if "" in self.header[1:]:
            raise DpdaskError(
                f"{self.origin}, line {self._feature_lines[self.header.index('', 1)]}: the row has "
                "data but no name; name it, or pass --no-row-names if the first column is data"
            )

    def _check_last_feature(self) -> None:
        """A worksheet ends with its last value, so there one person could add a feature."""
        if sum(bool(cells[-1]) for _, cells in self.people()) == 1:
            raise DpdaskError(
                f"{self.origin}: only one person has a value for the last feature, so the number "
                "of features gives them away; write NA for the others, or name the features"
            )


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _may_be_ids(cells: tuple[str, ...]) -> bool:
    """All are different words or whole numbers."""
    return len(cells) == len({cell for cell in cells if is_whole(cell) or not is_value(cell)})
