"""People's labels as groups."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.data.matrices import numbered
from dpdask.io.data.strata import GIVEN_LABELS, Strata
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.labels import loosely
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.sibships import parent_columns, parents_as_labels
from dpdask.io.selection.strata_options import PersonLabels, StrataOptions, Stratum

_NO_LABEL = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", ".", "-9", "-9.0"})
_NO_CATEGORY = "NONE"  # as PLINK 2 writes it; "none" and "None" are ordinary answers
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_PLINK_FILE = re.compile(r".*\.(fam|psam|sample)", re.I)
_COMPONENT = re.compile(
    r"(?<![a-z])(pc|ev|mds|eigenvec\w*?|principal.components?)[\W_]*([0-9]|$)", re.I
)
_NOT_FROM_GENOTYPES = (
    "labels are public, so a principal component or anything else fitted on this cohort's "
    "genotypes must not be one, in bands or not"
)
_PRIVATE_INSTEAD = "associate and lookup take such numbers as --covariates, and keep them private"
_SHOWN = 8


def grouped(
    roster: Roster, people: Ints, labels: PersonColumns | None, options: StrataOptions
) -> tuple[Ints, Strata]:
    """Those of the people who have every label, and their groups."""
    columns: dict[str, list[str]] = {}
    if isinstance(options.strata, PersonLabels):
        everyone = _in_input_order(roster, options.strata)
        cells = [everyone[person] for person in people]
        columns[GIVEN_LABELS] = _labels(GIVEN_LABELS, cells, _NO_LABEL)
    origin = labels.origin if labels and options.grouping else roster.origin
    parents = parent_columns(origin, options.grouping)
    for stratum in options.grouping:
        assert labels is not None
        if stratum.width and _COMPONENT.search(stratum.column):
            warn(
                f"{labels.origin}, column {stratum.column!r}: {_NOT_FROM_GENOTYPES}; go on only if "
                f"each person was projected on a public reference, and then {_PRIVATE_INSTEAD}"
            )
        columns[stratum.given] = labels_in(labels, stratum, people)
        if stratum in parents:
            columns[stratum.given] = parents_as_labels(
                roster, labels, people, columns[stratum.given]
            )
    for name, cells in columns.items():
        if not any(cells):
            raise DpdaskError(f"{origin}: none of the selected people has a label in {name!r}")
    rows = list(zip(*columns.values(), strict=True))
    labelled = np.array(list(map(all, rows)))
    if not labelled.any():
        raise DpdaskError(f"{origin}: nobody has a label in each of {', '.join(columns)}")
    left_out = len(people) - int(labelled.sum())
    strata = Strata.of_labels(tuple(columns), list(filter(all, rows)), left_out)
    if not parents:
        _check_not_measurements(origin, strata, columns, options.grouping)
    elif strata.sizes.max() < 2:
        raise DpdaskError(f"{origin}: no two people share {', '.join(columns)}, so none has a sib")
    return people[labelled], strata


def _in_input_order(roster: Roster, given: PersonLabels) -> Sequence[str]:
    """A Series whose index holds ids as text is matched by them. Anything else goes by position."""
    labels, index, ids = given.labels, list(given.index), list(roster.ids)
    if index != ids and not given.index_is_numbers and not set(index).isdisjoint(ids):
        by_id: dict[str, str] = {}
        for name, label in zip(index, labels, strict=True):
            if by_id.setdefault(name, label) != label:
                raise DpdaskError(f"strata: {name!r} has two different labels")
        return [by_id.get(name, "") for name in ids]
    if len(labels) != roster.size:
        raise DpdaskError(
            f"strata: has {len(labels):,} labels, but {roster.origin} has {roster.size:,} people; "
            "give one for each, before any selection, or name each column once"
        )
    if index not in (ids, numbered(len(ids))) and set(index) == set(ids):
        raise DpdaskError(
            f"strata: its index holds the ids of {roster.origin} in another order; pass "
            ".to_numpy() to match by position, or .rename(str) to match by id"
        )
    return labels


def labels_in(labels: PersonColumns, stratum: Stratum, people: Ints) -> list[str]:
    """Each person's label, or nothing."""
    cells = labels.cells(stratum.column, people)
    check_computed(labels.origin, cells)
    if stratum.width is None:
        zero_is_unknown = stratum.column.upper() == "SEX" and _PLINK_FILE.fullmatch(labels.origin)
        absent = _NO_LABEL | {"0"} if zero_is_unknown else _NO_LABEL
        cells = _labels(f"{labels.origin}, column {stratum.column!r}", cells, absent)
        if stratum.is_sex:
            _warn_of_other_sexes(labels.origin, stratum.column, cells)
        return cells
    bands = {}
    for cell in dict.fromkeys(cells):
        if cell.casefold() in _NO_LABEL or cell == _NO_CATEGORY:
            bands[cell] = ""
        elif _NUMBER.fullmatch(number := cell.replace(",", ".").replace("−", "-")):
            bands[cell] = _band(Decimal(number), stratum.width)
        else:
            raise DpdaskError(
                f"{labels.place(people[cells.index(cell)])}, column {stratum.column!r}: "
                f"{cell[:40]!r} is not a number, so {stratum.given} cannot put it into a band"
            )
    return [bands[cell] for cell in cells]


def _band(value: Decimal, width: Decimal) -> str:
    """In exact arithmetic, so that 0.3 starts a band of width 0.1."""
    number = math.floor(Fraction(value) / Fraction(width))
    low, high = (f"{(each * width).normalize():f}" for each in (number, number + 1))
    return f"{low} to <{high}"


def _labels(place: str, cells: list[str], absent: frozenset[str]) -> list[str]:
    kept = {cell: "" if cell.casefold() in absent else cell for cell in dict.fromkeys(cells)}
    if _NO_CATEGORY in kept:
        kept[_NO_CATEGORY] = ""
        warn(
            f"{place}: {cells.count(_NO_CATEGORY):,} people labelled {_NO_CATEGORY} are left out, "
            "as that is how PLINK 2 writes a missing category; if they are a group, write None"
        )
    spellings = defaultdict(list)
    for label in filter(None, kept.values()):
        spellings[loosely(label)].append(label)
    for alike in [each for each in spellings.values() if len(each) > 1][:_SHOWN]:
        warn(
            f"{place}: {' and '.join(map(repr, alike))} are different groups; "
            "spell them alike if they are one"
        )
    return [kept[cell] for cell in cells]


def _warn_of_other_sexes(origin: str, column: str, cells: list[str]) -> None:
    """A group of unknown sex mixes haploid and diploid calls, whose ranks differ."""
    if len(found := sorted(set(cells) - {""})) > 2:
        warn(
            f"{origin}: the column of sex, {column!r}, has {len(found):,} labels, such as "
            f"{', '.join(map(repr, found[:3]))}; a group of both sexes gives false findings on "
            "X and Y, so write NA where the sex is unknown"
        )


def _check_not_measurements(
    origin: str, strata: Strata, columns: dict[str, list[str]], grouping: Sequence[Stratum]
) -> None:
    if 2 * (alone := int((strata.sizes == 1).sum())) <= len(strata.group):
        return
    name = max(columns, key=lambda each: len(set(columns[each])))
    if _COMPONENT.search(name):
        cure = f"{_NOT_FROM_GENOTYPES}; group by reported ancestry, or project each person on a "
        cure += f"public reference: {_PRIVATE_INSTEAD}"
    elif any(each.given == name and not each.width for each in grouping):
        cure = f"{_PRIVATE_INSTEAD}; if {name!r} is a public fact such as age, it may go into "
        cure += f"bands, as in {name}:10; but {_NOT_FROM_GENOTYPES}"
    else:
        cure = "use fewer or wider groups"
    raise DpdaskError(
        f"{origin}: {alone:,} of the {len(strata.group):,} people are alone in their group of "
        f"{', '.join(columns)}, with nobody to be compared with; {cure}"
    )
