"""Which alleles of one record an entry counts.

One person's allele can add a record to a file, add an ALT to a record, or change the order of a
.bim's alleles. None of that may change which alleles of the other people count.
"""

import re
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

from dpdask.io.selection.variants.entries import SPELLED, Order
from dpdask.io.selection.variants.table import Change

_RS = re.compile(r"rs[0-9]+")
_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_INDEL_IN_DOUBT = (
    "could be an insertion or a deletion in {origin}, whose order of alleles is not trusted; "
    "list it with the ID of a record that holds it alone, as in a .pvar, or leave it out"
)
_BOTH_INDELS = (
    "could be the insertion or the deletion of one record of {origin}; "
    "say in the list which allele is REF, or leave it out with --exclude"
)
_SNP_OR_INDEL = (
    "could be any of several variants in one record of {origin}; "
    "give its other allele too, or leave it out with --exclude"
)
_COUNTS_REF = "counts the REF of {origin}, which %s"
_MAY_COUNT_REF = (
    "may count the reference's allele, as the order of alleles in {origin} is not trusted, which %s"
)
_LIST_ALT = "list it as REF:ALT of the reference"

Pair = tuple[str, str]


class Fit(IntEnum):
    NO_CARRIER = 0  # the record is of the listed site, but lacks the listed change
    IN_DOUBT = 1  # the entry is refused, unless another record has the change
    SWAPPED = 2
    EXACT = 3


class Clue(IntFlag):
    """What is known of an entry and a record, besides their alleles."""

    UNORDERED = 1  # the record's alleles may be in order of frequency, as in a .bim
    BY_ID = 2  # the entry is a single word, and one of the record's IDs
    SEVERAL_IDS = 4
    SAME_VARIANT = 8  # by their IDs
    OTHER_VARIANT = 16
    FILLED = 32  # missing calls count as homozygous reference
    POLYPLOID = 64


class Match(NamedTuple):
    fit: Fit
    counted: tuple[int, ...]  # numbers into the record's alleles
    alleles: int  # how many the record has
    # Alleles without which the others would count differently, so each needs two carriers.
    pivots: tuple[int, ...] = ()
    complemented: bool = False
    doubt: str = ""  # the cause of a refusal, with a field for the input's name
    is_final: bool = False  # the record has the change too, so no other may stand in for it
    lacks_id: bool = False  # the record has an indel's alleles, but no ID that says it is this one

    @property
    def changes(self) -> set[int]:
        """The record's ALT alleles that the entry is about."""
        if self.fit == Fit.SWAPPED:
            return set(range(1, self.alleles)) - set(self.counted)
        return set(self.counted) - {0} if self.fit == Fit.EXACT else set()

    @property
    def counts_every_alt(self) -> bool:
        return self.counted == tuple(range(1, self.alleles))

    def turned(self) -> "Match":
        """The match that counts all the other alleles."""
        fit = {Fit.EXACT: Fit.SWAPPED, Fit.SWAPPED: Fit.EXACT}.get(self.fit, self.fit)
        others = tuple(each for each in range(self.alleles) if each not in self.counted)
        return self._replace(fit=fit, counted=others)


def id_clue(change: Change, name: str | None, ids: str) -> Clue:
    """Whether the IDs of a record say that it is the variant which has this ID, or another."""
    if name in (names := {ids, *ids.split(";")}):
        return Clue.SAME_VARIANT
    spelled = {trimmed(*each.groups()) for each in map(SPELLED.fullmatch, names) if each}
    if spelled and change.order != Order.UNSAID:
        return Clue.SAME_VARIANT if spelled & _pairs(change) else Clue.OTHER_VARIANT
    return Clue.OTHER_VARIANT if all(map(_RS.fullmatch, [name or "", *ids.split(";")])) else Clue(0)


def match(change: Change, alleles: Sequence[str], clues: Clue) -> Match | None:
    """None if the record, which has these alleles in capitals, says nothing of the entry."""
    alts = tuple(range(1, len(alleles)))
    # Of rs1;rs2, the listed ID may be there for one carrier's sake, and bring the rest along.
    is_merged = Clue.SEVERAL_IDS in clues and len(alts) > 1
    if not change.ref:
        pivots = alts if is_merged and Clue.BY_ID in clues else ()
        return Match(Fit.EXACT, alts, len(alleles), pivots)
    found = _on_this_strand(change, alleles, clues)
    if Clue.BY_ID in clues:
        # A lone allele that the record lacks may be on this strand, for one carrier to bring in.
        if not change.has_indel and not change.is_lone and not is_carried(found):
            turned = _on_this_strand(_complement(change), alleles, clues)
            if turned and (not found or turned.fit > found.fit):
                found = turned._replace(complemented=True)
        if found is None and alts and change.order == Order.STATED:
            return _in_doubt("is the ID of a record of {origin} that has other alleles")
    if found is None or found.fit == Fit.IN_DOUBT:
        return found
    unordered = Clue.UNORDERED in clues
    # A lone base that may be REF is as well an allele of any other variant of the site.
    if change.is_lone and (unordered or 0 in found.counted or Clue.BY_ID in clues):
        if Clue.OTHER_VARIANT in clues:
            found = Match(Fit.NO_CARRIER, (), len(alleles))
        elif is_merged and Clue.SAME_VARIANT in clues:
            if len(set(map(len, alleles))) > 1 and change.alts[0] in alleles:
                return _in_doubt(_SNP_OR_INDEL, is_final=True)
            found = found._replace(pivots=tuple(sorted({*found.pivots, *alts})))
    if change.order == Order.REF_COUNTS:
        found = found.turned()
    if change.order != Order.STATED if unordered else 0 in found.counted:
        # Where nobody carries it, the site may be absent, and everyone then counts 0.
        cause = _MAY_COUNT_REF if unordered else _COUNTS_REF
        if Clue.FILLED in clues:
            return _in_doubt(
                cause % f"--missing-calls reference does not allow; drop that, or {_LIST_ALT}"
            )
        if Clue.POLYPLOID in clues:
            return _in_doubt(cause % f"would count each person's ploidy; {_LIST_ALT}")
    return found


def is_carried(found: Match | None) -> bool:
    return found is not None and found.fit > Fit.NO_CARRIER


def fits_other_strand(change: Change, alleles: Sequence[str], clues: Clue) -> bool:
    return not change.has_indel and is_carried(_on_this_strand(_complement(change), alleles, clues))


def _on_this_strand(change: Change, alleles: Sequence[str], clues: Clue) -> Match | None:
    """Only listed alleles count, whichever others someone's genotype adds to the record."""
    assert change.ref
    listed, count = _pairs(change), len(alleles)
    ref, *alts = alleles or [change.ref]
    unordered = Clue.UNORDERED in clues
    # Where REF is the reference's, AT>A is a deletion, and not the insertion A>AT turned round.
    indels = {pair for pair in listed if len(pair[0]) != len(pair[1])}
    if change.is_either_indel:
        # The record's order cannot tell: where it is a deletion, the list may mean an insertion.
        held = _any_order(indels, alleles)
        if Clue.SAME_VARIANT not in clues:
            lacks_id = Clue.OTHER_VARIANT not in clues
            return Match(Fit.NO_CARRIER, (), count, lacks_id=lacks_id) if held else None
        if len(held) > 1:  # as in A, AC and ACC
            return _in_doubt(_BOTH_INDELS, is_final=True)
    elif unordered and indels:
        if Clue.SAME_VARIANT not in clues:
            listed -= indels
            is_fixed = not alts and ref in {alt for _, alt in indels}
            if Clue.OTHER_VARIANT not in clues and (is_fixed or _any_order(indels, alleles)):
                return _in_doubt(_INDEL_IN_DOUBT)
        elif any(pair[::-1] in indels for pair in indels):  # both are listed, as for a repeat
            if not {change.ref, *change.alts} >= set(alleles):
                return _in_doubt(_INDEL_IN_DOUBT, is_final=True)
            counted = tuple(at for at, each in enumerate(alleles) if each != change.ref)
            return Match(Fit.SWAPPED if 0 in counted else Fit.EXACT, counted, count)
        elif len({ref for ref, _ in _any_order(indels, alleles)}) > 1:  # as in A, AC and ACC
            return _in_doubt(_INDEL_IN_DOUBT, is_final=True)
    turnable = listed if unordered or change.is_either_indel else listed - indels
    if unordered and (found := _any_order(listed, alleles)):
        refs, counted = (tuple(sorted(set(each))) for each in zip(*found, strict=True))
        fit = Fit.SWAPPED if 0 in counted else Fit.EXACT
        return Match(fit, counted, count, refs if count > len(refs) + len(counted) else ())
    changes = list(enumerate((trimmed(ref, alt) for alt in alts), 1))
    if same := tuple(number for number, pair in changes if pair in listed):
        return Match(Fit.EXACT, same, count)
    if other := {number for number, pair in changes if pair[::-1] in turnable}:
        # A third allele counts with REF, as it does when the record is split in two.
        return Match(Fit.SWAPPED, tuple(each for each in range(count) if each not in other), count)
    # Nobody carries the change, but the calls still show who is missing, as they would if one did.
    if not alts and ref in change.alts and turnable:
        return Match(Fit.NO_CARRIER, (0,), count)
    bases = {allele[0] for allele in ([ref, *alts] if unordered else [ref])}
    if change.ref[0] in bases:
        return Match(Fit.NO_CARRIER, (), count)
    if bases & {alt for _, alt in turnable}:
        return Match(Fit.NO_CARRIER, tuple(range(count)), count)
    return Match(Fit.NO_CARRIER, (), count) if change.is_lone else None


def _complement(change: Change) -> Change:
    ref, *alts = (each.translate(_COMPLEMENT)[::-1] for each in (change.ref or "", *change.alts))
    return Change(ref, tuple(alts), change.order)


def _in_doubt(cause: str, *, is_final: bool = False) -> Match:
    return Match(Fit.IN_DOUBT, (), 0, doubt=cause, is_final=is_final)


def _pairs(change: Change) -> set[Pair]:
    if change.is_lone:
        return {(base, change.alts[0]) for base in "ACGT" if base != change.alts[0]}
    return {trimmed(change.ref or "", alt) for alt in change.alts}


def _any_order(pairs: set[Pair], alleles: Sequence[str]) -> list[tuple[int, int]]:
    """The numbers of each two alleles that are one of these (REF, ALT)."""
    numbered = list(enumerate(alleles))
    return [(i, j) for i, one in numbered for j, other in numbered if trimmed(one, other) in pairs]


def trimmed(ref: str, alt: str) -> Pair:
    """One carrier of a deletion turns the record A>G into AT>GT,A, and it must still match."""
    while min(len(ref), len(alt)) > 1 and ref[-1] == alt[-1]:
        ref, alt = ref[:-1], alt[:-1]
    return ref.upper(), alt.upper()
