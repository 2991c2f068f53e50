"""One line of a variant list: an ID, a site, or a row of a .bim, .pvar, VCF or targets file."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from dpdask.errors import DpdaskError, warn

SITE = re.compile(r"([^:]+):([0-9]{1,12})(?::([^:]+):(.+))?")
SPELLED = re.compile(r"[^:_]+[:_][0-9]+[:_]([ACGTN]+)[:_/]([ACGTN]+)(?:[:_].*)?", re.I)  # an ID
_ROUND = re.compile(r"[1-9](\.[0-9]+)?e\+[01][0-9]")
_UNREAD = re.compile(r"(?i)(?:^| )(?:[ACGT]+|(?:chr)?(?:[0-9]{1,2}|X) [0-9]{3,})(?: |$)")
_ALLELE = re.compile(r"[ACGTN]+|[*.0DI-]|<.+>", re.I)
_CHROMOSOME = re.compile(r"(chr)?([0-9]{1,2}(\.0)?|[XYZW]|MT)", re.I)
_ID_HEADINGS = {"ID", "RSID", "SNP", "SNP_ID", "VARIANT", "VARIANT_ID"}
_SYNONYMS = {"CHR": "CHROM", "CHROMOSOME": "CHROM", "BP": "POS", "POSITION": "POS"}


class Order(IntEnum):
    """What a list says of an entry's `ref` and `alts`."""

    STATED = 0  # they are the reference's REF and ALT, and ALT counts
    REF_COUNTS = 1  # the same, but REF is the effect allele
    UNSAID = 2  # they are the other and the effect allele, and either may be REF


class Entry(NamedTuple):
    name: str
    has_id: bool = False  # whether the name may be a record's ID
    contig: str | None = None
    position: int = 0
    ref: str | None = None
    alts: tuple[str, ...] = ()
    by_id: bool = True  # False if the list gives the site in columns, and so means the site


@dataclass
class EntryReader:
    """Reads a list's lines in order, and remembers its heading."""

    header: tuple[str, ...] = ()
    has_entries: bool = False
    has_warned: bool = False

    def entry(self, place: str, text: str) -> Entry | None:
        """None for a comment or a heading. `place` is for errors."""
        fields = _fields(text)
        names = _names(text)
        has_sites = {"CHROM", "POS"} <= set(names)
        if has_sites and self.has_entries and not text.startswith("#"):
            raise DpdaskError(f"{place}: a heading must come first; put # before a title")
        if has_sites and names[0] not in _ID_HEADINGS:
            is_needed = {"REF", "ALT"} <= set(names) or names[0] != "CHROM"
            self.header = tuple(names) if is_needed else ()
        # R heads a bare vector with x.
        heads = names[0] in ("CHROM", *_ID_HEADINGS) or fields == ["x"]
        if text.startswith("#") or has_sites or (heads and not self.has_entries):
            return None
        self.has_entries = True
        if self.header:
            return _named_entry(place, self.header, fields)
        entry = _entry(place, fields)
        is_word = entry.by_id and entry.name == fields[0]
        if is_word and not self.has_warned and _UNREAD.search(" ".join(fields[1:])):
            self.has_warned = True
            warn(
                f"{place}: only the first column is read, though others seem to hold alleles or "
                "positions; to read them, give their numbers, as in --variant-columns id=1,effect=2"
            )
        return entry


def is_plain_heading(text: str, roles: Collection[str]) -> bool:
    """Whether `EntryReader` takes from the rows under this heading all that they say."""
    names, roles = _names(text), set(roles) - {"test"}
    if names[0] in _ID_HEADINGS:
        return roles == {"id"}
    if {"CHROM", "POS", "REF", "ALT"} <= set(names):
        return roles <= {"chrom", "pos", "id", "ref", "alt"}
    return names[:2] == ["CHROM", "POS"] and len(names) <= 3 and roles <= {"chrom", "pos", "id"}


def in_full(text: str) -> str:
    """R writes 4000000 as 4e+06, where that is shorter. A longer such number has lost digits."""
    if _ROUND.fullmatch(text) and len(text) < len(digits := f"{float(text):.0f}"):
        return digits
    return text


def _names(text: str) -> list[str]:
    return [_SYNONYMS.get(name, name) for name in _fields(text.lstrip("# ").upper())]


def _fields(text: str) -> list[str]:
    fields = text.split()
    if len(fields) == 1 and ":" not in text:
        fields = re.split("[,;]", text.rstrip(",;"))
    return [in_full(field.rstrip(",;").strip("\"'")) for field in fields] or [""]


def _named_entry(place: str, header: Sequence[str], fields: list[str]) -> Entry:
    row = dict(zip(header, fields, strict=False))
    needed = {"CHROM", "POS", "REF", "ALT"}.intersection(header)
    if not needed <= row.keys() or not re.fullmatch("-?[0-9]+", row["POS"]):
        raise DpdaskError(f"{place}: the row does not fit the heading {' '.join(header[:5])}")
    alleles = [row["REF"], row["ALT"]] if {"REF", "ALT"} <= needed else []
    return _in_columns(place, row.get("ID", "."), row["CHROM"], row["POS"], *alleles)


def _entry(place: str, fields: list[str]) -> Entry:
    """Without a heading, the kind of row shows in which of its fields are whole numbers."""
    first, *rest = fields
    shape = "".join("9" if re.fullmatch("-?[0-9]+", field) else "a" for field in rest)
    has_id_first = ":" in first or first[:2] == "rs"
    scored = re.fullmatch("99.9.*", shape) and "".join(fields[5:6]) in ("", "+", "-", ".")  # BED
    is_bim = re.fullmatch("..9..", shape) or (shape[:2] == "a9" and len(fields) == 5)
    if is_bim and not scored and not has_id_first and (len(fields) == 6 or _are_alleles(rest[2:])):
        return _in_columns(place, rest[0], first, rest[-3], rest[-1], rest[-2])
    if shape.startswith("a") and _CHROMOSOME.fullmatch(first):
        raise DpdaskError(f"{place}: {rest[0][:40]!r} is not a position")
    if has_id_first or not shape.startswith("9"):
        return _at(first, first)._replace(has_id=True)
    if shape.startswith("99") and (scored or len(fields) < 5 or not _are_alleles(fields[3:5])):
        raise DpdaskError(
            f"{place}: this looks like a BED range, but a list needs variants; "
            "for ranges, use --region"
        )
    position, *more = rest
    if more and "," in more[0] and _are_alleles(more[:1]):  # bcftools' targets
        return _in_columns(place, ".", first, position, *more[0].split(",", 1))
    if len(more) == 2 or (len(more) > 2 and _are_alleles(more[:2]) and not _are_alleles(more[:3])):
        return _in_columns(place, ".", first, position, *more[:2])
    return _in_columns(place, more[0] if more else ".", first, position, *more[1:3])


def _are_alleles(fields: Sequence[str]) -> bool:
    """PLINK 1 also codes alleles as the digits 1 to 4, or as A and B."""
    alleles = (allele for field in fields for allele in field.split(","))
    return all(_ALLELE.fullmatch(allele) or allele in tuple("1234B") for allele in alleles)


def _in_columns(place: str, name: str, contig: str, position: str, *alleles: str) -> Entry:
    if name != "." and int(position) <= 0:  # PLINK's unplaced and excluded variants
        return Entry(name, has_id=True)
    if any(re.fullmatch("[0-9.]{2,}", allele) for allele in alleles):
        raise DpdaskError(f"{place}: {' and '.join(alleles)} are not alleles")
    site = ":".join((contig, position, *alleles))
    entry = _at(site if name == "." else name, site)
    return entry._replace(has_id=name != ".", by_id=entry.contig is None)


def _at(name: str, site: str) -> Entry:
    if not (match := SITE.fullmatch(site)):
        return Entry(name)
    ref = match[3] and match[3].upper()
    alts = tuple(match[4].upper().split(",")) if ref else ()
    return Entry(name, False, match[1], int(match[2]), ref, alts)
