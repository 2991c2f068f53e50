"""Features fixed from outside by a list of variants.

The list alone decides how many features there are, their order, their names and the allele that
each counts. A listed variant that the file lacks is a constant feature. So nothing public shows
who carries what, or which allele is the cohort's major one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.parts import ABSENT
from dpdask.io.data.places import Places
from dpdask.io.data.region import Regions, chromosome_key
from dpdask.io.selection.variant_list import Entry


class Fit(IntEnum):
    NO_CARRIER = 0  # the record is of the listed site, but lacks the listed change
    SWAPPED = 1
    EXACT = 2


class Record(NamedTuple):
    row: int
    ids: set[str]
    site: tuple[str, int]
    alleles: list[str]


class Match(NamedTuple):
    record: Record
    fit: Fit
    counted: tuple[int, ...]  # numbers into the record's alleles

    @property
    def changes(self) -> set[int]:
        """The record's ALT alleles that the entry is about."""
        if self.fit == Fit.SWAPPED:
            return set(range(1, len(self.record.alleles))) - set(self.counted)
        return set(self.counted) - {0} if self.fit == Fit.EXACT else set()


@dataclass(frozen=True)
class ListedNames:
    entries: Sequence[Entry]

    def names(self, rows: Ints) -> list[str]:
        return [self.entries[row].name for row in rows]

    def places(self, rows: Ints) -> Places | None:
        if any(entry.contig is None for entry in self.entries):
            return None
        entries = [self.entries[row] for row in rows]
        contigs, contig = np.unique([str(entry.contig) for entry in entries], return_inverse=True)
        return Places(contigs.tolist(), contig, np.array([e.position for e in entries], np.int64))


def select_listed(
    dataset: Dataset, sites: Sites, entries: list[Entry], regions: Regions | None
) -> Dataset:
    if regions:
        entries = [e for e in entries if e.contig is None or regions.holds(e.contig, e.position)]
        if not entries:
            raise DpdaskError(f"region {regions} is empty: it holds none of the listed variants")
    unordered = bool(dataset.assumed)  # as in a .bim, whose alleles may be in order of frequency
    found: dict[int, list[Match]] = defaultdict(list)
    for feature, record in _candidates(sites, entries, regions):
        if match := _match(entries[feature], record, unordered):
            found[feature].append(match)
    matches = {
        feature: _best(dataset.origin, entries[feature], found[feature], unordered)
        for feature in sorted(found)
    }

    rows = np.full(len(entries), ABSENT)
    choices: dict[int, tuple[int, ...]] = {}
    taken: dict[int, set[int]] = defaultdict(set)
    for feature, match in matches.items():
        entry, row = entries[feature], match.record.row
        if taken[row] & match.changes:
            raise DpdaskError(f"{entry.place}: {entry.name!r} is listed under another name too")
        taken[row] |= match.changes
        rows[feature] = row
        if match.counted != tuple(range(1, len(match.record.alleles))):
            choices[feature] = match.counted
    note = _report(dataset, len(entries), list(matches.values()), regions)
    return replace(
        dataset,
        rows=rows,
        listed=ListedNames(entries),
        alleles=choices,
        assumed=() if all(entry.ref for entry in entries) else dataset.assumed,
        notes=(*dataset.notes, ("variant list", note)),
    )


def _candidates(
    sites: Sites, entries: list[Entry], regions: Regions | None
) -> Iterator[tuple[int, Record]]:
    """Each feature with each record that has its ID or its position."""
    wanted: dict[object, list[int]] = defaultdict(list)
    for feature, entry in enumerate(entries):
        if entry.by_id:
            wanted[entry.id].append(feature)
        if entry.contig is not None:
            wanted[_site(entry)].append(feature)
    keys = [chromosome_key(contig) for contig in sites.contigs]
    for batch in sites.batches():
        columns = sites.contig[batch].tolist(), sites.position[batch].tolist()
        found = {}
        for row, name, contig, position in zip(
            batch.tolist(), sites.identifiers(batch), *columns, strict=True
        ):
            ids, site = {name, *name.split(";")}, (keys[contig], position)
            features = [each for key in (*ids, site) if key in wanted for each in wanted[key]]
            if features and (not regions or regions.holds(sites.contigs[contig], position)):
                found[row] = ids, site, set(features)
        for row, alleles in zip(found, sites.alleles(np.array(list(found), int)), strict=True):
            ids, site, listed = found[row]
            record = Record(row, ids, site, [allele.upper() for allele in alleles])
            yield from ((feature, record) for feature in listed)


def _site(entry: Entry) -> tuple[str, int]:
    return chromosome_key(entry.contig or ""), entry.position


def _match(entry: Entry, record: Record, unordered: bool) -> Match | None:
    """Only listed alleles count, whichever others someone's genotype adds to the record."""
    every = range(len(record.alleles))
    if not entry.ref:
        return Match(record, Fit.EXACT, tuple(every[1:]))
    ref, *alts = record.alleles or [entry.ref]
    listed = {_trimmed(entry.ref, alt) for alt in entry.alts}
    changes = list(enumerate((_trimmed(ref, alt) for alt in alts), 1))
    if same := tuple(number for number, change in changes if change in listed):
        return Match(record, Fit.EXACT, same)
    # Where REF is the reference's, AT>A is a deletion, and not the insertion A>AT turned round.
    turned = {(alt, ref) for ref, alt in listed if unordered or len(ref) == len(alt)}
    if other := {number for number, change in changes if change in turned}:
        # A third allele counts with REF, as it does when the record is split in two.
        return Match(record, Fit.SWAPPED, tuple(each for each in every if each not in other))
    # Nobody carries the change, but the calls still show who is missing, as they would if one did.
    if not alts and ref in entry.alts and turned:
        return Match(record, Fit.NO_CARRIER, (0,))
    bases = {allele[0] for allele in ([ref, *alts] if unordered else [ref])}
    if entry.ref[0] in bases:
        return Match(record, Fit.NO_CARRIER, ())
    if bases & {alt for alt, _ in turned}:
        return Match(record, Fit.NO_CARRIER, tuple(every))
    if entry.by_id and entry.id in record.ids and alts:  # its ID names the other strand's alleles
        last = (record.alleles.index(max(record.alleles)),)
        return Match(record, Fit.EXACT, last if unordered else tuple(every[1:]))
    return None


def _trimmed(ref: str, alt: str) -> tuple[str, str]:
    """One carrier of a deletion turns the record A>G into AT>GT,A, and it must still match."""
    while min(len(ref), len(alt)) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return ref, alt


def _best(origin: str, entry: Entry, matches: list[Match], unordered: bool) -> Match:
    carried = [match for match in matches if match.fit != Fit.NO_CARRIER]
    if not carried:
        return max(matches, key=lambda match: len(match.counted))
    if len({match.record.site for match in carried}) > 1 and entry.contig is not None:
        raise DpdaskError(
            f"{entry.place}: {entry.name!r} is one record's ID and another's site in {origin}; "
            "list sites as the columns CHROM POS REF ALT"
        )
    named = [match for match in carried if entry.id in match.record.ids]
    exact = [match for match in carried if match.fit == Fit.EXACT and not unordered]
    for narrowed in (exact, named, carried):
        if len(narrowed) == 1:
            return narrowed[0]
    cure = "give its ID too, as in a .pvar" if entry.ref else "list each as CHROM:POS:REF:ALT"
    raise DpdaskError(f"{entry.place}: {entry.name!r} matches several records of {origin}; {cure}")


def _report(dataset: Dataset, listed: int, matches: list[Match], regions: Regions | None) -> str:
    """Warn the custodian of what did not match, and sum it up."""
    present = sum(match.fit != Fit.NO_CARRIER for match in matches)
    swapped = [match.record for match in matches if match.fit == Fit.SWAPPED]
    within = f" within {regions}" if regions else ""
    if present < listed:
        warn(
            f"{listed - present:,} of the {listed:,} listed variants are not in {dataset.origin}"
            f"{within}, and count as constant features"
        )
    note = f"{present:,} of {listed:,} listed variants{within} are in the input"
    return note + (f", {len(swapped):,} with their alleles in the other order" if swapped else "")
