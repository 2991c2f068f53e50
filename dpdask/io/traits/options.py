"""Which traits to read, and from where. All of it is public."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.grids.cells import same_word, to_number
from dpdask.io.selection.column_names import Named, RangeRule, name_key
from dpdask.io.selection.lines import lines_of
from dpdask.io.selection.options import HeadingsOf, Naming
from dpdask.io.selection.person_columns import Frame
from dpdask.io.selection.strata_options import STRATA, StrataOptions, Stratum
from dpdask.io.tables.options import TableOptions
from dpdask.io.traits.patterns import PatternRule
from dpdask.support.declared import Help, PathLike, flag_of

_SHARED_WITH_TABLES = {"missing", "decimal"}
_TRAITS = PatternRule(
    "trait must be like LDL, or T2D=2/1 for CASE/CONTROL", "=", re.compile("[^/]+/[^/]+").fullmatch
)
_MATCH = replace(STRATA, usage="match must be like sex,age:10, with a width above 0")
_COVARIATES = RangeRule("covariates must be like age,PC1-PC10")
MOST_COVARIATES = 200  # the fit draws noise for each pair of them


class _ReadList(str):
    """The path of a list whose names are in `trait` already, so that copies need not read it."""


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
            "A measurement, or NAME=CASE/CONTROL for a binary trait. * stands for any text.",
            "NAME,…",
            repeats=True,
        ),
    ] = ()
    trait_list: Annotated[
        PathLike | None, Help("More traits: one a line, as --trait takes them.", "FILE", file=True)
    ] = None
    phenotypes: Annotated[
        PathLike | Any | None,
        Help(
            "The file of traits. It gives the labels too, unless --labels does.", "FILE", file=True
        ),
    ] = None
    phenotypes_id: Annotated[str | None, Help("The column of ids in --phenotypes.", "NAME")] = None
    sex: Annotated[
        str | None,
        Help("The label column of sex. It is public, unless --match lists it.", "COLUMN"),
    ] = None
    match: Annotated[
        str | Sequence[str],
        Help("As --strata, but these labels stay private.", "COLUMN,…", repeats=True),
    ] = ()
    covariates: Annotated[
        str | Sequence[str],
        Help(
            "Adjust privately for these numeric columns, as in age,PC1-PC10.",
            "NAME,…",
            repeats=True,
        ),
    ] = ()
    covariates_file: Annotated[
        PathLike | Any | None,
        Help("The file of covariates, if it is not that of the traits.", "FILE", file=True),
    ] = None
    covariates_id: Annotated[
        str | None, Help("The column of ids in --covariates-file.", "NAME")
    ] = None
    keep_minus_nine: Annotated[
        bool, Help("−9 is a value and not missing, and so is a covariate's −999.")
    ] = False

    def __post_init__(self) -> None:
        for name in ("sex", "phenotypes_id", "covariates_id"):
            check_type(name, getattr(self, name), str, "the name of a column")
        check_type("keep_minus_nine", self.keep_minus_nine, bool, "true or false")
        for name in ("phenotypes", "covariates_file"):
            if hasattr(given := getattr(self, name), "iloc") and hasattr(given, "columns"):
                self._set(name, given := Frame(given))
            check_type(name, given, str | os.PathLike | Frame, "a file or DataFrame")
        self._set("trait", check_texts("trait", self.trait))
        check_type("trait_list", self.trait_list, str | os.PathLike, "the path of a file")
        if self.trait_list is not None and not isinstance(self.trait_list, _ReadList):
            listed = (line.text for line in lines_of("trait_list", self.trait_list))
            self._set("trait", (*self.trait, *listed))
            self._set("trait_list", _ReadList(os.fspath(self.trait_list)))
        for name in ("match", "covariates"):
            self._set(
                name, check_texts(name, () if (given := getattr(self, name)) is None else given)
            )
            if getattr(self, name) and not self.trait:
                raise DpdaskError(f"{flag_of(name)} needs --trait")
        _ = self.declared_traits, self.matching, self.covariate_names
        super().__post_init__()
        if self.phenotypes is not None and not self.trait:
            raise DpdaskError("--phenotypes needs --trait NAME; for labels alone, give --labels")
        if self.phenotypes is None and self.phenotypes_id is not None:
            raise DpdaskError("--phenotypes-id needs --phenotypes")
        if self.covariates_file is not None and not self.covariates:
            raise DpdaskError("--covariates-file needs --covariates, as in age,PC1-PC10")
        if self.covariates_file is None and self.covariates_id is not None:
            raise DpdaskError("--covariates-id needs --covariates-file")
        if self.keep_minus_nine and not self.trait:
            raise DpdaskError("--keep-minus-nine needs --trait")
        if self.sex is not None and not self.trait:
            raise DpdaskError("--sex needs --trait; to compare within sex, give --strata")

    def spellings(self, headings_of: HeadingsOf) -> dict[str, Any]:
        if not _TRAITS.has_pattern(self.trait) or not (headings := headings_of(self.phenotypes)):
            return super().spellings(headings_of)
        others = [self.sex or "", *self.ignore_columns, *",".join(self.ignore_columns).split(",")]
        for option, rule, texts, file in self._naming():
            if option != "trait":
                found = None if rule.is_settled(texts) else headings_of(file)
                spelled = rule.spelled_out(texts, found) if found else texts
                others += (each.column for each in rule.plain(spelled))
        ids = self.phenotypes_id, self.labels_id, self.covariates_id, self.id_column
        traits = _TRAITS.expanded(self.trait, headings, list(filter(None, ids)), others)
        return {"trait": traits} | replace(self, trait=traits).spellings(headings_of)

    def _naming(self) -> list[Naming]:
        return [
            *super()._naming(),
            Naming("trait", _TRAITS, tuple(self.trait), self.phenotypes),
            Naming("match", _MATCH, tuple(self.match), self.match_files[0]),
            Naming("covariates", _COVARIATES, tuple(self.covariates), self.covariate_source),
        ]

    def _check_columns(self) -> None:
        super()._check_columns()
        for trait in self.declared_traits:
            trait.check_codes()
        traits = [each.name for each in self.declared_traits]
        public = set(map(name_key, (*self.label_columns, self.id_column or "")))
        for option, role, names in (
            ("trait", "a trait", traits),
            ("match", "a label of --match", [each.column for each in self.matching]),
            ("covariates", "a covariate", self.covariate_names),
        ):
            keys = Counter(map(name_key, names))
            for name in names:
                if keys[name_key(name)] > 1:
                    raise DpdaskError(f"{option} names {name!r} twice")
                if name_key(name) in public:
                    is_sex = option == "covariates" and self._is_sex(name)
                    raise DpdaskError(
                        f"{name!r} is {role}, which is private, so it cannot also be a stratum, "
                        "a label or an id, which are public"
                        + "; list it in --match instead"
                        * is_sex
                    )
                if option != "trait" and name_key(name) in map(name_key, traits):
                    raise DpdaskError(f"{name!r} is a trait, so it cannot also be {role}")
        if (count := len(self.covariate_names)) > MOST_COVARIATES:
            raise DpdaskError(f"covariates names {count:,} columns; the most is {MOST_COVARIATES}")

    @property
    def declared_traits(self) -> tuple[DeclaredTrait, ...]:
        return tuple(map(DeclaredTrait.of, _TRAITS.plain(self.trait)))

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """A range is one name, until a heading has spelled it out."""
        return tuple(each.column for each in _COVARIATES.plain(self.covariates))

    @property
    def covariate_source(self) -> Any:
        """The file of covariates. None is the input itself."""
        return self.phenotypes if self.covariates_file is None else self.covariates_file

    @property
    def matching(self) -> tuple[Stratum, ...]:
        """The columns of private labels."""
        return self._with_sex_marked(map(Stratum.of, _MATCH.plain(self.match)))

    @property
    def match_files(self) -> list[Any]:
        """A private label comes from the first of these that has its column. None is the input."""
        return [each for each in (self.phenotypes, self.labels) if each is not None] or [None]

    @property
    def grouping(self) -> tuple[Stratum, ...]:
        """The column of sex comes last, unless it is a stratum already, or is private."""
        strata = self._with_sex_marked(super().grouping)
        if self.sex is None or any(each.is_sex for each in (*strata, *self.matching)):
            return strata
        return (*strata, Stratum(self.sex, self.sex, is_sex=True))

    def _is_sex(self, column: str) -> bool:
        return self.sex is not None and name_key(column) == name_key(self.sex)

    def _with_sex_marked(self, strata: Iterable[Stratum]) -> tuple[Stratum, ...]:
        marked = tuple(each._replace(is_sex=self._is_sex(each.column)) for each in strata)
        if any(each.is_sex and each.width for each in marked):
            raise DpdaskError(f"{self.sex!r} is the column of sex, so it cannot be put into bands")
        return marked

    @property
    def reads_labels(self) -> bool:
        return super().reads_labels or bool(self.match)

    @property
    def label_file(self) -> object:
        return self.phenotypes if self.labels is None else self.labels

    @property
    def private_columns(self) -> tuple[str, ...]:
        if self.phenotypes is not None:
            return ()
        matched = [each.column for each in self.matching] if self.labels is None else []
        covariates = self.covariate_names if self.covariates_file is None else ()
        return tuple(
            dict.fromkeys([*(t.name for t in self.declared_traits), *matched, *covariates])
        )

    @property
    def own_columns(self) -> tuple[str, ...]:
        return (*super().own_columns, *self.private_columns)

    def refuse(self, origin: str, names: Iterable[str], reason: str) -> None:
        """Options for a table's cells are not idle beside traits, whatever the input is."""
        super().refuse(origin, set(names) - _SHARED_WITH_TABLES if self.trait else names, reason)
