"""The rows of a table of results as entries, each of which counts its effect allele."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.selection.variants.blocks import EntryColumns
from dpdask.io.selection.variants.entries import SITE, SPELLED, Order, in_full
from dpdask.io.selection.variants.heading import Heading
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

_MISSING = frozenset(["", ".", "NA", "#NA", "na", "NaN", "nan", "NR", "None", "null"])
_ALLELE = re.compile(r"[ACGTN]+|<.+>|[*1-4B]")  # PLINK 1 also codes alleles as digits, or A and B
_PLACE_IN_ID = re.compile(r"((?:chr)?(?:[0-9]{1,2}|[XYZW]|MT?))[:_]([0-9]{1,12})([:_].*)?", re.I)
_SEVERAL = re.compile(r"[;,]| x ")
_LOG_WEIGHTS = re.compile(r"beta|(log|ln)\W*(or|hr|odds|hazard).*", re.I)
_SSF_CODES = {"23": "X", "24": "Y", "25": "MT"}  # PLINK's 25 is the ends of X
ADDITIVE_TESTS = ("", "ADD", "ADD-CONDTL")


class Unusable(IntEnum):
    """Why a row is left out."""

    NO = 0
    SEVERAL_VARIANTS = 1
    NO_VARIANT = 2
    NO_ALLELE = 3
    INDEL = 4
    NO_POSITION = 5
    REPEAT = 6

    def __str__(self) -> str:
        return (
            "",
            "a haplotype or an interaction",
            "neither an ID nor a position",
            "no usable effect allele",
            "an indel that could be either of two",
            "no position",
            "a repeat of an earlier row",
        )[self]


class Rows(NamedTuple):
    """Some rows, with an entry for each, be it usable or not."""

    entries: EntryColumns
    unusable: Array
    beta: Array
    trait: Sequence[str]


class _Alleles(NamedTuple):
    ref: str | None = None
    alts: str | None = None
    order: Order = Order.STATED
    unusable: Unusable = Unusable.NO


@dataclass(frozen=True)
class ResultReader:
    prefix: str  # of a row's number, in errors
    heading: Heading
    autosomes: int
    first_position: int = 1
    weight_type: str = ""  # as a PGS Catalog file's header gives it

    def rows(self, lines: Ints, cells: Sequence[Sequence[str]]) -> Rows:
        """`cells` has a sequence for each column."""
        table = _Cells(self.heading, cells)
        name = list(table["id"])
        effect = table["effect" if "effect" in self.heading.roles else "alt"]
        several = table.flagged("haplotype", "diplotype", "interaction")
        if "risk" in self.heading.roles:  # the GWAS Catalog's rs7412-T
            several |= [bool(_SEVERAL.search(each)) for each in table["risk"]]
            parts = [each.rpartition("-") for each in table["risk"]]
            name, effect = [part[0].strip() or part[2] for part in parts], [p[2] for p in parts]
        if self.heading.roles.keys().isdisjoint(("other", "ref")):
            table["other"] = list(map(_other_in_id, name, effect))
        found = map(_alleles, effect, *(table[r] for r in ("other", "ref", "alt", "provisional")))
        ref, alts, order, unusable = map(list, zip(*found, strict=True))
        contig, position = self._places(lines, table, several)
        has_id, by_id = np.array(list(map(bool, name))), position <= 0
        beta = self._betas(table)
        beta[[each is None for each in ref]] = np.nan  # it is of an unknown allele
        if not self._needs_alleles:
            for at in (at for at, each in enumerate(effect) if not each and not table["other"][at]):
                unusable[at] = Unusable.NO
                if site := SITE.fullmatch(name[at]):
                    ref[at], alts[at] = (each and each.upper() for each in site.group(3, 4))
        for at in np.flatnonzero(by_id).tolist():
            contig[at] = None
            if ":" not in name[at] and "_" not in name[at]:
                continue
            if site := SITE.fullmatch(name[at]) or (ref[at] and _PLACE_IN_ID.fullmatch(name[at])):
                contig[at], position[at] = site[1], int(site[2])
        for at in [at for at, each in enumerate(ref) if each and len(each) != len(alts[at])]:
            if order[at] == Order.UNSAID:
                ids = [cells[column][at] for column in self.heading.roles.get("id", ())]
                ref[at], alts[at], order[at], unusable[at] = _indel(
                    ref[at], alts[at], name[at], ids
                )
        for at in np.flatnonzero(~has_id).tolist():
            alleles = f":{ref[at]}:{alts[at]}" if ref[at] not in (None, "N") else ""
            name[at] = f"{contig[at]}:{position[at]}{alleles}"
        causes = np.array(unusable, np.int8)
        causes[~has_id & by_id] = Unusable.NO_VARIANT
        causes[several] = Unusable.SEVERAL_VARIANTS
        entries = EntryColumns(lines, name, has_id, contig, position, ref, alts, order, by_id)
        return Rows(entries, causes, beta, table["trait"])

    @property
    def _needs_alleles(self) -> bool:
        """Our own results of a list of IDs have none, and are then again such a list."""
        has_alleles = not self.heading.roles.keys().isdisjoint(("effect", "alt", "risk"))
        return has_alleles and not {"VARIANT", "TRAIT"} <= set(self.heading.names)

    def _places(
        self, lines: Ints, table: "_Cells", several: Array
    ) -> tuple[list[str | None], Ints]:
        """The position is 0 where a row has none."""
        if "pos" not in self.heading.roles:
            return [None] * len(lines), np.zeros(len(lines), np.int64)
        is_ssf = "BASE_PAIR_LOCATION" in self.heading.names and self.autosomes == HUMAN_AUTOSOMES
        codes = _SSF_CODES if is_ssf else {}
        spelled = {each: each.removesuffix(".0") for each in set(table["chrom"])}
        known = {each: codes.get(plain, plain) or None for each, plain in spelled.items()}
        contig = list(map(known.__getitem__, table["chrom"]))
        texts = table["pos"]
        position = np.array([int(t) if t.isdecimal() and len(t) < 13 else -1 for t in texts])
        for at in np.flatnonzero(position < 0).tolist():
            text = in_full(texts[at]).removesuffix(".0")
            if re.fullmatch("-?[0-9]{1,12}", text):
                position[at] = int(text)
            elif text and not several[at] and not _SEVERAL.search(text):
                raise DpdaskError(f"{self.prefix} {lines[at]}: {text[:40]!r} is not a position")
        is_placed = (position >= self.first_position) & np.array(list(map(bool, contig)))
        return contig, np.where(is_placed, position + 1 - self.first_position, 0)

    def _betas(self, table: "_Cells") -> Array:
        """For one copy of the effect allele. NaN where there is none, or its scale is in doubt."""
        roles = self.heading.roles
        beta = table.numbers("beta")
        with np.errstate(all="ignore"):
            beta = np.where(np.isnan(beta), np.log(table.numbers("or")), beta)
        if _LOG_WEIGHTS.fullmatch(self.weight_type):
            beta = np.where(np.isnan(beta), table.numbers("weight"), beta)
        if {"or_or_beta", "interval"} <= roles.keys() and roles.keys().isdisjoint(("beta", "or")):
            beta = np.array(list(map(_of_catalog, table.numbers("or_or_beta"), table["interval"])))
        if "test" in roles:
            beta[[each not in ADDITIVE_TESTS for each in table["test"]]] = np.nan
        beta[~np.isfinite(beta) | table.flagged("dominant", "recessive")] = np.nan
        return beta


class _Cells(dict[str, Sequence[str]]):
    """Each role's cells, which are empty where a value is missing."""

    def __init__(self, heading: Heading, columns: Sequence[Sequence[str]]) -> None:
        self._roles, self._columns, self._count = heading.roles, columns, len(columns[0])

    def __missing__(self, role: str) -> Sequence[str]:
        found: Sequence[str] = [""] * self._count
        for column in (self._columns[at] for at in reversed(self._roles.get(role, ()))):
            if not _MISSING.isdisjoint(column):
                pairs = zip(column, found, strict=True)
                column = [later if cell in _MISSING else cell for cell, later in pairs]
            found = column
        return self.setdefault(role, found)

    def numbers(self, role: str) -> Array:
        if role not in self._roles:
            return np.full(self._count, np.nan)
        return np.fromiter(map(_number, self[role]), float)

    def flagged(self, *roles: str) -> Array:
        flags = np.zeros(self._count, bool)
        for role in self._roles.keys() & roles:
            flags |= [cell.upper() in ("TRUE", "T", "1") for cell in self[role]]
        return flags


@lru_cache(maxsize=1 << 12)
def _alleles(effect: str, other: str, ref: str, alt: str, provisional: str) -> _Alleles:
    effect, other, ref, alt = ("" if a == "0" else a.upper() for a in (effect, other, ref, alt))
    if ref in ("EA", "OA"):  # GWAS-SSF says which is the reference's
        ref = effect if ref == "EA" else other
    counted = set(effect.split(","))
    if ref and alt and effect != ref and not counted <= set(alt.split(",")):
        return _Alleles(unusable=Unusable.NO_ALLELE)
    if effect == ref:
        other = other or alt
    elif ref and (alt or not other):
        other = ref
    if re.search("[,/]", other):  # it is one of several
        other = ""
    if other in counted or not all(map(_ALLELE.fullmatch, counted | {other or "N"})):
        is_indel = not {effect, other}.isdisjoint("DI-")
        return _Alleles(unusable=Unusable.INDEL if is_indel else Unusable.NO_ALLELE)
    if not other:
        if effect in tuple("ACGT"):
            return _Alleles("N", effect, Order.UNSAID)
        return _Alleles(unusable=Unusable.INDEL if len(effect) > 1 else Unusable.NO_ALLELE)
    said = "" if provisional == "Y" else ref
    # Only ALTs can be several, or be symbols.
    if other == said or re.search("[,<*]", effect):
        return _Alleles(other, effect)
    if effect == said or other[0] in "<*":
        return _Alleles(effect, other, Order.REF_COUNTS)
    return _Alleles(other, effect, Order.UNSAID)


def _other_in_id(name: str, effect: str) -> str:
    """PLINK 1.9's regressions give one allele, but an ID such as 1:100:A:AT has both."""
    pair = [each.upper() for each in found.groups()] if (found := SPELLED.fullmatch(name)) else []
    return pair[1 - pair.index(effect.upper())] if effect.upper() in pair else ""


def _indel(other: str, effect: str, name: str, ids: Sequence[str]) -> _Alleles:
    """An ID may spell which allele is REF. If not, only a record with that ID can be the indel."""
    for spelled in filter(None, map(SPELLED.fullmatch, ids)):
        if (pair := (spelled[1].upper(), spelled[2].upper())) == (other, effect):
            return _Alleles(*pair)
        if pair == (effect, other):
            return _Alleles(*pair, Order.REF_COUNTS)
    tells = name and not ((site := _PLACE_IN_ID.fullmatch(name)) and not site[3])
    return _Alleles(other, effect, Order.UNSAID, Unusable.NO if tells else Unusable.INDEL)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _of_catalog(value: float, interval: str) -> float:
    """The GWAS Catalog's betas have their unit and direction after the interval, and no sign.

    A bare value under 1 may be an odds ratio or a beta whose words were left out.
    """
    words = re.sub(r"\[.*?\]", "", interval).strip().lower()
    if not words:
        return math.log(value) if value >= 1 else math.nan
    sign = ("increase" in words) - ("decrease" in words)
    return sign * value if sign and value >= 0 and not re.search(r"\bz\b", words) else math.nan
