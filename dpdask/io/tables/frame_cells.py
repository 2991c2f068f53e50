"""A data frame's cells, each read by itself.

pandas gives a column, or a whole frame once it is transposed, the one type that holds all of its
cells. So one person's NA can turn others' whole numbers into floats, and one person's word can turn
others' numbers into objects or text. Nothing here depends on those types.
"""

from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Floats
from dpdask.io.grids.cells import CellReader
from dpdask.io.selection.person_columns import as_cell
from dpdask.io.tables.options import TableOptions
from dpdask.io.tables.roles import NOT_A_FEATURE

ORIGIN = "the data frame"


def objects_of(column: Any) -> list[Any]:
    """The cells of a Series, with None for each that is missing."""
    return [None if gone else cell for cell, gone in zip(column, column.isna(), strict=True)]


def texts_of(cells: Sequence[object]) -> list[str]:
    """With 1.0 as 1."""
    return [
        as_cell(c) if c is None or isinstance(c, float | np.floating) else str(c) for c in cells
    ]


def values_of(frame: Any, options: TableOptions) -> Floats:
    """Only `missing` makes text readable."""
    reader = CellReader(options.missing, options.decimal)
    numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes])
    values = np.empty(frame.shape)
    values[:, numeric] = frame.loc[:, numeric].to_numpy(np.float64, na_value=np.nan)

    def refusal(column: int, _: int = 0) -> DpdaskError:
        name = str(frame.columns[column])
        return DpdaskError(f"{ORIGIN}: column {name!r} is not numeric; {NOT_A_FEATURE}")

    for column in np.flatnonzero(~numeric).tolist():
        cells = np.fromiter(objects_of(frame.iloc[:, column]), object)
        texts = np.array([not isinstance(cell, Real | np.bool | None) for cell in cells], bool)
        if texts.any() and not options.missing:
            raise refusal(column)
        words = [str(cell).strip() for cell in cells[texts]]
        values[texts, column] = reader.read(words, ORIGIN, partial(refusal, column))
        values[~texts, column] = cells[~texts]
    reader.finish(ORIGIN)
    return reader.without_codes(values)
