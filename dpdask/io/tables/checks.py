"""What a table's names and ids must pass before they are taken to be public."""

from collections.abc import Mapping, Sequence

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Floats
from dpdask.io.grids.cells import CellReader, to_number
from dpdask.io.grids.headings import is_id_heading
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.tables.layout import Layout
from dpdask.io.tables.names import (
    NamedColumn,
    are_names,
    count_up,
    is_known_heading,
    is_like,
    is_value,
    is_whole,
)
from dpdask.io.tables.options import TableOptions
from dpdask.io.tables.roles import NOT_A_FEATURE, Roles

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_SORTED_BY_CHANCE = 10  # fewer people than this may be in order without being ids


def check_names(
    layout: Layout, roles: Roles, columns: Mapping[int, list[str]], options: TableOptions
) -> None:
    """A person taken for the header would have their values published as names."""
    header, transposed = layout.header, options.transpose
    if (options.row_names if transposed else options.header) is not None:
        return
    names = [header[column] for column in roles.features]
    side, flag = ("column", "row-names") if transposed else ("row", "header")
    place = f"{layout.origin}, line {max(1, layout.header_line)}"
    cure = f"pass --{flag} if they are names, or --no-{flag} if they are data"
    check_no_missing_word(f"{place}: the first {side}", header, options, cure)
    headed = {column: NamedColumn(header[column], cells) for column, cells in columns.items()}
    first_row_is_short = layout.lacks_corner and not transposed
    if transposed and _corner_shows_nothing(layout, headed[0], options):
        del headed[0]
    elif transposed and options.header and not header[0]:
        return
    elif first_row_is_short and not is_value(names[0]):
        headed.pop(0, None)  # it may be a person with an id, whose last cell was dropped

    def values_of(feature: int) -> list[str]:
        return [cells[roles.features[feature]] for _, cells in layout.people()]

    ids = None if roles.ids is None else headed.pop(roles.ids, None)
    starts_with_id = first_row_is_short and is_like(names[0], columns.get(0, ()))
    starts_with_id = starts_with_id and not (count_up(names) and count_up(columns[0]))
    if not starts_with_id and are_names(names, ids, list(headed.values()), values_of):
        return
    numbers = all(to_number(name) is not None for name in names)
    has_ids = not transposed and to_number(header[0]) is None
    raise DpdaskError(
        f"{place}: the first {side} "
        + ("holds only numbers" if numbers else "may be a person's values")
        + f"; {cure}"
        + (", with --id-column 0 for ids in the first column" if has_ids else "")
    )


def check_no_missing_word(
    what: str, names: Sequence[str], options: TableOptions, cure: str
) -> None:
    """A word that stands for a missing value shows that these may be a person's cells."""
    for word in filter(CellReader(options.missing, options.decimal).is_given_word, names):
        raise DpdaskError(
            f"{what} may be a person's values, as it holds {word!r} of --missing; {cure}"
        )


def _corner_shows_nothing(layout: Layout, corner: NamedColumn, options: TableOptions) -> bool:
    """No option names a transposed table's corner, so any word may be the first person's id."""
    if layout.lacks_corner:  # or else each row ends in a delimiter
        return not any(list(layout.people())[-1].cells[1:])
    return options.header is False or not (is_known_heading(corner.heading) or is_like(*corner))


def check_ids(layout: Layout, ids: Mapping[int, str], options: TableOptions) -> None:
    """`ids` are by line."""
    check_computed(layout.origin, ids.values())
    if options.transpose and options.header is None and options.id_column is None:
        _check_row_of_ids(layout, list(ids.values()))
    seen: dict[str, int] = {}
    for line, name in ids.items():
        if not name:
            raise DpdaskError(f"{layout.place(line)}: the id is empty")
        if name.lower() in _SUMMARIES and line == max(ids):
            raise DpdaskError(f"{layout.place(line)}: {name!r} is a summary, not a person")
        if seen.setdefault(name, line) != line:
            raise DpdaskError(
                f"{layout.place(line)}: duplicate id {name!r}, repeated from "
                f"{'column' if options.transpose else 'line'} {seen[name]}; "
                "one row must be one person"
            )


def _check_row_of_ids(layout: Layout, ids: list[str]) -> None:
    """A feature taken for the ids would be lost."""
    if 2 * sum(map(layout.is_value, ids)) <= len(ids):
        return
    corner, place = layout.header[0], f"{layout.origin}, line {layout.header_line}"
    cure = "pass --header if they are people's ids, or --no-header if they are data"
    if corner and is_known_heading(corner):
        return
    if not all(map(is_whole, ids)) or len(set(ids)) < len(ids):
        raise DpdaskError(f"{place}: the first row holds numbers; {cure}")
    if not count_up(ids) and (corner or not layout.has_names):
        warn(f"{place}: the numbers in the first row are taken for ids; {cure}")


def warn_of_tested_ids(origin: str, names: Sequence[str], values: Floats) -> None:
    """Ids that are numbers read as well as any feature."""
    rising = len(values) >= _SORTED_BY_CHANCE and (values[1:, 0] > values[:-1, 0]).all()
    for feature, name in enumerate(names):
        suspect = is_id_heading(name) or (feature == 0 and rising)
        if suspect and (values[:, feature] == np.round(values[:, feature])).all():
            warn(f"{origin}: {name!r} looks like ids, but is tested; {NOT_A_FEATURE}")
