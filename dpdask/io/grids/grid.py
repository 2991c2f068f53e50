"""A delimited text file or a worksheet as rows of cells: those at its top, and under a header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, cast

from dpdask.errors import DpdaskError
from dpdask.io.grids.plain_rows import PlainRows
from dpdask.io.grids.splitting import DELIMITERS, cells_of, row_from
from dpdask.io.grids.worksheet import XLSX_MAGIC, read_worksheet, read_worksheets
from dpdask.support.files import PathLike, read_bytes, require_file
from dpdask.support.text import read_lines

TOP_LINES = 200
_SAMPLE_LINES = 50
_BULK_CELLS = 1 << 17


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    origin: str
    delimiter: str | None  # None for a worksheet
    lines: Sequence[Any]  # texts, or a worksheet's lists of cells
    unread: Iterable[Any] = ()  # the lines after those, which can be walked only once
    width: int = 0  # for `cells_of`

    def top(self) -> Iterator[Row]:
        """Trimmed rows, to find the layout by. A stray mark ends with its line."""
        at = 0
        while at < len(self.lines):
            cells, taken = self.lines[at], 1
            if self.delimiter:
                later = map(self.lines.__getitem__, range(at + 1, len(self.lines)))
                whole = row_from(cells, later, self.delimiter, self.width) or []
                taken += 0 if cells.startswith("# ") else "".join(whole).count("\n")
                cells = self.trimmed(whole or cells_of(cells, self.delimiter, self.width))
            yield Row(at + 1, cells)
            at += taken

    def below(self, header: Row) -> Iterator[Row]:
        """Every row, not yet trimmed. A header that is not in the file is on line 0."""
        held = self._replace(lines=[*self.lines, *self.unread], unread=())
        return cast(Iterator[Row], held.in_bulk(header))

    def in_bulk(self, header: Row) -> Iterator[Row | PlainRows]:
        """The same, where plain rows among the unread lines come many at once."""
        numbered = enumerate(itertools.chain(self.lines, self.unread), 1)
        lines = itertools.islice(numbered, max(header.line - 1, 0), None)
        if not self.delimiter:
            yield from (Row(*row) for row in lines if row[0] > header.line)
            return
        needed, spanned, size = used_width(header.cells), False, _BULK_CELLS // max(self.width, 1)
        batch = list(itertools.islice(lines, len(self.lines) - max(header.line - 1, 0)))
        while batch:
            some = iter(batch)
            later = (text for _, text in itertools.chain(some, lines))
            for line, text in some:
                is_body = line > header.line
                cells = row_from(text, later, self.delimiter, self.width, needed * is_body)
                spans = bool(cells and '"' in text and "\n" in "".join(cells))
                # A stray mark may be closed by the first half of someone's cell of two lines.
                if cells is None or (spanned and not spans and text.count('"') % 2):
                    raise DpdaskError(
                        f"{self.origin}, line {line}: a quotation mark here does not close, or "
                        "takes in a line that could be a row; remove the mark or the line break"
                    )
                if is_body:
                    spanned = spans or (spanned and (len(cells) < needed or text.startswith("#")))
                    yield Row(line, cells)
            while batch := list(itertools.islice(lines, size + 1)):
                texts = [text for _, text in batch]
                if not (plain := PlainRows.of(batch[0][0], texts, self.delimiter, self.width)):
                    break
                spanned = False
                yield plain

    def trimmed(self, cells: list[str]) -> list[str]:
        """A worksheet's are so already, and may remember a formula that has no value."""
        return list(map(str.strip, cells)) if self.delimiter else cells

    def fitted(self, row: Row, header: Row) -> Row:
        """With a cell for each column. Only unnamed ones may lack, and only empty ones be over."""
        (line, cells), width = row, len(header.cells)
        if len(cells) == width:
            return row
        if len(cells) < (needed := used_width(header.cells)) or any(self.trimmed(cells[width:])):
            raise DpdaskError(
                f"{self.origin}, line {line}: the row has {len(cells)} cells "
                f"and the {'header' if header.line else 'first row'} {needed}"
            )
        return Row(line, cells + [""] * (width - len(cells)))


def used_width(cells: Sequence[str]) -> int:
    """Up to the last cell that holds anything."""
    return next((count for count in range(len(cells), 0, -1) if cells[count - 1]), 0)


def possible_grids(path: PathLike, lines: Iterator[str]) -> dict[str, Grid]:
    """Each sheet by its title, or else the file's `lines` by each delimiter, with the top held."""
    if _is_workbook(path):
        return {title: Grid(str(path), None, rows) for title, rows in read_worksheets(path).items()}
    top = list(itertools.islice(lines, TOP_LINES))
    return {mark: Grid(str(path), mark, top, lines) for mark in DELIMITERS.values()}


def read_grid(
    path: PathLike, *, sheet: str | None, encoding: str | None, delimiter: str | None
) -> Grid:
    """All of it is held, so it can be walked again."""
    if _is_workbook(path):
        return Grid(str(path), None, read_worksheet(path, sheet))
    lines = read_lines(path, encoding)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0]):  # Excel's own hint
        delimiter, lines[0] = delimiter or declared[1], ""
    return Grid(str(path), delimiter or _delimiter(lines), lines)


def _is_workbook(path: PathLike) -> bool:
    return read_bytes(require_file(path), 4) == XLSX_MAGIC


def _delimiter(lines: list[str]) -> str:
    """The first that cuts most lines into equally many cells."""
    filled = [line for line in lines if line.strip()]
    sample = filled[-_SAMPLE_LINES:]
    if 2 * sum("\t" in line.strip() for line in sample) > len(sample):
        return "\t"
    # R writes decimal commas between spaces, under a header that has no comma.
    decimal_commas = (
        bool(filled)
        and "," not in filled[0]
        and not any(re.search(r"\D,|,\D", line) for line in filled[:_SAMPLE_LINES])
    )
    for share in (0.5, 0):
        for delimiter in "\t; ,|" if decimal_commas else DELIMITERS.values():
            widths = Counter(len(row.cells) for row in Grid("", delimiter, sample).top())
            if any(width > 1 and count > share * len(sample) for width, count in widths.items()):
                return delimiter
    return ","
