"""Which people and features to take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.data.region import Regions
from dpdask.io.selection.lines import NameList
from dpdask.io.selection.region_list import read_regions
from dpdask.support.declared import Help, Options, PathLike

Conditions = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Options):
    heading = "Selection"

    where: Annotated[
        str | Mapping[str, object] | Sequence[str | tuple[str, str]] | None,
        Help("Only people with this label.", "COLUMN=VALUE", repeats=True),
    ] = ()
    labels: Annotated[
        PathLike | None, Help("A panel or phenotype file with labels.", "FILE", file=True)
    ] = None
    labels_id: Annotated[str | None, Help("The column of ids in --labels.", "NAME")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("where", self.conditions)
        check_type("labels", self.labels, str | os.PathLike, "the path of a file")
        check_type("labels_id", self.labels_id, str, "text")
        if self.labels_id is not None and not self.has_label_file:
            raise DpdaskError("--labels-id needs --labels")
        if self.labels is not None and not self.label_columns:
            grouping = ", or --strata COLUMN, to group them" if hasattr(self, "strata") else ""
            raise DpdaskError(f"--labels needs --where COLUMN=VALUE, to say whom to take{grouping}")

    @cached_property
    def conditions(self) -> Conditions:
        return _conditions(self.where)

    @property
    def label_columns(self) -> tuple[str, ...]:
        """All that these options read as labels."""
        return tuple(column for column, _ in self.conditions)

    @property
    def has_label_file(self) -> bool:
        return self.labels is not None

    @property
    def own_columns(self) -> tuple[str, ...]:
        """The columns of the input itself that these options read, which then are no features."""
        return () if self.has_label_file else self.label_columns

    @property
    def private_columns(self) -> tuple[str, ...]:
        """Those of `own_columns` that are no labels, and so may not serve as ids."""
        return ()

    @property
    def labels_everyone(self) -> bool:
        """Whether they hold a label for each person of the input, and so need every row of it."""
        return False


@dataclass(frozen=True, kw_only=True)
class SelectionOptions(LabelOptions):
    heading = "Selection"

    region: Annotated[
        PathLike | Sequence[PathLike] | None,
        Help("Only these regions, or a BED file's.", "CHROM:A-B", repeats=True, or_file=True),
    ] = None
    samples: Annotated[
        NameList | None, Help("Only these people: ids, or FID and IID.", "FILE", file=True)
    ] = None
    remove: Annotated[
        NameList | None,
        Help("Not these people, such as those who withdrew.", "FILE", file=True),
    ] = None
    variants: Annotated[
        NameList | None,
        Help("Exactly these variants: IDs or CHROM:POS:REF:ALT.", "FILE", file=True),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("region", _region_texts(self.region))
        _ = self.regions
        for name in ("samples", "remove", "variants"):
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                check_type(name, value, Iterable, "a list of names")
                rows = ("\t".join(map(str, v)) if isinstance(v, tuple) else v for v in value)
                self._set(name, check_texts(name, rows))

    @property
    def selects_people(self) -> bool:
        return bool(self.conditions) or self.samples is not None or self.remove is not None

    @cached_property
    def regions(self) -> Regions | None:
        return None if self.region is None else read_regions(check_texts("region", self.region))


def _region_texts(region: Any) -> str | tuple[str, ...] | None:
    if region is None:
        return None
    given = region if isinstance(region, list | tuple) else [region]
    if not given or not all(isinstance(each, str | os.PathLike) for each in given):
        raise DpdaskError(f"region must be text like 22:16000000-16200000, not {region!r}")
    texts = tuple(each if isinstance(each, str) else os.path.abspath(each) for each in given)
    return texts[0] if len(texts) == 1 else texts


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
