"""Which columns are ids, labels and features. Options and names say so; values never do."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.grids.headings import ROW_NAME_HEADINGS, find_column
from dpdask.io.selection.column_names import NameRule
from dpdask.io.tables.options import TableOptions

NOT_A_FEATURE = "if the column is not a feature, name it in --id-column or --ignore-columns"
_IGNORED = NameRule("ignore_columns must be like age,sex")


class Roles(NamedTuple):
    ids: int | None
    labels: list[int]
    features: list[int]

    @property
    def kept(self) -> list[int]:
        return self.labels if self.ids is None else [*self.labels, self.ids]


def assign_roles(
    origin: str, header: list[str], options: TableOptions, first_is_ids: bool | None
) -> Roles:
    """With `first_is_ids` at None, the first column holds ids if it is headed like row names."""
    if not header:
        raise DpdaskError(f"{origin}: has no columns")
    ignored = ignored_columns(options, header)
    labels = {find_column(origin, header, name) for name in [*ignored, *options.own_columns]}
    ids = None if options.id_column is None else find_column(origin, header, options.id_column)
    if header[0] in ROW_NAME_HEADINGS if first_is_ids is None else first_is_ids:
        labels.add(0)
        ids = ids or 0
    if ids in [find_column(origin, header, name) for name in options.private_columns]:
        raise DpdaskError(
            f"{origin}: a column of ids cannot be a trait, a covariate or a private label"
        )
    features = [column for column in range(len(header)) if column not in labels and column != ids]
    if not features:
        raise DpdaskError(f"{origin}: no column is left as a feature")
    return Roles(ids, sorted(labels - {ids}), features)


def ignored_columns(options: TableOptions, header: Sequence[str]) -> list[str]:
    """The names in `--ignore-columns`. A text that is a column's exact name is not cut up."""
    names = []
    for text in options.ignore_columns:
        exact = next((x for x in ([text], text.split(",")) if set(x).issubset(header)), None)
        names += exact or [x.column for x in _IGNORED.plain(_IGNORED.spelled_out([text], [header]))]
    return names


def check_distinct(origin: str, header: Sequence[str]) -> None:
    name, count = Counter(header).most_common(1)[0]
    if count > 1:
        raise DpdaskError(f"{origin}: {count} columns are named {name!r}")
