"""Results for people, as text or as HTML. Names come from users' files, and stay text in both."""

import html
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dpdask.errors import missing_extra


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    heading: Sequence[str] = ()


Passage = str | Table


class Shown(ABC):
    """Prints as the command prints it, in a terminal and in a notebook."""

    @abstractmethod
    def _blocks(self) -> Iterable[Passage]: ...

    def __repr__(self) -> str:
        return "\n".join(line for block in self._blocks() for line in _as_text(block))

    def _repr_html_(self) -> str:
        # The classes keep Jupyter from reading dollar signs in a name as mathematics.
        inner = "".join(map(_as_html, filter(None, self._blocks())))
        return f'<div class="tex2jax_ignore mathjax_ignore">{inner}</div>'


def printable(text: str) -> str:
    """A name must not steer a terminal or forge a log line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def spreadsheet_text(text: str) -> str:
    """One tab-separated cell that no spreadsheet takes for a formula or the start of a quote."""
    return "'" * text.lstrip().startswith(tuple('=+-@"')) + printable(text)


def cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value)


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise missing_extra("to_frame()", "pandas", "all") from None
    return pandas


def data_frame(rows: Iterable[Sequence[object]], columns: Sequence[str]) -> Any:
    return pandas().DataFrame(list(rows), columns=list(columns))


def _as_text(block: Passage) -> list[str]:
    if isinstance(block, str):
        return [printable(block)]
    rows = [list(map(printable, row)) for row in (block.heading, *block.rows) if row]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(_padded, row, widths)).rstrip() for row in rows]


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _width(text: str) -> int:
    """In a terminal, where a Chinese character takes two columns."""
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def _as_html(block: Passage) -> str:
    def tagged(tag: str, text: str) -> str:
        return f'<{tag} style="text-align: left">{html.escape(printable(text))}</{tag}>'

    if isinstance(block, str):
        return tagged("p", block)
    rows = [("th", block.heading), *(("td", row) for row in block.rows)]
    lines = ("".join(tagged(tag, text) for text in row) for tag, row in rows if row)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"
