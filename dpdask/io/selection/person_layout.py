"""The heading and the rows of a file that has a row for each person.

Such a file may hold private traits. Its layout follows from the heading, which is found by the
names that the user asked for. The rows below can only have it refused.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.io.grids.grid import TOP_LINES, Grid, Row, possible_grids, used_width
from dpdask.io.grids.headings import folded, is_id_heading
from dpdask.io.grids.plain_rows import CELL_END, PlainRows
from dpdask.io.grids.splitting import BLANKS, cells_of
from dpdask.io.reading.text_lines import stream_lines
from dpdask.io.selection.id_columns import cell_at, plink_columns
from dpdask.support.files import PathLike

_FAM_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX"]  # as PLINK 2 names them, before PHENO1
_PLINK_NAME = re.compile("(pheno|covar|pc)[0-9]+|fid|iid")
_PEDIGREE = re.compile(r".*\.(fam|psam)(\.gz|\.zst)?", re.I)


class PersonLayout(NamedTuple):
    grid: Grid
    header: Row
    top: list[list[str]]  # the first of `rows`, trimmed
    rows: Iterator[Row | PlainRows]  # their cells are not yet trimmed


class _Heading(NamedTuple):
    rank: tuple[int, ...]  # the first item is how many of the wanted names it has
    line: int
    cells: list[str]
    grid: str  # a key of `possible_grids`


def is_pedigree(path: PathLike) -> bool:
    return bool(_PEDIGREE.fullmatch(str(path)))


def is_eigenvec(path: PathLike) -> bool:
    """Whether it is named as PLINK names a file of principal components."""
    return str(path).lower().removesuffix(".gz").removesuffix(".zst").endswith(".eigenvec")


def read_layout(
    path: PathLike, wanted: Sequence[str], is_person: Callable[[Sequence[str]], bool]
) -> PersonLayout:
    """`is_person` says whether a row starts with the id of one of the input's people."""
    names = {folded(name.lstrip("#")) for name in wanted}
    grids = possible_grids(path, stream_lines(path))
    headings = [each for key, grid in grids.items() for each in _headings(key, grid, names)]
    if (best := max(headings, default=None)) is None:
        raise DpdaskError(f"{path}: the file is empty")
    if (grid := grids[best.grid]).delimiter:
        first = next((text for text in grid.lines if text.strip() and text[0] != "#"), "")
        if header := _plink_header(grid, first, names, best, is_person):
            return _laid_out(grids[_first_delimiter(first)], Row(0, header))
    if not best.rank[0]:
        raise _no_column(path, wanted, best)
    titles = list({each.grid: 0 for each in headings if each.rank[0] == best.rank[0]})
    if len(titles) > 1 and not grid.delimiter:
        raise DpdaskError(f"{path}: the sheets {titles} all have these columns; save one by itself")
    return _laid_out(grid, Row(best.line, best.cells))


def _headings(key: str, grid: Grid, names: set[str]) -> Iterator[_Heading]:
    """The rows that could be the heading, ranked. Titles and comments above it do no harm."""
    rows, delimiter, most = _filled(grid.top()), grid.delimiter, 0
    for at, (line, cells) in enumerate(rows):
        cells = cells[1:] if cells[:1] == ["#"] and delimiter == BLANKS else cells
        header = [cell.lstrip("#").strip() for cell in cells] if "#" in "".join(cells) else cells
        if (needed := used_width(header)) < 2 and delimiter != BLANKS:
            continue
        if (named := len(names.intersection(folded(CELL_END.join(header)).split(CELL_END)))) < most:
            continue  # it cannot be the best, and ranking a wide row is slow
        most = named
        fitting = sum(needed <= len(row.cells) <= len(header) + 1 for row in rows[at + 1 :])
        plink = plink_columns(header)
        rank = (
            named,
            sum(map(bool, header)) > 1,
            2 * fitting >= len(rows) - at - 1,
            not rows[at].cells[0].startswith(("# ", "##")) and rows[at].cells[0] != "#",
            plink is not None and plink.family is not None,
            delimiter != BLANKS,
            any(map(is_id_heading, header)),
            -line,
        )
        yield _Heading(rank, line, header, key)


def _filled(rows: Iterator[Row]) -> list[Row]:
    return list(itertools.islice((row for row in rows if any(row.cells)), TOP_LINES))


def _first_delimiter(line: str) -> str:
    """The one that follows the first id."""
    found = re.search(r"[\s,;]", line.strip())
    return found[0] if found and found[0] in ",;" else BLANKS


def _plink_header(
    grid: Grid,
    first: str,
    names: Collection[str],
    best: _Heading,
    is_person: Callable[[Sequence[str]], bool],
) -> list[str] | None:
    """PLINK's names for the columns, if the file has no heading and the user asks by them."""
    pedigree, delimiter = is_pedigree(grid.origin), _first_delimiter(first)
    cells = [cell.strip() for cell in cells_of(first, delimiter, first.count("\t") + 1)]
    if delimiter == BLANKS and (" " in "".join(cells[:2]) or len(cells) < 5 * pedigree):
        cells = cells_of(first, BLANKS)
    if len(cells) < 2 or not (pedigree or all(map(_PLINK_NAME.fullmatch, names))):
        return None
    # A word that starts people's rows, such as sample or case, is a family's id and no heading.
    alike = (row.cells for row in grid.top() if row.cells[0] == best.cells[0])
    if best.rank[0] or (any(map(is_id_heading, best.cells[:2])) and not any(map(is_person, alike))):
        looks_headed = is_id_heading(best.cells[0]) or not is_person(best.cells)
        if looks_headed and not (is_person(best.cells) and best.cells[0][-1].isdigit()):
            return None
    ids = _FAM_COLUMNS if pedigree else ["FID", "IID"] if len(cells) > 2 else ["IID"]
    stem = "COVAR" if not pedigree and any(name.startswith("covar") for name in names) else "PHENO"
    stem = "PC" if is_eigenvec(grid.origin) else stem
    return [*ids, *(f"{stem}{number}" for number in range(1, len(cells) - len(ids) + 1))]


def _no_column(path: PathLike, wanted: Sequence[str], best: _Heading) -> DpdaskError:
    hint = suggestion(wanted[0], best.cells)
    if not hint and any(map(is_id_heading, best.cells)):
        more = ", …" * (len(best.cells) > 10)
        hint = f"; it has {', '.join(filter(None, best.cells[:10]))}{more}"
    hint = hint or "; the file needs a row of headings, or else its columns are PHENO1, PHENO2, …"
    return DpdaskError(f"{path}: no column {wanted[0]!r}{hint}")


def _laid_out(grid: Grid, header: Row) -> PersonLayout:
    grid, pedigree = grid._replace(width=len(header.cells)), is_pedigree(grid.origin)
    body = _filled(row for row in grid.top() if row.line > header.line)
    types = bool(body) and _is_line_of_types(grid.origin, header.cells, body[0].cells)
    top = [cells for _, cells in body[types:] if not cells[0].startswith("#")]
    extra = [cells[-1] for cells in top if len(cells) == len(header.cells) + 1]
    # R leaves out the heading of its row names. One filled cell must not decide that alone.
    if not pedigree and 2 * len(extra) > len(top) and sum(map(bool, extra)) > 1:
        grid, header = grid._replace(width=grid.width + 1), Row(header.line, ["", *header.cells])
    rows = _without_surplus(grid, grid.in_bulk(header)) if pedigree else grid.in_bulk(header)
    rows = (row for row in rows if isinstance(row, PlainRows) or any(map(str.strip, row.cells)))
    return PersonLayout(grid, header, top, itertools.islice(rows, types, None))


def _without_surplus(grid: Grid, rows: Iterator[Row | PlainRows]) -> Iterator[Row | PlainRows]:
    """As PLINK reads a .fam or .psam."""
    warned = False
    for row in rows:
        if isinstance(row, PlainRows):
            yield row
            continue
        line, cells = row
        if not warned and any(map(str.strip, cells[grid.width :])) and cells[0][:1] != "#":
            warned = True
            warn(f"{grid.origin}, line {line}: cells after the first {grid.width} are ignored")
        yield Row(line, cells[: grid.width])


def _is_line_of_types(path: PathLike, header: list[str], cells: list[str]) -> bool:
    """The second line of a .sample file."""
    if header[:3] == ["ID_1", "ID_2", "missing"]:
        return cells[:3] == ["0"] * 3
    return (
        str(path).lower().endswith(".sample") and cells[0] == "0" and cell_at(cells, 1) in "0DCPB"
    )
