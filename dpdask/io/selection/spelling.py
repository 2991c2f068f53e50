"""Options whose names of columns are settled by the headings of the files that hold them."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from dpdask.io.data.dataset import Dataset
from dpdask.io.grids.grid import TOP_LINES, possible_grids
from dpdask.io.reading.text_lines import stream_lines
from dpdask.io.selection.column_names import name_key
from dpdask.io.selection.options import LabelOptions
from dpdask.io.selection.own_columns import own_header
from dpdask.io.selection.person_columns import Frame

SomeOptions = TypeVar("SomeOptions", bound=LabelOptions)


def spelled_out(dataset: Dataset, options: SomeOptions) -> tuple[Dataset, SomeOptions]:
    """The options with one reading left, and the dataset with a record of it for the release."""

    @cache
    def headings(source: Any) -> Iterator[Sequence[str]]:
        return itertools.tee(_headings(dataset, source), 1)[0]

    spelled = options.spellings(lambda source: copy.copy(headings(source)))
    return replace(dataset, spelled=spelled), replace(options, **spelled) if spelled else options


def in_table(options: SomeOptions, header: Sequence[str]) -> SomeOptions:
    """The options with one reading left for the columns that they take from a table itself."""
    spelled = options.spellings(lambda source: [header] if source is None else None)
    return replace(options, **spelled) if spelled else options


def has_column(dataset: Dataset, source: Any, name: str) -> bool:
    """Whether a file, a frame or for None the input itself, has a column of this name."""
    return any(name_key(name) in map(name_key, row) for row in _headings(dataset, source))


def _headings(dataset: Dataset, source: Any) -> Iterator[Sequence[str]]:
    if isinstance(source, Frame):
        frame: Any = source.frame
        yield [str(name) for name in (*frame.index.names, *frame.columns) if name is not None]
    elif (path := dataset.people_file if source is None else source) is None:
        yield own_header(dataset)
    else:
        for grid in possible_grids(path, stream_lines(path)).values():
            filled = (row.cells for row in grid.top() if any(row.cells))
            yield from itertools.islice(filled, TOP_LINES)
