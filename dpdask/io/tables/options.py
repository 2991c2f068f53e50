"""A table's layout, where the user has to give it."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated

from dpdask.errors import check_choice, check_texts, check_type
from dpdask.io.grids.splitting import DELIMITERS
from dpdask.io.selection.options import LabelOptions
from dpdask.support.declared import Help


@dataclass(frozen=True, kw_only=True)
class TableOptions(LabelOptions):
    heading = "Tables"

    id_column: Annotated[str | None, Help("The column of people's ids.", "NAME")] = None
    ignore_columns: Annotated[
        Sequence[str], Help("Columns that are not features.", "A,B", repeats=True)
    ] = ()
    transpose: Annotated[bool, Help("Features are in rows, people in columns.")] = False
    header: Annotated[bool | None, Help("Whether the first row is names.")] = None
    row_names: Annotated[bool | None, Help("Whether each row starts with its name.")] = None
    missing: Annotated[
        str | float | Sequence[str | float],
        Help("More words or codes that mean missing.", "-9,ND", repeats=True),
    ] = ()
    delimiter: Annotated[
        str | None, Help("tab, comma, semicolon, bar or space, if it is in doubt.", "NAME")
    ] = None
    decimal: Annotated[str | None, Help("The decimal mark, if it is in doubt.", "MARK")] = None
    encoding: Annotated[str | None, Help("A legacy code page, such as cp1250.", "NAME")] = None
    sheet: Annotated[str | None, Help("The sheet of an xlsx workbook.", "NAME")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("id_column", "delimiter", "encoding", "sheet"):
            check_type(name, getattr(self, name), str, "text")
        for name in ("transpose", "header", "row_names"):
            check_type(name, getattr(self, name), bool, "true or false")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        self._set("ignore_columns", check_texts("ignore_columns", self.ignore_columns))
        codes = [self.missing] if isinstance(self.missing, Real) else self.missing
        self._set("missing", check_texts("missing", codes))
        if self.delimiter is not None and self.delimiter not in DELIMITERS.values():
            check_choice("delimiter", self.delimiter, DELIMITERS)
            self._set("delimiter", DELIMITERS[self.delimiter])
