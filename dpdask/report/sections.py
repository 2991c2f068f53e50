"""The pieces that a kind of analysis hands to the page. The page knows no kind."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from dpdask.releases.base import BaseRelease

_UNBROKEN_LETTERS = 26


class Picture(NamedTuple):
    """A figure, with the words for those who cannot see it."""

    figure: Figure
    description: str
    caption: str = ""


class ReportColumn(NamedTuple):
    """One column of a table on the page."""

    heading: str
    style: str  # its class in the style sheet
    texts: list[str]
    ranks: list[int]  # what it sorts by


class Section(NamedTuple):
    """A heading, and what stands under it, in this order. Every text is shown as it is."""

    heading: str
    lead: str = ""
    pictures: Sequence[Picture] = ()
    columns: Sequence[ReportColumn] = ()
    passing: Sequence[bool] = ()  # for each row of the table, whether to mark it
    sortable: bool = False
    items: Sequence[str] = ()
    note: str = ""
    references: Sequence[str] = ()


def plain_sections(release: BaseRelease) -> list[Section]:
    """The table that the release prints in a terminal, if it has one."""
    if not (table := release.describe().table):
        return []
    by_column = zip(table.heading, zip(*table.rows, strict=True), strict=False)
    return [Section("Findings", columns=[name_column(h, list(t), t) for h, t in by_column])]


def name_column(heading: str, texts: list[str], keys: Sequence[Any]) -> ReportColumn:
    """A column of text, which sorts by `keys`."""
    wraps = any(len(text) > _UNBROKEN_LETTERS for text in texts)
    return ReportColumn(heading, "name" if wraps else "unbroken", texts, _ranks(keys))


def number_column(
    heading: str, values: Sequence[float], text: Callable[[Any], str]
) -> ReportColumn:
    """A column of numbers, each written by `text`."""
    return ReportColumn(heading, "number", list(map(text, values)), _ranks(values))


def verdict_column(heading: str, verdicts: list[str]) -> ReportColumn:
    """A column of verdicts, which stand out in the rows that pass."""
    return ReportColumn(heading, "verdict", verdicts, _ranks(verdicts))


def _ranks(keys: Sequence[Any]) -> list[int]:
    ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return [ranks[key] for key in keys]
