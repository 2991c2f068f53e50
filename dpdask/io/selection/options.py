"""Which people and features to take."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, cast

from dpdask.errors import DpdaskError, check_texts, check_type
from dpdask.io.data.region import Regions
from dpdask.io.selection.column_names import Headings, Named, NameRule
from dpdask.io.selection.lines import NameList
from dpdask.io.selection.person_columns import as_cell
from dpdask.io.selection.region_list import read_regions
from dpdask.io.selection.variants.builds import checked_build
from dpdask.io.selection.variants.heading import named_columns
from dpdask.support.declared import Help, Options, PathLike

Conditions = tuple[tuple[str, str], ...]
CHOSEN_WHEN_READ = ("samples", "remove", "variants", "variant_columns", "exclude", "build")
# The headings of a file, or for None of the input itself. None if they are not known yet.
HeadingsOf = Callable[[Any], Headings | None]

_WHERE = NameRule("where must be like group=cancer", "=", is_list=False, needs_detail=True)


class Naming(NamedTuple):
    """An option that names columns."""

    option: str
    rule: NameRule
    texts: tuple[str, ...]
    file: object  # that holds the columns; None is the input itself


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
        self._set("where", _where_texts(self.where))
        _ = self.label_columns
        check_type("labels", self.labels, str | os.PathLike, "the path of a file")
        check_type("labels_id", self.labels_id, str, "text")
        if self.labels_id is not None and not self.has_label_file:
            raise DpdaskError("--labels-id needs --labels")
        if self.labels is not None and not self.reads_labels:
            grouping = ", or --strata COLUMN, to group them" if hasattr(self, "strata") else ""
            raise DpdaskError(f"--labels needs --where COLUMN=VALUE, to say whom to take{grouping}")
        if all(rule.is_settled(texts) for _, rule, texts, _ in self._naming()):
            self._check_columns()

    def spellings(self, headings_of: HeadingsOf) -> dict[str, Any]:
        """Each option that could name its columns in several ways, as the headings settle it."""
        return {
            option: rule.spelled_out(texts, headings)
            for option, rule, texts, file in self._naming()
            if not rule.is_settled(texts) and (headings := headings_of(file)) is not None
        }

    def _naming(self) -> list[Naming]:
        """The options that name columns by a `NameRule`."""
        return [Naming("where", _WHERE, cast(tuple[str, ...], self.where), self.label_file)]

    def _check_columns(self) -> None:
        """Refuse columns that clash. It is called once their names have one reading."""
        for column, count in Counter(column for column, _ in self.conditions).items():
            if count > 1:
                raise DpdaskError(f"where gives {column!r} two values, so no row can meet it")

    @cached_property
    def conditions(self) -> Conditions:
        named = _WHERE.plain(cast(tuple[str, ...], self.where))
        return tuple(sorted({(each.column, each.detail) for each in named}))

    @property
    def label_columns(self) -> tuple[str, ...]:
        """All that these options read as labels."""
        return tuple(column for column, _ in self.conditions)

    @property
    def reads_labels(self) -> bool:
        """Whether any option has a use for a file of labels."""
        return bool(self.label_columns)

    @property
    def label_file(self) -> object:
        """Where the labels are, if not in the input itself."""
        return self.labels

    @property
    def has_label_file(self) -> bool:
        return self.label_file is not None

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
        Help("Exactly these variants: IDs, sites, or published results.", "FILE", file=True),
    ] = None
    variant_columns: Annotated[
        str | Mapping[str, str | int] | Sequence[str] | None,
        Help("What the list's columns hold, as in effect=A2,other=A1.", "ROLE=NAME", repeats=True),
    ] = ()
    exclude: Annotated[
        NameList | None, Help("Not these variants, in any form of list.", "FILE", file=True)
    ] = None
    build: Annotated[
        str | None, Help("The input's genome build, such as GRCh38, for the release.", "NAME")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("region", _region_texts(self.region))
        _ = self.regions
        for name in ("samples", "remove", "variants", "exclude"):
            if not isinstance(value := getattr(self, name), str | os.PathLike | None):
                check_type(name, value, Iterable, "a list of names")
                if name in ("variants", "exclude") and hasattr(value, "columns"):
                    value = _frame_lines(value)
                rows = ("\t".join(map(str, v)) if isinstance(v, tuple) else v for v in value)
                self._set(name, check_texts(name, rows))
        self._set("variant_columns", tuple(map("=".join, self.named_columns.items())))
        if self.variant_columns and not self.has_tables:
            raise DpdaskError("--variant-columns needs --variants or --exclude")
        if self.build is not None:
            self._set("build", checked_build(self.build))

    @property
    def has_tables(self) -> bool:
        """Whether any option reads a list whose columns can be named."""
        return self.variants is not None or self.exclude is not None

    @cached_property
    def named_columns(self) -> dict[str, str]:
        """For some roles, the column of the variant list that has it."""
        return named_columns(self.variant_columns)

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


def _frame_lines(frame: Any) -> list[str]:
    """A DataFrame as a file would hold it. Iterating over it would give its heading alone."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return ["\t".join(as_cell(cell) or "NA" for cell in row) for row in (frame.columns, *cells)]


def _where_texts(where: Any) -> tuple[str, ...]:
    """A pair or a mapping gives a column's whole name, so that goes in quotes."""
    check_type("where", where, Iterable, "like group=cancer")
    if isinstance(where, Mapping):
        where = where.items()
    texts = []
    for each in [where] if isinstance(where, str) else where or ():
        if isinstance(each, list | tuple) and len(each) == 2 and str(each[0]).strip():
            each = Named(str(each[0]).strip(), f"={each[1]}").quoted()
        if not isinstance(each, str):
            raise DpdaskError(f"{_WHERE.usage}, not {each!r}")
        texts.append(each)
    return tuple(sorted(texts))
