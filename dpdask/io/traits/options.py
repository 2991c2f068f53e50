"""Which traits to read, and from where. All of it is public."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.grids.cells import to_number
from dpdask.io.selection.person_columns import Frame
from dpdask.io.selection.strata_options import StrataOptions, Stratum
from dpdask.io.tables.options import TableOptions
from dpdask.support.declared import Help, PathLike

_SHARED_WITH_TABLES = {"missing", "decimal"}


class DeclaredTrait(NamedTuple):
    name: str
    codes: tuple[str, str] | None = None  # of a case and of a control, if it is binary

    @classmethod
    def parse(cls, text: str) -> "DeclaredTrait":
        name, binary, codes = (part.strip() for part in text.partition("="))
        case, _, control = (code.strip() for code in codes.partition("/"))
        if not name or (binary and (not case or not control or "/" in control)):
            raise DpdaskError(f"trait must be like LDL, or T2D=2/1 for CASE/CONTROL, not {text!r}")
        number = to_number(case)
        if binary and (case == control or (number is not None and number == to_number(control))):
            raise DpdaskError(f"trait {text!r} gives cases and controls the same code")
        return cls(name, (case, control) if binary else None)

    def __str__(self) -> str:
        return f"{self.name}={'/'.join(self.codes)}" if self.codes else self.name


@dataclass(frozen=True, kw_only=True)
class TraitOptions(TableOptions, StrataOptions):
    """Join it to `InputOptions`, and an opened input has `Dataset.traits`."""

    heading = "Traits"

    trait: Annotated[
        str | Sequence[str],
        Help(
            "A measurement, or NAME=CASE/CONTROL for a binary trait and its two codes.",
            "NAME,…",
            repeats=True,
        ),
    ] = ()
    phenotypes: Annotated[
        PathLike | Any | None,
        Help(
            "The file of traits. It gives the labels too, unless --labels does.", "FILE", file=True
        ),
    ] = None
    phenotypes_id: Annotated[str | None, Help("The column of ids in --phenotypes.", "NAME")] = None
    sex: Annotated[str | None, Help("The label column of sex. It joins the groups.", "COLUMN")] = (
        None
    )
    keep_minus_nine: Annotated[bool, Help("In a trait, −9 is a value and not missing.")] = False

    def __post_init__(self) -> None:
        for name in ("sex", "phenotypes_id"):
            check_type(name, getattr(self, name), str, "the name of a column")
        check_type("keep_minus_nine", self.keep_minus_nine, bool, "true or false")
        if hasattr(self.phenotypes, "iloc") and hasattr(self.phenotypes, "columns"):
            self._set("phenotypes", Frame(self.phenotypes))
        check_type("phenotypes", self.phenotypes, str | os.PathLike | Frame, "a file or DataFrame")
        given = check_texts("trait", self.trait)
        self._set("trait", tuple(name.strip() for each in given for name in each.split(",")))
        super().__post_init__()
        if self.phenotypes is not None and not self.trait:
            raise DpdaskError("--phenotypes needs --trait NAME; for labels alone, give --labels")
        if self.phenotypes is None and self.phenotypes_id is not None:
            raise DpdaskError("--phenotypes-id needs --phenotypes")
        if self.keep_minus_nine and not self.trait:
            raise DpdaskError("--keep-minus-nine needs --trait")
        if self.sex is not None and not self.trait:
            raise DpdaskError("--sex needs --trait; to compare within sex, give --strata")
        self._check_traits_are_private()

    def _check_traits_are_private(self) -> None:
        names = [_as_matched(each.name) for each in self.declared_traits]
        public = set(map(_as_matched, (*self.label_columns, self.id_column or "")))
        for name, _ in self.declared_traits:
            if names.count(_as_matched(name)) > 1:
                raise DpdaskError(f"trait names {name!r} twice")
            if _as_matched(name) in public:
                raise DpdaskError(
                    f"{name!r} is a trait, which is private, so it cannot also be a stratum, "
                    "a label or an id, which are public"
                )

    @property
    def declared_traits(self) -> tuple[DeclaredTrait, ...]:
        return tuple(map(DeclaredTrait.parse, self.trait))

    @property
    def grouping(self) -> tuple[Stratum, ...]:
        """The column of sex comes last, unless it is a stratum already."""
        strata = super().grouping
        if self.sex is None:
            return strata
        same = [each for each in strata if each.column.casefold() == self.sex.casefold()]
        if any(each.width for each in same):
            raise DpdaskError(f"{self.sex!r} is the column of sex, so it cannot be put into bands")
        strata = strata if same else (*strata, Stratum(self.sex, self.sex))
        return tuple(s._replace(is_sex=s.column.casefold() == self.sex.casefold()) for s in strata)

    @property
    def has_label_file(self) -> bool:
        return super().has_label_file or self.phenotypes is not None

    @property
    def private_columns(self) -> tuple[str, ...]:
        traits = () if self.phenotypes is not None else self.declared_traits
        return tuple(each.name for each in traits)

    @property
    def own_columns(self) -> tuple[str, ...]:
        return (*super().own_columns, *self.private_columns)

    def refuse(self, origin: str, names: Iterable[str], reason: str) -> None:
        """Options for a table's cells are not idle beside traits, whatever the input is."""
        super().refuse(origin, set(names) - _SHARED_WITH_TABLES if self.trait else names, reason)


def _as_matched(name: str) -> str:
    """The same for all the names that find one column, such as #LDL and ldl."""
    return name.lstrip("#").strip().casefold()
