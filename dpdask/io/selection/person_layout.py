"""The heading and the rows of a file that has a row for each person.

Such a file may hold private traits. Its layout follows from the heading, which is found by the
names that the user asked for. The rows below can only have it refused.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError, suggestion
from dpdask.io.grids.grid import DELIMITERS, Row
from dpdask.io.grids.headings import is_id_heading
from dpdask.io.grids.splitting import BLANKS, cells_of, rows_of
from dpdask.io.grids.worksheet import XLSX_MAGIC, read_worksheets
from dpdask.io.reading.text_lines import stream_lines
from dpdask.io.selection.id_columns import plink_columns
from dpdask.support.files import PathLike, read_bytes, require_file

_TOP_LINES = 200
_FAM_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX"]  # as PLINK 2 names them, before PHENO1
_PLINK_NAME = re.compile("pheno[0-9]+|fid|iid")
_PEDIGREE = re.compile(r".*\.(fam|psam)(\.gz|\.zst)?", re.I)


class PersonLayout(NamedTuple):
    header: list[str]
    top: list[Row]  # the first of `rows`, trimmed
    rows: Iterator[Row]  # below the heading; their cells are not yet trimmed
    delimiter: str | None  # None for a worksheet
    has_heading: bool = True


class _Heading(NamedTuple):
    rank: tuple[int, ...]  # the first item is how many of the wanted names it has
    line: int
    cells: list[str]
    delimiter: str | None


def is_pedigree(path: PathLike) -> bool:
    return bool(_PEDIGREE.fullmatch(str(path)))


def read_layout(
    path: PathLike, wanted: Sequence[str], is_person: Callable[[Sequence[str]], bool]
) -> PersonLayout:
    """`is_person` says whether a row starts with the id of one of the input's people."""
    names = {name.lstrip("#").strip().casefold() for name in wanted}
    if read_bytes(require_file(path), 4) == XLSX_MAGIC:
        return _worksheet_layout(path, wanted, names)
    lines = enumerate(stream_lines(path), 1)
    top: list[tuple[int, str]] = []
    while len(top) < _TOP_LINES and (line := next(lines, None)):
        top.append(line)
    filled = [(number, text) for number, text in top if text.strip()]
    headings = [
        heading
        for mark in DELIMITERS.values()
        for heading in _headings([Row(n, cells_of(text, mark)) for n, text in filled], names, mark)
    ]
    best = max(headings, default=None)
    first = next((text for _, text in filled if not text.startswith("#")), "")
    if header := _plink_header(path, first, names, best, is_person):
        delimiter = _first_delimiter(first)
        rows = rows_of(path, itertools.chain(top, lines), delimiter, len(header))
        return _laid_out(path, header, rows, delimiter)._replace(has_heading=False)
    if best is None or not best.rank[0] or not best.delimiter:
        raise _no_column(path, wanted, best)
    body = itertools.chain(top[best.line :], lines)
    rows = rows_of(path, body, best.delimiter, len(best.cells))
    return _laid_out(path, best.cells, rows, best.delimiter)


def _worksheet_layout(path: PathLike, wanted: Sequence[str], names: set[str]) -> PersonLayout:
    """Of the sheet that has the wanted columns."""
    sheets = {
        title: [Row(*each) for each in enumerate(rows, 1) if any(each[1])]
        for title, rows in read_worksheets(path).items()
    }
    found = {
        title: max(headings)
        for title, rows in sheets.items()
        if (headings := list(_headings(rows[:_TOP_LINES], names, None)))
    }
    best = max(found.values(), default=None)
    if best is None or not best.rank[0]:
        raise _no_column(path, wanted, best)
    titles = [title for title, heading in found.items() if heading.rank[0] == best.rank[0]]
    if len(titles) > 1:
        raise DpdaskError(f"{path}: the sheets {titles} all have these columns; save one by itself")
    body = (row for row in sheets[titles[0]] if row.line > best.line)
    return _laid_out(path, best.cells, body, None)


def _headings(rows: list[Row], names: Collection[str], delimiter: str | None) -> Iterator[_Heading]:
    """Each row that could be the heading, ranked. Titles and comments above it do no harm."""
    for at, (line, cells) in enumerate(rows):
        cells = cells[1:] if cells[:1] == ["#"] and delimiter == BLANKS else cells
        header = [cell.strip().lstrip("#").strip() for cell in cells]
        needed = max((column + 1 for column, name in enumerate(header) if name), default=0)
        if needed < 2 and delimiter != BLANKS:
            continue
        fitting = sum(needed <= len(row.cells) <= len(header) + 1 for row in rows[at + 1 :])
        plink = plink_columns(header)
        rank = (
            len(set(map(str.casefold, header)).intersection(names)),
            sum(map(bool, header)) > 1,
            2 * fitting >= len(rows) - at - 1,
            not rows[at].cells[0].startswith(("# ", "##")) and rows[at].cells[0] != "#",
            plink is not None and plink.family is not None,
            delimiter != BLANKS,
            any(map(is_id_heading, header)),
            -line,
        )
        yield _Heading(rank, line, header, delimiter)


def _first_delimiter(line: str) -> str:
    """The one that follows the first id."""
    found = re.search(r"[\s,;]", line.strip())
    return found[0] if found and found[0] in ",;" else BLANKS


def _plink_header(
    path: PathLike,
    first: str,
    names: Collection[str],
    best: _Heading | None,
    is_person: Callable[[Sequence[str]], bool],
) -> list[str] | None:
    """PLINK's names for the columns, if the file has no heading and the user asks by them."""
    pedigree, delimiter = is_pedigree(path), _first_delimiter(first)
    cells = [cell.strip() for cell in cells_of(first, delimiter, first.count("\t") + 1)]
    if delimiter == BLANKS and (" " in "".join(cells[:2]) or len(cells) < 5 * pedigree):
        cells = cells_of(first, BLANKS)
    if len(cells) < 2 or not (pedigree or all(map(_PLINK_NAME.fullmatch, names))):
        return None
    if best and (best.rank[0] or any(map(is_id_heading, best.cells[:2]))):
        looks_headed = is_id_heading(best.cells[0]) or not is_person(best.cells)
        if looks_headed and not (is_person(best.cells) and best.cells[0][-1].isdigit()):
            return None
    ids = _FAM_COLUMNS if pedigree else ["FID", "IID"] if len(cells) > 2 else ["IID"]
    return [*ids, *(f"PHENO{number}" for number in range(1, len(cells) - len(ids) + 1))]


def _no_column(path: PathLike, wanted: Sequence[str], best: _Heading | None) -> DpdaskError:
    if best is None:
        return DpdaskError(f"{path}: the file is empty")
    hint = suggestion(wanted[0], best.cells)
    if not hint and any(map(is_id_heading, best.cells)):
        more = ", …" * (len(best.cells) > 10)
        hint = f"; it has {', '.join(filter(None, best.cells[:10]))}{more}"
    hint = hint or "; the file needs a row of headings, or else its columns are PHENO1, PHENO2, …"
    return DpdaskError(f"{path}: no column {wanted[0]!r}{hint}")


def _laid_out(
    path: PathLike, header: list[str], rows: Iterable[Row], delimiter: str | None
) -> PersonLayout:
    filled = (row for row in rows if any(map(str.strip, row.cells)))
    top = list(itertools.islice(filled, _TOP_LINES))
    if top and _is_line_of_types(path, header, top[0].cells):
        del top[0]
    people = [row for row in top if not row.cells[0].startswith("#")]
    extra = [cells[-1] for _, cells in people if len(cells) == len(header) + 1]
    # R leaves out the heading of its row names. One filled cell must not decide that alone.
    if len(extra) == len(people) and sum(map(bool, map(str.strip, extra))) > 1:
        header = ["", *header]
    trimmed = [Row(line, [cell.strip() for cell in cells]) for line, cells in people]
    return PersonLayout(header, trimmed, itertools.chain(top, filled), delimiter)


def _is_line_of_types(path: PathLike, header: list[str], cells: list[str]) -> bool:
    """The second line of a .sample file."""
    if header[:3] == ["ID_1", "ID_2", "missing"]:
        return cells[:3] == ["0"] * 3
    return str(path).lower().endswith(".sample") and cells[0] == "0" and cells[1] in "0DCPB"
