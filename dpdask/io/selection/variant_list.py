"""Features fixed from outside by a list of variants.

The list alone decides how many features there are, their order and their names. A listed variant
that the file lacks is a constant feature. So nothing public shows who carries what.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.dataset import ABSENT, Dataset
from dpdask.io.genotypes import Sites
from dpdask.io.places import Places
from dpdask.io.region import Regions, contig_key

_SITE = re.compile(r"([^:]+):([0-9]{1,12})(?::([^:]+):(.+))?")
_HEADINGS = {"id", "rsid", "snp", "snp_id", "variant", "variant_id", "chrom", "chr", "chromosome"}


class Entry(NamedTuple):
    place: str  # in the list, for errors
    name: str
    contig: str | None = None
    position: int = 0
    ref: str | None = None
    alts: tuple[str, ...] = ()


@dataclass(frozen=True)
class ListedLabels:
    entries: Sequence[Entry]

    def names(self, rows: Ints) -> list[str]:
        return [self.entries[row].name for row in rows]

    def places(self, rows: Ints) -> Places | None:
        if any(entry.contig is None for entry in self.entries):
            return None
        entries = [self.entries[row] for row in rows]
        contigs, contig = np.unique([str(entry.contig) for entry in entries], return_inverse=True)
        return Places(contigs.tolist(), contig, np.array([e.position for e in entries], np.int64))


def parse_entries(lines: Iterable[tuple[str, str]]) -> list[Entry]:
    """Entries from (place, line): an ID, CHROM:POS[:REF:ALT], those as columns, or a VCF row."""
    entries: dict[object, Entry] = {}
    for place, line in lines:
        fields = [field.strip("\"'") for field in line.split()]
        if len(fields) == 1 and ":" not in line:
            fields = [field.strip("\"'") for field in re.split("[,;]", line.strip())]
        if line.startswith("#") or (not entries and fields[0].lower() in _HEADINGS):
            continue
        entry = _entry(place, fields)
        key = entry.name if entry.contig is None else (contig_key(entry.contig), *entry[3:])
        if entries.setdefault(key, entry) is not entry:
            raise DpdaskError(f"{place}: {entry.name!r} is listed twice")
    return list(entries.values())


def select_listed(
    dataset: Dataset, sites: Sites, entries: list[Entry], regions: Regions | None
) -> Dataset:
    if regions:
        entries = [e for e in entries if e.contig is None or regions.holds(e.contig, e.position)]
    rows = np.full(len(entries), ABSENT)
    choices: dict[int, tuple[int, ...]] = {}
    counted: dict[int, set[int]] = defaultdict(set)
    for feature, row, alleles, every in _matches(sites, entries, regions):
        entry = entries[feature]
        if rows[feature] != ABSENT:
            raise DpdaskError(
                f"{entry.place}: {entry.name!r} matches several records of {dataset.label}; "
                "list each as CHROM:POS:REF:ALT"
            )
        if counted[row] & set(alleles):
            raise DpdaskError(f"{entry.place}: {entry.name!r} is listed under another name too")
        counted[row].update(alleles)
        rows[feature] = row
        if not every:
            choices[feature] = alleles
    if absent := int((rows == ABSENT).sum()):
        warn(
            f"{absent:,} of the {len(rows):,} listed variants are not in {dataset.label}"
            f"{f' within {regions}' if regions else ''}, and count as constant features"
        )
    return replace(dataset, rows=rows, listed=ListedLabels(entries), alleles=choices)


def _entry(place: str, fields: list[str]) -> Entry:
    name = site = fields[0]
    if len(fields) == 6 and fields[3].isdigit():  # PLINK's .bim
        name, site = fields[1], ":".join((fields[0], fields[3], fields[5], fields[4]))
    elif len(fields) > 1 and fields[1].isdigit() and ":" not in name and name[:2] != "rs":
        name = fields[2] if len(fields) in (3, 5) or len(fields) > 6 else "."
        site = ":".join(fields[:2] + (fields[2:] if len(fields) == 4 else fields[3:5]))
        if len(fields) == 3 and name.isdigit():
            raise DpdaskError(f"{place}: this looks like a BED range, but a list needs variants")
    name = site if name == "." else name
    if not (match := _SITE.fullmatch(site)):
        return Entry(place, name)
    ref = match[3] and match[3].upper()
    alts = tuple(match[4].upper().split(",")) if ref else ()
    return Entry(place, name, match[1], int(match[2]), ref, alts)


def _matches(
    sites: Sites, entries: list[Entry], regions: Regions | None
) -> Iterator[tuple[int, int, tuple[int, ...], bool]]:
    """Each (feature, row, allele indices that count, whether those are all of them)."""
    wanted: dict[object, list[int]] = defaultdict(list)
    for feature, entry in enumerate(entries):
        key = entry.name if entry.contig is None else (contig_key(entry.contig), entry.position)
        wanted[key].append(feature)
    keys = [contig_key(contig) for contig in sites.contigs]
    for batch in sites.batches():
        columns = sites.contig[batch].tolist(), sites.position[batch].tolist()
        found = {}
        for row, name, contig, position in zip(
            batch.tolist(), sites.identifiers(batch), *columns, strict=True
        ):
            names = {name, *name.split(";"), (keys[contig], position)}
            features = [feature for key in names if key in wanted for feature in wanted[key]]
            if features and (not regions or regions.holds(sites.contigs[contig], position)):
                found[row] = sorted(features)
        for row, alleles in zip(found, sites.alleles(np.array(list(found), int)), strict=True):
            ref, *alts = [allele.upper() for allele in alleles] or [""]
            for feature in found[row]:
                # Only listed alleles count, whichever others someone's genotype adds to ALT.
                entry = entries[feature]
                listed = {_trimmed(entry.ref or "", alt) for alt in entry.alts}
                changes = enumerate((_trimmed(ref, alt) for alt in alts), 1)
                chosen = [i for i, change in changes if not entry.ref or change in listed]
                if not entry.ref or chosen:
                    yield feature, row, tuple(chosen), len(chosen) == len(alts)


def _trimmed(ref: str, alt: str) -> tuple[str, str]:
    """One carrier of a deletion turns the record A>G into AT>GT,A, and it must still match."""
    while min(len(ref), len(alt)) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return ref, alt
