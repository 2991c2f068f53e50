"""Lines as cells, one line at a time, for files that may be too large to hold."""

import csv
import itertools
from collections.abc import Iterable, Iterator

from dpdask.errors import DpdaskError
from dpdask.io.grids.grid import Row, check_quotes_close
from dpdask.support.files import PathLike

BLANKS = " "  # as a delimiter: any run of spaces and tabs


def cells_of(line: str, delimiter: str, width: int = 0) -> list[str]:
    """One line's cells, not yet trimmed. `width` is how many are expected, if that is known."""
    delimiter = _delimiter_of(line, delimiter, width)
    if '"' in line:
        try:
            return next(_quoted([line], delimiter))
        except csv.Error:
            return [line]
    return line.split(delimiter) if delimiter != BLANKS else _words(line)


def rows_of(
    path: PathLike, lines: Iterable[tuple[int, str]], delimiter: str, width: int
) -> Iterator[Row]:
    """Like `cells_of` for each numbered line, but a quoted cell may go on over several lines."""
    lines = iter(lines)
    for number, line in lines:
        if line.count('"') % 2 == 0 or line.startswith("# "):
            yield Row(number, cells_of(line, delimiter, width))
            continue
        following = (text for _, text in lines)
        try:
            ended = (f"{text}\n" for text in itertools.chain([line], following))
            cells = next(_quoted(ended, delimiter))
            check_quotes_close(cells, delimiter, at_end=cells[-1].endswith("\n"))
        except csv.Error as error:
            raise DpdaskError(f"{path}, line {number}: {error}") from None
        yield Row(number, cells)


def _delimiter_of(line: str, delimiter: str, width: int) -> str:
    """PLINK mixes tabs and spaces. But between tabs, a cell may be empty or hold spaces."""
    if delimiter == BLANKS and width > 1 and line.count("\t") == width - 1:
        return "\t"
    return BLANKS if delimiter == "\t" and width and "\t" not in line else delimiter


def _words(line: str) -> list[str]:
    if line.isascii():
        return line.split()
    return list(filter(None, line.replace("\t", " ").split(" ")))  # not at a no-break space


def _quoted(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == BLANKS:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
