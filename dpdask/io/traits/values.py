"""A trait's or a covariate's cells as numbers. Each follows from its cell and the options alone."""

import math
from collections import Counter
from functools import partial

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Floats, Ints
from dpdask.io.data.traits import MOST_COVARIATE
from dpdask.io.grids.cells import MISSING_SPELLINGS, CellReader, same_word, to_number
from dpdask.io.grids.worksheet import check_computed
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.traits.doubts import declaration, warn_of_odd_covariate, warn_of_odd_values
from dpdask.io.traits.options import DeclaredTrait, TraitOptions

_PLINK_MISSING = -9
_MISSING_COVARIATES = (_PLINK_MISSING, -999)
_SHOWN = 4


def trait_values(
    columns: PersonColumns, people: Ints, trait: DeclaredTrait, options: TraitOptions
) -> Floats:
    cells = columns.cells(trait.name, people)
    check_computed(columns.origin, cells)
    reader = CellReader(options.missing, options.decimal, columns.delimiter)
    place = f"{columns.origin}, trait {trait.name!r}"
    if trait.codes:
        return _binary(place, cells, trait.codes, reader)
    cure = (
        f"if the trait is binary, give its codes, as in {declaration(trait.name, 'case/control')}"
    )
    values = _measured(columns, people, trait.name, cells, reader, cure)
    if not options.keep_minus_nine:
        values[values == _PLINK_MISSING] = np.nan
    if np.isnan(values).all():
        refuse_empty(place, f"none of the {len(people):,} selected people has a value")
    warn_of_odd_values(place, trait.name, values)
    return np.where(np.isnan(values), np.nan, values + 0.0)  # one NaN and one 0, for the hash


def covariate_values(
    columns: PersonColumns, people: Ints, name: str, options: TraitOptions
) -> Floats:
    """A covariate by person, with NaN for a missing one."""
    cells = columns.cells(name, people)
    check_computed(columns.origin, cells)
    reader = CellReader(options.missing, options.decimal, columns.delimiter)
    cure = "if the column holds categories, such as sex or a centre, give it to --match instead"
    values = _measured(columns, people, name, cells, reader, cure)
    is_code = np.isin(values, () if options.keep_minus_nine else _MISSING_COVARIATES)
    values = np.where(~is_code & (np.abs(values) < MOST_COVARIATE), values + 0.0, np.nan)
    warn_of_odd_covariate(f"{columns.origin}, covariate {name!r}", values)
    return values


def refuse_empty(place: str, cause: str) -> None:
    """Stop at a trait that has nobody to compare, so that no budget is spent on it."""
    raise DpdaskError(f"{place}: {cause}")


def _measured(
    columns: PersonColumns, people: Ints, name: str, cells: list[str], reader: CellReader, cure: str
) -> Floats:
    def refusal(start: int, at: int) -> DpdaskError:
        return DpdaskError(
            f"{columns.place(people[start + at])}, column {name!r}: {cells[start + at][:40]!r} is "
            f"not a number; if it means missing, name it in --missing; {cure}"
        )

    cells = ["" if cell.lower() in MISSING_SPELLINGS else cell for cell in cells]
    if columns.delimiter != ";" and "," not in "".join(cells):  # so no mark can be in doubt
        return reader.numbers(cells, partial(refusal, 0))
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if cell:
            (values[at],) = reader.read([cell], columns.place(people[at]), partial(refusal, at))
    reader.finish(columns.origin)
    return values


def _binary(place: str, cells: list[str], codes: tuple[str, str], reader: CellReader) -> Floats:
    """A code that is a number matches in any spelling, as 2 does 2.0."""

    def value(cell: str) -> float:
        number = to_number(cell)
        for code, meaning in zip(codes, (1.0, 0.0), strict=True):
            if same_word(cell, code) or (number is not None and number == to_number(code)):
                return meaning
        return math.nan

    counts = Counter(cells)
    meanings = {cell: value(cell) for cell in counts}
    others = [
        cell
        for cell, _ in counts.most_common()
        if math.isnan(meanings[cell]) and not reader.is_missing(cell)
    ]
    held = ", ".join(map(repr, others[:_SHOWN])) + ", …" * (len(others) > _SHOWN)
    unmatched = [
        c for c, meaning in zip(codes, (1, 0), strict=True) if meaning not in meanings.values()
    ]
    if unmatched:
        lacking = " or ".join(map(repr, unmatched))
        refuse_empty(place, f"nobody has the code {lacking}" + f"; it holds {held}" * bool(held))
    if any(to_number(cell) not in (0, _PLINK_MISSING) for cell in others):
        total = sum(map(counts.__getitem__, others))
        warn(f"{place}: {total:,} people have neither code, and count as missing: {held}")
    return np.array([meanings[cell] for cell in cells])
