"""Text tables, worksheets and data frames as a `Dataset`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Floats
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.matrices import from_array, numbered
from dpdask.io.grids.cells import CellReader
from dpdask.io.grids.grid import Row, read_grid
from dpdask.io.grids.headings import find_column
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.labels import rows_where
from dpdask.io.selection.person_columns import check_spelt_alike
from dpdask.io.selection.spelling import in_table
from dpdask.io.tables.checks import (
    check_ids,
    check_names,
    check_no_missing_word,
    warn_of_tested_ids,
)
from dpdask.io.tables.frame_cells import ORIGIN, objects_of, texts_of, values_of
from dpdask.io.tables.layout import Layout
from dpdask.io.tables.names import NamedColumn, are_names
from dpdask.io.tables.options import TableOptions
from dpdask.io.tables.roles import (
    NOT_A_FEATURE,
    Roles,
    assign_roles,
    check_distinct,
)
from dpdask.support.files import PathLike

_SHOWN = 5


def read_table(path: PathLike, options: TableOptions) -> Dataset:
    origin = str(path)
    grid = read_grid(
        path, sheet=options.sheet, encoding=options.encoding, delimiter=options.delimiter
    )
    if grid.delimiter:
        options.refuse(origin, ["sheet"], "applies to xlsx workbooks only")
    layout = Layout(grid, options)
    header = layout.header
    options = in_table(options, header)
    roles = assign_roles(origin, header, options, options.transpose or options.row_names)
    people = [Row(line, [cells[c] for c in roles.kept]) for line, cells in layout.people()]
    if not people:
        raise DpdaskError(f"{path}: the header is followed by no rows")
    columns = {column: [row.cells[at] for row in people] for at, column in enumerate(roles.kept)}
    check_names(layout, roles, columns, options)
    check_distinct(origin, header)
    if roles.ids is None:
        layout.warn_of_empty_rows()

    set_aside = {header[column]: cells for column, cells in columns.items()}
    picks = options.conditions and not options.has_label_file and not options.labels_everyone
    chosen = rows_where(origin, set_aside, options.conditions) if picks else range(len(people))
    ids = numbered(len(people)) if roles.ids is None else columns[roles.ids]
    lines = {people[person].line: ids[person] for person in chosen}
    check_ids(layout, lines, options)

    reader = CellReader(options.missing, options.decimal, grid.delimiter)
    values = np.empty((len(lines), len(roles.features)))
    for person, row in enumerate(row for row in layout.people() if row.line in lines):
        cells = [row.cells[column] for column in roles.features]
        refusal = partial(_not_a_number, layout, row, roles.features)
        values[person] = reader.read(cells, layout.place(row.line), refusal)
    notes = _notes(layout, roles, reader.finish(origin))
    dataset = _dataset(origin, values, [header[c] for c in roles.features], list(lines.values()))
    set_aside = {name: [cells[person] for person in chosen] for name, cells in set_aside.items()}
    return replace(dataset, labels=set_aside, notes=notes)


def _dataset(origin: str, values: Floats, names: list[str], ids: list[str]) -> Dataset:
    dataset = from_array(values, origin, names, ids)
    warn_of_tested_ids(origin, names, values)
    return dataset


def _not_a_number(layout: Layout, row: Row, features: Sequence[int], at: int) -> DpdaskError:
    cell = row.cells[features[at]]
    check_computed(layout.origin, [cell])
    return DpdaskError(
        f"{layout.cell_place(row.line, features[at])}: {cell[:40]!r} is not a number; "
        f"{NOT_A_FEATURE}; if it means missing, name it in --missing"
    )


def _notes(layout: Layout, roles: Roles, decimal: str) -> tuple[tuple[str, str], ...]:
    def shown(columns: Sequence[int]) -> str:
        names = ", ".join(layout.header[column] or "(unnamed)" for column in columns[:_SHOWN])
        return names + (", …" if len(columns) > _SHOWN else "")

    notes = {
        "layout": layout.describe(decimal),
        "names": shown(roles.features)
        + ("" if layout.has_names else " (numbers, for want of any)"),
        "ids": "none, so people are numbered" if roles.ids is None else shown([roles.ids]),
        "not features": shown(roles.labels),
    }
    return tuple((heading, text) for heading, text in notes.items() if text)


def from_frame(frame: Any, options: TableOptions) -> Dataset:
    """A pandas DataFrame. Its index holds the ids, unless a column is named."""
    origin, given = ORIGIN, frame
    frame = frame.T if options.transpose else frame
    header = [str(name) for name in frame.columns]
    options = in_table(options, header)
    roles = assign_roles(origin, header, options, options.row_names)
    check_distinct(origin, header)
    values = values_of(frame.iloc[:, roles.features], options)
    # As objects, so that transposing leaves each person's cells their own types.
    kept = (
        given.iloc[roles.kept].astype(object).T if options.transpose else frame.iloc[:, roles.kept]
    )
    cells = {header[column]: objects_of(kept.iloc[:, at]) for at, column in enumerate(roles.kept)}
    heading = str(frame.index.name or "") if roles.ids is None else header[roles.ids]
    id_cells = list(frame.index) if roles.ids is None else cells[heading]
    check_spelt_alike(origin, heading or "the index", id_cells)
    for name in sorted(set(options.own_columns) - set(options.private_columns)):
        check_spelt_alike(origin, name, cells[header[find_column(origin, header, name)]])
    ids, set_aside = texts_of(id_cells), {name: texts_of(each) for name, each in cells.items()}
    names = [header[column] for column in roles.features]
    # Its labels are the caller's own, but read_csv takes them from a first person without asking.
    were_text = options.header is None and all(isinstance(name, str) for name in frame.columns)
    if options.header is None:
        cure = "read the file with header=None, or pass header=True if they are names"
        check_no_missing_word(f"{origin}: its row of column names", header, options, cure)
    labels = [NamedColumn(header[column], set_aside[header[column]]) for column in roles.labels]
    if were_text and not are_names(names, NamedColumn(heading, ids), labels, lambda _: []):
        warn(
            f"{origin}: its column names look like a person's values, and a release shows names; "
            "read the file with header=None, or pass header=True if they are names"
        )
    dataset = _dataset(origin, values, names, ids)
    # Ledgers hold hashes of the ids as pandas spells them. A `Roster` finds 1.0 by 1 too.
    spelt = map(str, frame.index if roles.ids is None else frame.iloc[:, roles.ids])
    ids = [text if text == f"{own}.0" else own for own, text in zip(ids, spelt, strict=True)]
    return replace(dataset, sample_ids=ids, labels=set_aside)
