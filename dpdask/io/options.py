"""How to read an input, and which of its people and features to take. All of it is public."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dpdask.errors import DpdaskError, check_choice
from dpdask.io.region import Region

TABLE_OPTIONS = (
    "id_column",
    "ignore_columns",
    "transpose",
    "header",
    "decimal",
    "encoding",
    "sheet",
)
NameList = str | os.PathLike[str] | tuple[str, ...]  # a file, or the names themselves


@dataclass(frozen=True)
class InputOptions:
    region: Region | None = None
    samples: NameList | None = None
    variants: NameList | None = None
    where: tuple[tuple[str, str], ...] = ()
    id_column: str | None = None
    ignore_columns: tuple[str, ...] = ()
    transpose: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        """Accept each option in the forms that the command, a plan and a script give it."""
        for name in ("id_column", "encoding", "sheet"):
            _check_type(name, getattr(self, name), str, "text")
        for name in ("transpose", "header"):
            _check_type(name, getattr(self, name), bool, "true or false")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        given: Any = self.region
        _check_type("region", given, (str, Region), "text like 22:16000000-16200000")
        tidy = {
            "region": Region.parse(given) if isinstance(given, str) else given,
            "samples": _name_list("samples", self.samples),
            "variants": _name_list("variants", self.variants),
            "where": _conditions(self.where),
            "ignore_columns": _texts("ignore_columns", self.ignore_columns),
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)

    def refuse(self, label: str, names: Iterable[str], reason: str) -> None:
        """An option that would do nothing is more likely a mistake than a wish."""
        for name in names:
            if getattr(self, name) != getattr(InputOptions, name):
                raise DpdaskError(f"{label}: --{name.replace('_', '-')} {reason}")


def _check_type(name: str, value: object, kind: type | tuple[type, ...], wanted: str) -> None:
    if value is not None and not isinstance(value, kind):
        raise DpdaskError(f"{name} must be {wanted}, not {value!r}")


def _texts(name: str, value: Any) -> tuple[str, ...]:
    _check_type(name, value, Iterable, "a list of names")
    return (value,) if isinstance(value, str) else tuple(map(str, () if value is None else value))


def _name_list(name: str, value: Any) -> NameList | None:
    return value if value is None or isinstance(value, str | os.PathLike) else _texts(name, value)


def _conditions(where: Any) -> tuple[tuple[str, str], ...]:
    _check_type("where", where, Iterable, "like group=cancer")
    if isinstance(where, Mapping):
        where = where.items()
    conditions: dict[str, str] = {}
    for condition in [where] if isinstance(where, str) else where or ():
        parts = condition.split("=", 1) if isinstance(condition, str) else condition
        if not isinstance(parts, list | tuple) or len(parts) != 2 or not str(parts[0]).strip():
            raise DpdaskError(f"where must be like group=cancer, not {condition!r}")
        column, value = (str(part).strip() for part in parts)
        if conditions.setdefault(column, value) != value:
            raise DpdaskError(f"where gives {column!r} two values, so no row can meet it")
    return tuple(sorted(conditions.items()))
