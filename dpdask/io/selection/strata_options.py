"""Which labels cut the people into groups."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral
from typing import Annotated, Any, NamedTuple

from numpy.typing import ArrayLike

from dpdask.errors import DpdaskError
from dpdask.io.selection.column_names import Named, NameRule
from dpdask.io.selection.options import LabelOptions, Naming
from dpdask.io.selection.person_columns import as_cell
from dpdask.support.declared import Help

_WIDTH = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
STRATA = NameRule(
    "strata must be like ancestry,age:10, with a width above 0",
    ":",
    lambda width: _WIDTH.fullmatch(width) and Decimal(width) > 0,
)


class Stratum(NamedTuple):
    """A column that groups people."""

    given: str
    column: str
    width: Decimal | None = None  # of its bands, if it is a number
    is_sex: bool = False

    @classmethod
    def of(cls, named: Named) -> "Stratum":
        return cls(str(named), named.column, Decimal(named.detail) if named.rest else None)


@dataclass(frozen=True)
class PersonLabels:
    """One label for each person of the input, given in Python."""

    labels: tuple[str, ...] = field(repr=False)
    index: tuple[str, ...] = field(default=(), repr=False)  # a pandas Series' own
    index_is_numbers: bool = False


@dataclass(frozen=True, kw_only=True)
class StrataOptions(LabelOptions):
    """Join it to `InputOptions`, and an opened input has `Dataset.strata`."""

    heading = "Selection"

    strata: Annotated[
        str | Sequence[str] | ArrayLike | PersonLabels | None,
        Help(
            "Compare people only within the groups that these label columns form. "
            "COLUMN:WIDTH puts a number into bands.",
            "COLUMN,…",
            repeats=True,
        ),
    ] = None

    def __post_init__(self) -> None:
        self._set("strata", _settled(self.strata))  # first, as the other checks ask for its columns
        super().__post_init__()

    def _naming(self) -> list[Naming]:
        return [*super()._naming(), Naming("strata", STRATA, self._texts, self.label_file)]

    def _check_columns(self) -> None:
        super()._check_columns()
        columns = [each.column.casefold() for each in self.grouping]
        for each in self.grouping:
            if columns.count(each.column.casefold()) > 1:
                raise DpdaskError(f"strata names the column {each.column!r} twice")

    @property
    def _texts(self) -> tuple[str, ...]:
        return self.strata if isinstance(self.strata, tuple) else ()

    @property
    def declared_strata(self) -> tuple[Stratum, ...]:
        """The columns that `strata` names."""
        return tuple(map(Stratum.of, STRATA.plain(self._texts)))

    @property
    def grouping(self) -> tuple[Stratum, ...]:
        """All the columns that form the groups."""
        return self.declared_strata

    @property
    def label_columns(self) -> tuple[str, ...]:
        grouped = (each.column for each in self.grouping)
        return tuple(dict.fromkeys([*super().label_columns, *grouped]))

    @property
    def labels_everyone(self) -> bool:
        return isinstance(self.strata, PersonLabels)


def _settled(strata: Any) -> tuple[str, ...] | PersonLabels | None:
    """A list is of columns if it holds distinct texts. Labels that never repeat form no group."""
    if strata is None or isinstance(strata, PersonLabels):
        return strata
    items = [strata] if isinstance(strata, str) else strata
    is_flat = isinstance(items, Collection) and getattr(items, "ndim", 1) == 1
    if not is_flat or isinstance(items, Mapping | set | frozenset | bytes):
        raise DpdaskError(
            "strata must be names of columns, or one label for each person, "
            f"not a {type(strata).__name__} like this one"
        )
    are_texts = isinstance(items, list | tuple) and all(isinstance(each, str) for each in items)
    if are_texts and len(set(items)) == len(items):
        return tuple(items) or None
    index: Any = items.index if hasattr(items, "iloc") else ()
    numbers = all(isinstance(each, Integral) for each in index)
    return PersonLabels(tuple(map(as_cell, items)), tuple(map(as_cell, index)), numbers)
