"""People picked by their labels."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.exact import Ints
from dpdask.io.grids.cells import same_word
from dpdask.io.grids.headings import find_column
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.options import Conditions


def rows_where(origin: str, labels: Mapping[str, Sequence[str]], where: Conditions) -> Ints:
    meets = []
    for column, given in where:
        cells = list(labels.values())[find_column(origin, list(labels), column)]
        check_computed(origin, cells)
        # A data frame's 1.0 is read as 1.
        alike = (cell for cell in cells if same_word(cell, given) or f"{cell}.0" == given)
        value = given if given in cells else next(alike, given)
        near = sorted(cell for cell in set(cells) - {value} if loosely(cell) == loosely(value))
        if value not in cells:
            hint = f"; did you mean {near[0]!r}?" if near else suggestion(value, set(cells))
            raise DpdaskError(f"{origin}: no row has {column}={value}{hint}")
        if near:
            warn(
                f"{origin}: --where {column}={value} leaves out {sum(map(cells.count, near)):,} "
                f"labelled {' or '.join(map(repr, near))}; spell them alike to include them"
            )
        meets.append([cell == value for cell in cells])
    rows = np.flatnonzero(np.all(meets, axis=0))
    if not len(rows):
        raise DpdaskError(f"{origin}: no row meets every --where condition")
    return rows


def loosely(value: str) -> str | float:
    """Equal for case, CASE and Cases, and for 1 and 1.0."""
    if re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?", value):
        return float(value.replace(",", "."))
    plain = unicodedata.normalize("NFKC", value)
    return re.sub(r"[\s_.*]|(?<=\w)-(?=\w)|(?<=\w{3})s$", "", plain.casefold())
