"""Files of scores: the PGS Catalog's, and those of plink2 --score."""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Floats, Ints
from dpdask.io.derived.panel import AlleleSpreads
from dpdask.io.selection.lines import place_prefix, text_blocks
from dpdask.io.selection.variants.builds import build_in, stated_value
from dpdask.io.selection.variants.entries import Order
from dpdask.io.selection.variants.heading import Heading, is_heading
from dpdask.io.selection.variants.layout import Cells, ListStart, Table, splitter
from dpdask.io.selection.variants.repeats import repeats
from dpdask.io.selection.variants.results import ADDITIVE_TESTS, ResultReader, Rows, Unusable
from dpdask.io.selection.variants.table import ListBuilder, VariantList

_DIGITS = 9  # of a score's largest weight that fixed point keeps, at most
_NOT_ADDITIVE = re.compile(r"IS_(HAPLOTYPE|DIPLOTYPE|INTERACTION|DOMINANT|RECESSIVE)")
_BY_GENOTYPE = re.compile(r"DOSAGE_[012]_WEIGHT")
_OF_RESULTS = re.compile(
    r"SE|STDERR|STANDARD_ERROR|P|P_?VAL(UE)?|LOG10P|Z|N|OBS_CT|[EM]AF|.*FRE?Q.*"
)
_CHROMOSOME = re.compile(r"CHR(OM(OSOME)?|_NAME)?")
_RATIO = re.compile(r"(OR|HR|ODDS.RATIO|HAZARD.RATIO)\b.*", re.I)
_ENDINGS = re.compile(r"(\.(gz|bgz|zst|txt|tsv|csv|score))+$", re.I)
_BASES = re.compile("[ACGT]+")


class ScoreFile(NamedTuple):
    """The scores of one file. Its entries count their effect allele."""

    names: tuple[str, ...]
    variants: VariantList
    weights: Ints  # entries × scores, in fixed point
    units: Floats  # what 1 is in each score's weights
    # For each score, its variants and their absolute weight, with the rows that cannot be used.
    sizes: Ints
    totals: Floats

    def keeping(self, variants: VariantList) -> "ScoreFile":
        """With only these of its entries. The others are no longer part of any score."""
        kept = np.isin(self.variants.line, variants.line)
        sizes, totals = amounts(self.weights[~kept])
        return self._replace(
            variants=variants,
            weights=self.weights[kept],
            sizes=self.sizes - sizes,
            totals=self.totals - totals,
        )

    @property
    def fingerprint(self) -> str:
        """A hash of the scores' names, variants and weights, whatever the file's name or layout."""
        variants = self.variants
        texts = [self.names, variants.contigs, variants.changes, self.units.tolist()]
        total = hashlib.sha256(json.dumps(texts).encode() + variants.name.data)
        for each in (variants.contig, variants.position, variants.by_id, variants.change):
            total.update(each.astype("<i8").data)
        total.update(np.ascontiguousarray(self.weights, "<i8").data)
        return total.hexdigest()


def amounts(weights: Ints) -> tuple[Ints, Floats]:
    """For each score, how many of these entries it has, and their absolute weight."""
    return np.count_nonzero(weights, axis=0), 1.0 * np.abs(weights).sum(axis=0)


def read_scores(
    path: str, columns: Mapping[str, str], autosomes: int, spreads: AlleleSpreads | None = None
) -> ScoreFile:
    """`columns` names those of some roles. With `spreads`, each weight is divided by its own."""
    prefix, blocks, head = place_prefix("scores", path), text_blocks(path), ListStart(columns)
    blocks = chain(head.read(blocks), blocks)
    table, weighted = _layout(path, prefix, head)
    header, heading = "\n".join(head.comments), table.heading
    reader = ResultReader(prefix, heading, autosomes)
    builder, pieces, causes = ListBuilder(), [], []
    weight_types = {stated_value(header, "weight_type")}
    for lines, cells in table.cells(blocks, prefix):
        if "WEIGHT_TYPE" in heading.names:  # as in the catalog's first format
            weight_types.update(cells[heading.names.index("WEIGHT_TYPE")])
        _refuse_unadditive(prefix, heading, lines, cells)
        pieces.append(_weights(prefix, heading, lines, cells, weighted))
        ids, effects = (cells[heading.roles.get(role, (0,))[0]] for role in ("id", "effect"))
        if spreads:
            pieces[-1] /= spreads.of(prefix, lines, ids, effects)[:, None]
        rows = reader.rows(lines, cells)
        _allow_lone_indels(rows, effects)
        if {"ref", "alt"} <= heading.roles.keys():
            _name_several_alts(rows, effects, *(cells[heading.roles[r][0]] for r in ("ref", "alt")))
        builder.add(rows.entries)
        causes.append(rows.unusable)
    unusable = np.concatenate([np.empty(0, np.int8), *causes])
    if not (kept := unusable == Unusable.NO).any():
        raise DpdaskError(f"{path}: has no row with a variant, an effect allele and a weight")
    names = _names(path, header, heading, weighted)
    _refuse_ratios(path, weight_types, pieces)
    weights, units = _fixed_point(path, names, pieces)
    is_harmonised = [heading.names[at] for at in heading.roles.get("pos", ())] == ["HM_POS"]
    counts = np.bincount(unusable).tolist()
    variants = replace(
        builder.finished(prefix, autosomes).keeping(kept),
        left_out=tuple((str(Unusable(at)), n) for at, n in enumerate(counts) if at and n),
        build=build_in(header, harmonised=is_harmonised),
        columns=f"{heading}, weight={'; '.join(heading.cells[at] for at in weighted)}",
    )
    _refuse_repeats(variants)
    return ScoreFile(names, variants, weights[kept], units, *amounts(weights))


def _layout(path: str, prefix: str, head: ListStart) -> tuple[Table, list[int]]:
    """The table, and its columns of weights."""
    if not head.rows:
        raise DpdaskError(f"{path}: is empty")
    plain = None if head.named else _as_for_plink(head)
    if not (table := plain or head.table(prefix)) or "effect" not in table.heading.roles:
        raise DpdaskError(
            f"{path}: is no file of scores: it needs an ID, an allele and a weight in each row, "
            "or a heading that names them; see also --variant-columns"
        )
    (cells, roles), names = table.heading, table.heading.names
    weighted = _weight_columns(table.heading, "beta" in head.named)
    if not weighted and not any(map(_BY_GENOTYPE.fullmatch, names)):
        raise DpdaskError(f"{path}: has no column of weights; name it: --variant-columns beta=NAME")
    if len(weighted) == 1 and names[weighted[0]] in ("OR", "ODDS_RATIO", "HAZARD_RATIO"):
        raise _ratios(path)
    wide = Heading(cells, roles | {"last": (len(cells) - 1,)})  # roles say how wide a row must be
    return replace(table, heading=wide), weighted


def _as_for_plink(head: ListStart) -> Table | None:
    """An ID, an allele and then weights, under any heading or none. None if it says more."""
    split, rows = splitter(head.rows[0]), head.rows
    first, above = split(rows[0]), split("".join(head.comments[-1:]).lstrip("# "))
    line = len(head.comments) + 1
    if not any(map(_is_number, first[2:])) and not _BASES.fullmatch("".join(first[1:2])):
        line, cells, rows = line + 1, first, rows[1:]
    else:
        cells = above if len(above) == len(first) else [str(at + 1) for at in range(len(first))]
    heading, starts = Heading(cells, {"id": (0,), "effect": (1,)}), [split(r)[:3] for r in rows]
    if any(len(row) < 3 or _is_number(row[1]) for row in starts):
        return None
    has_alleles = any(_BASES.fullmatch(row[2].upper()) for row in starts)
    says_more = any(_CHROMOSOME.fullmatch(n) or _OF_RESULTS.fullmatch(n) for n in heading.names)
    if is_heading(cells, {}) and (has_alleles or says_more or "EFFECT_WEIGHT" in heading.names):
        return None
    return Table(heading, split, line)


def _weight_columns(heading: Heading, is_named: bool) -> list[int]:
    """The one with a known name, or else all that have no other use, unless some are results."""
    roles, names = heading.roles, heading.names
    for role in ("beta",) if is_named else ("weight", "beta", "or"):
        if role in roles:
            return [roles[role][0]]
    read = {at for columns in roles.values() for at in columns}
    read |= {at for at, name in enumerate(names) if _CHROMOSOME.fullmatch(name)}
    rest = [at for at, cell in enumerate(heading.cells) if cell and at not in read]
    return (
        []
        if is_heading(heading.cells, {}) and any(_OF_RESULTS.fullmatch(names[at]) for at in rest)
        else rest
    )


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _names(path: str, header: str, heading: Heading, weighted: Sequence[int]) -> tuple[str, ...]:
    """One score has the catalog's ID or its file's name, and several have their columns'."""
    stem = stated_value(header, "pgs_id") or _ENDINGS.sub("", os.path.basename(path))
    if len(weighted) == 1:
        return (stem,)
    cells = [heading.cells[at] for at in weighted]
    if all(map(str.isdigit, cells)):
        return tuple(f"{stem}_{number}" for number in range(1, len(cells) + 1))
    return tuple(cell.removeprefix("effect_weight_") for cell in cells)


def _weights(
    prefix: str, heading: Heading, lines: Ints, cells: Cells, weighted: Sequence[int]
) -> Floats:
    weights = np.empty((len(lines), len(weighted)))
    for own, at in zip(weights.T, weighted, strict=True):
        try:
            own[:] = np.fromiter(map(float, cells[at]), float, len(lines))
        except ValueError:
            own[:] = [float(cell) if _is_number(cell) else np.nan for cell in cells[at]]
        for row in np.flatnonzero(~np.isfinite(own))[:1]:
            raise DpdaskError(
                f"{prefix} {lines[row]}, column {heading.cells[at]}: the weight "
                f"{cells[at][row][:40]!r} is not a number"
            )
    return weights


def _refuse_unadditive(prefix: str, heading: Heading, lines: Ints, cells: Cells) -> None:
    for name, cell, column in zip(heading.names, heading.cells, cells, strict=False):
        if _NOT_ADDITIVE.fullmatch(name):
            marks = {each for each in set(column) if each.upper() in ("TRUE", "T", "1")}
        elif name == "TEST" and "test" in heading.roles:  # plink's other models and covariates
            marks = set(column).difference(ADDITIVE_TESTS)
        else:
            marks = set(filter(_is_number, set(column))) if _BY_GENOTYPE.fullmatch(name) else set()
        if marks:
            raise DpdaskError(
                f"{prefix} {lines[min(map(column.index, marks))]}: the weight is not additive "
                f"({cell}); a score must give each copy of one allele the same weight"
            )


def _refuse_ratios(path: str, weight_types: set[str], pieces: Sequence[Floats]) -> None:
    """Some files name the ratio and hold its logarithm, which is small or negative."""
    if any(map(_RATIO.fullmatch, weight_types)):
        weights = np.concatenate(pieces)
        if weights.min() > 0 and np.median(weights) > 0.7:
            raise _ratios(path)


def _ratios(path: str) -> DpdaskError:
    return DpdaskError(f"{path}: its weights are ratios, which are not additive; take logarithms")


def _fixed_point(path: str, names: Sequence[str], pieces: list[Floats]) -> tuple[Ints, Floats]:
    """Each score's unit is a power of ten, so that short decimals and their ties stay exact."""
    largest = np.max([np.abs(each).max(axis=0, initial=0) for each in pieces], axis=0)
    for at in np.flatnonzero((largest < 1e-100) | (largest > 1e100))[:1]:
        cause = "all 0" if largest[at] < 1 else "too large"
        raise DpdaskError(f"{path}: the weights of {names[at]!r} are {cause}")
    units = np.array([float(f"1e{_DIGITS - 1 - int(f'{x:e}'.split('e')[1])}") for x in largest])

    def emptied() -> Iterator[Ints]:
        while pieces:
            yield np.rint(pieces.pop(0) * units).astype(np.int64)

    return np.concatenate(list(emptied())), units


def _allow_lone_indels(rows: Rows, effects: Sequence[str]) -> None:
    """With an ID, one allele of any length will do, as in plink2."""
    entries = rows.entries
    may_be_lone = (rows.unusable == Unusable.INDEL) & entries.has_id & entries.by_id
    for at in np.flatnonzero(may_be_lone).tolist():
        if entries.ref[at] is None and _BASES.fullmatch(effect := effects[at].upper()):
            entries.ref[at], entries.alts[at], entries.order[at] = "N", effect, Order.UNSAID
            rows.unusable[at] = Unusable.NO


def _name_several_alts(
    rows: Rows, effects: Sequence[str], refs: Sequence[str], alts: Sequence[str]
) -> None:
    """A row for the REF of several ALT alleles counts against each of those."""
    entries = rows.entries
    for at in (at for at, each in enumerate(alts) if "," in each and effects[at] == refs[at]):
        entries.ref[at], entries.alts[at] = refs[at].upper(), alts[at].upper()
        entries.order[at] = Order.REF_COUNTS


def _refuse_repeats(variants: VariantList) -> None:
    """A variant may have a row for each of its alleles."""
    effects = [tuple(change.named[1:]) for change in variants.changes]
    change: Array = variants.change
    seen: dict[tuple[int, tuple[str | None, ...]], int] = {}
    for entry, first in repeats(variants):
        seen.setdefault((first, effects[change[first]]), first)
        if (earlier := seen.setdefault((first, effects[change[entry]]), entry)) != entry:
            raise variants.error(entry, f"has the same allele as line {variants.line[earlier]}")
