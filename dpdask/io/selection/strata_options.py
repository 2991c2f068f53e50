"""Which labels cut the people into groups."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral
from typing import Annotated, Any, NamedTuple

from numpy.typing import ArrayLike

from dpdask.errors import DpdaskError
from dpdask.io.selection.options import LabelOptions
from dpdask.io.selection.person_columns import as_cell
from dpdask.support.declared import Help

_BANDED = re.compile(r"(.*?)\s*:\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?)")


class Stratum(NamedTuple):
    """A column that groups people."""

    given: str
    column: str
    width: Decimal | None = None  # of its bands, if it is a number
    is_sex: bool = False

    @classmethod
    def parse(cls, text: str) -> "Stratum":
        if not (banded := _BANDED.fullmatch(text)):
            return cls(text, text)
        if not banded[1] or (width := Decimal(banded[2])) <= 0:
            raise DpdaskError(f"strata must be like age:10, with a width above 0, not {text!r}")
        return cls(text, banded[1], width)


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
        columns = [each.column.casefold() for each in self.grouping]
        for each in self.grouping:
            if columns.count(each.column.casefold()) > 1:
                raise DpdaskError(f"strata names the column {each.column!r} twice")

    @property
    def grouping(self) -> tuple[Stratum, ...]:
        given: Any = self.strata
        return tuple(map(Stratum.parse, given)) if isinstance(given, tuple) else ()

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
        names = tuple(name.strip() for each in items for name in each.split(","))
        if not all(names):
            raise DpdaskError(f"strata must be like ancestry,age:10, not {strata!r}")
        return names or None
    index: Any = items.index if hasattr(items, "iloc") else ()
    numbers = all(isinstance(each, Integral) for each in index)
    return PersonLabels(tuple(map(as_cell, items)), tuple(map(as_cell, index)), numbers)
