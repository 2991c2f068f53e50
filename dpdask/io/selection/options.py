"""Which people and features to take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.region import Region, Regions
from dpdask.support.declared import Help, Options, PathLike

NameList = PathLike | Iterable[str]  # a file, or the names themselves
Conditions = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Options):
    heading = "Selection"

    where: Annotated[
        str | Mapping[str, object] | Sequence[str | tuple[str, str]] | None,
        Help("Only people with this label.", "COLUMN=VALUE", repeats=True),
    ] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("where", self.conditions)

    @cached_property
    def conditions(self) -> Conditions:
        return _conditions(self.where)


@dataclass(frozen=True, kw_only=True)
class SelectionOptions(LabelOptions):
    heading = "Selection"

    region: Annotated[str | None, Help("Only variants in this region.", "CHROM:A-B")] = None
    samples: Annotated[
        NameList | None, Help("Only these people, one a line.", "FILE", file=True)
    ] = None
    variants: Annotated[
        NameList | None,
        Help("Exactly these variants: IDs or CHROM:POS:REF:ALT.", "FILE", file=True),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_type("region", self.region, str, "text like 22:16000000-16200000")
        _ = self.regions
        for name in ("samples", "variants"):
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                self._set(name, check_texts(name, value))

    @cached_property
    def regions(self) -> Regions | None:
        return None if self.region is None else Regions([Region.parse(self.region)])


def _conditions(where: Any) -> Conditions:
    check_type("where", where, Iterable, "like group=cancer")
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
