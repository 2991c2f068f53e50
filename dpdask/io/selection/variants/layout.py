"""Whether a list is a table of results, and how its text divides into columns."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, compress, zip_longest

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Ints
from dpdask.io.selection.lines import is_blank
from dpdask.io.selection.variants.entries import is_plain_heading
from dpdask.io.selection.variants.heading import Heading, is_heading, known_names, read_heading

_COMMENT = re.compile(r"\s*#(?!NA\b)")  # a row of GWAS-SSF may begin with #NA
_ROWS_SEEN = 20  # to judge a heading by
_Split = Callable[[str], list[str]]
Cells = Sequence[Sequence[str]]  # column by column


@dataclass(frozen=True)
class Table:
    heading: Heading
    split: _Split
    first_line: int  # of the rows

    def cells(self, blocks: Iterable[str], prefix: str) -> Iterator[tuple[Ints, Cells]]:
        """For each of the `text_blocks`, the line numbers of its rows, and their cells."""
        start = 1
        for block in blocks:
            lines = start + np.arange(block.count("\n"))
            if start >= self.first_line and (columns := self._at_once(block, len(lines))):
                yield lines, columns
            elif (found := self._line_by_line(block, lines, prefix))[1]:
                yield found
            start += len(lines)

    def _at_once(self, block: str, count: int) -> Cells | None:
        """None unless each line is a full row, with nothing to strip from its cells."""
        step = len(self.heading.cells) + 1
        if '"' in block or "'" in block or "\0" in block:
            return None
        if self.split is _on_spaces:
            cells = block.replace("\n", " \0 ").split()
        elif self.split is _on_tabs and " " not in block:
            cells = block.replace("\n", "\t\0\t").split("\t")[:-1]
        else:
            return None
        if len(cells) != count * step or set(cells[step - 1 :: step]) != {"\0"}:
            return None
        firsts = set(cells[::step])
        if self.heading.cells[0] in firsts or any(map(_is_odd, firsts)):
            return None
        return [cells[at::step] for at in range(step - 1)]

    def _line_by_line(self, block: str, lines: Ints, prefix: str) -> tuple[Ints, Cells]:
        width, heading = max(chain(*self.heading.roles.values())) + 1, list(self.heading.cells)
        texts = block.split("\n")[:-1]
        rows = list(map(self.split, texts))
        kept = lines >= self.first_line
        for at in [at for at, row in enumerate(rows) if len(row) < width or _is_odd(row[0])]:
            if not kept[at] or is_blank(texts[at]) or _COMMENT.match(texts[at]):
                kept[at] = False
            elif len(rows[at]) < width and self.split is _on_spaces:
                shown = " ".join(heading[:5])
                raise DpdaskError(f"{prefix} {lines[at]}: the row does not fit the heading {shown}")
            else:  # an editor may trim the empty cells at a row's end
                rows[at] += [""] * (width - len(rows[at]))
        kept &= np.array([row != heading for row in rows], bool)  # files were joined
        return lines[kept], list(zip_longest(*compress(rows, kept.tolist()), fillvalue=""))


@dataclass
class ListStart:
    """The start of a list, which says what kind it is."""

    named: Mapping[str, str]
    comments: list[str] = field(default_factory=list)  # with the blank lines, before the first row
    rows: list[str] = field(default_factory=list)  # of which the first may be a heading

    def read(self, blocks: Iterator[str]) -> list[str]:
        """Take as many blocks as it needs, and return them."""
        taken = []
        for block in blocks:
            taken.append(block)
            for line in (each[1] for each in re.finditer("(.*)\n", block)):
                if not is_blank(line) and not _COMMENT.match(line):
                    self.rows.append(line)
                elif not self.rows:
                    self.comments.append(line)
                if len(self.rows) > _ROWS_SEEN:
                    return taken
        return taken

    def table(self, prefix: str) -> Table | None:
        """None for a plain list."""
        if not self.rows:
            return None
        line, (text, *rows) = len(self.comments) + 1, self.rows
        if not is_heading(cells := splitter(text)(text), self.named):
            line, text, rows = line - 1, "".join(self.comments[-1:]).lstrip("# "), self.rows
            cells, first = splitter(text)(text), splitter(rows[0])(rows[0])
            if len(cells) != len(first) or not is_heading(cells, self.named):
                if not self.named:
                    return None
                text, cells = rows[0], [str(number + 1) for number in range(len(first))]
        split = splitter(text)
        seen = list(map(split, rows))
        if seen and all(
            len(row) == len(cells) + 1 and row[0].isdigit() and row[-1] for row in seen
        ):
            cells, text = ["", *cells], ""  # R writes no name over its rows' numbers
        place = f"{prefix} {max(line, 1)}"
        heading = (
            read_heading(place, cells, seen, self.named) if len(cells) > 1 or self.named else None
        )
        if not heading or (not self.named and is_plain_heading(text, heading.roles)):
            return None
        if not self.named and is_plain_heading(
            text, heading.roles.keys() - {"beta", "or", "trait"}
        ):
            # Effects beside a plain list change none of its names, and so not its ledger key.
            ids, names = heading.roles.get("id", ()), heading.names
            if "ref" in heading.roles or 0 in ids:
                heading.roles["id"] = tuple(at for at in ids if at == 0 or names[at] == "ID")
        return Table(heading, split, line + 1)


def _is_odd(cell: str) -> bool:
    return not cell or cell[0] == "#"


def splitter(text: str) -> _Split:
    if "\t" in text.strip():
        return _on_tabs
    splitters: list[_Split] = [partial(_on_mark, ","), partial(_on_mark, ";"), _on_spaces]
    return max(splitters, key=lambda split: (known_names(cells := split(text)), len(cells)))


def _on_mark(mark: str, line: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=mark)) if '"' in line else line.split(mark)
    except csv.Error:  # a cell is too long for it
        cells = line.split(mark)
    return list(map(str.strip, cells))


def _on_tabs(line: str) -> list[str]:
    cells = line.split("\t")
    if len(cells) == 1:
        return _on_spaces(line)
    return list(map(_unquoted, cells)) if " " in line or '"' in line or "'" in line else cells


def _on_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _unquoted(cell: str) -> str:
    """Our own tables put ' before text that a spreadsheet would take for a formula."""
    cell = cell.strip().strip('"')
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell
