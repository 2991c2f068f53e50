"""Labels and traits that an input holds: a table's columns, or a set's .fam, .psam or .sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.matrices import ColumnNames
from dpdask.io.grids.headings import find_columns
from dpdask.io.selection.person_columns import PersonColumns, as_cell
from dpdask.io.selection.person_file import Wanted, read_people
from dpdask.io.selection.roster import Roster


def own_columns(
    dataset: Dataset, roster: Roster, wanted: Wanted, otherwise: str
) -> tuple[Dataset, PersonColumns]:
    """The dataset without these columns as features, and their cells.

    `otherwise` is the error for an input that has no columns.
    """
    if dataset.people_file is not None:
        return dataset, read_people(roster, dataset.people_file, wanted)
    if not (header := own_header(dataset)):
        raise DpdaskError(f"{dataset.origin}: {otherwise}")
    found = find_columns(dataset.origin, header, wanted.names)
    numbers, whole = dict(zip(wanted.names, found, strict=True)), dataset

    def column(name: str) -> Sequence[str]:
        feature = numbers[name] - len(whole.labels)
        return whole.labels[header[numbers[name]]] if feature < 0 else _cells(whole, feature)

    if taken := [each - len(dataset.labels) for each in found if each >= len(dataset.labels)]:
        rows = np.arange(dataset.n_features) if dataset.rows is None else dataset.rows
        dataset = replace(dataset, rows=np.delete(rows, taken))
        if not dataset.n_features:
            raise DpdaskError(f"{dataset.origin}: no column is left as a feature")
    return dataset, PersonColumns(dataset.origin, column, np.arange(roster.size))


def own_header(dataset: Dataset) -> list[str]:
    """The names of the columns that a table can give, with its labels first."""
    return [*dataset.labels, *_stored_features(dataset)]


def _stored_features(dataset: Dataset) -> list[str]:
    """A table's reader sets the wanted columns aside, but a store may hold them as features."""
    names = dataset.feature_names
    if not (isinstance(names, ColumnNames) and names.header is not None and dataset.matrix.url):
        return []
    return dataset.names(np.arange(dataset.n_features))


def _cells(dataset: Dataset, feature: int) -> list[str]:
    (values,) = replace(dataset, people=None).values(np.array([feature]))
    if dataset.matrix.max_count:
        values = np.where(values < 0, np.nan, values)
    return list(map(as_cell, values.tolist()))
