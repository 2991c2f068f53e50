"""Which traits to read, and from where. All of it is public."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, cast

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.grids.cells import same_word, to_number
from dpdask.io.selection.column_names import Named, NameRule, name_key
from dpdask.io.selection.options import Naming
from dpdask.io.selection.person_columns import Frame
from dpdask.io.selection.strata_options import StrataOptions, Stratum
from dpdask.io.tables.options import TableOptions
from dpdask.support.declared import Help, PathLike

_SHARED_WITH_TABLES = {"missing", "decimal"}
_TRAITS = NameRule(
    "trait must be like LDL, or T2D=2/1 for CASE/CONTROL", "=", re.compile("[^/]+/[^/]+").fullmatch
)


class DeclaredTrait(NamedTuple):
    name: str
    codes: tuple[str, str] | None = None  # of a case and of a control, if it is binary

    @classmethod
    def of(cls, named: Named) -> "DeclaredTrait":
        case, _, control = map(str.strip, named.detail.partition("/"))
        return cls(named.column, (case, control) if named.rest else None)

    def check_codes(self) -> None:
        """Refuse two spellings of one code."""
        if self.codes:
            case, control = map(to_number, self.codes)
            if same_word(*self.codes) or (case is not None and case == control):
                raise DpdaskError(f"trait {str(self)!r} gives cases and controls the same code")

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
        self._set("trait", check_texts("trait", self.trait))
        _ = self.declared_traits
        super().__post_init__()
        if self.phenotypes is not None and not self.trait:
            raise DpdaskError("--phenotypes needs --trait NAME; for labels alone, give --labels")
        if self.phenotypes is None and self.phenotypes_id is not None:
            raise DpdaskError("--phenotypes-id needs --phenotypes")
        if self.keep_minus_nine and not self.trait:
            raise DpdaskError("--keep-minus-nine needs --trait")
        if self.sex is not None and not self.trait:
            raise DpdaskError("--sex needs --trait; to compare within sex, give --strata")

    def _naming(self) -> list[Naming]:
        texts = cast(tuple[str, ...], self.trait)
        return [*super()._naming(), Naming("trait", _TRAITS, texts, self.phenotypes)]

    def _check_columns(self) -> None:
        super()._check_columns()
        names = [name_key(each.name) for each in self.declared_traits]
        public = set(map(name_key, (*self.label_columns, self.id_column or "")))
        for trait in self.declared_traits:
            trait.check_codes()
            name = trait.name
            if names.count(name_key(name)) > 1:
                raise DpdaskError(f"trait names {name!r} twice")
            if name_key(name) in public:
                raise DpdaskError(
                    f"{name!r} is a trait, which is private, so it cannot also be a stratum, "
                    "a label or an id, which are public"
                )

    @property
    def declared_traits(self) -> tuple[DeclaredTrait, ...]:
        return tuple(map(DeclaredTrait.of, _TRAITS.plain(self.trait)))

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
    def label_file(self) -> object:
        return self.phenotypes if self.labels is None else self.labels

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
