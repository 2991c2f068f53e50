"""Which ALT alleles of an input the entries of a list stand for, and with which sign.

An entry that counts REF stands for minus its ALT, and never for REF itself. So a missing call, an
absent site and a person without the allele all add 0, and one carrier's site or allele changes only
that carrier. The input's own order of alleles says which is ALT.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.selection.variants.alleles import Clue, Fit, Match, is_carried, match, trimmed
from dpdask.io.selection.variants.entries import Order
from dpdask.io.selection.variants.listed import settled_matches
from dpdask.io.selection.variants.mismatch import likely_cause
from dpdask.io.selection.variants.table import Change, VariantList
from dpdask.support.chromosomes import differs_by_sex

ALLELE_BITS = 16  # an allele's key is its row, and in these bits its number, or 0 if it is alone
_CODED = re.compile("[DI0-9]+")  # as in the UK Biobank's 1:100:D:2
_BOTH_WAYS = (
    "could count REF or ALT in a record of {origin}, whose alleles are longer than they need be; "
    "give its other allele too, or leave it out with --exclude"
)


class Matched(NamedTuple):
    """Pairs of an entry and an ALT allele, and what the custodian is told of the other entries."""

    entry: Ints
    key: Ints
    sign: Array
    on_sex_chromosomes: int  # entries that count as absent for lying there
    hint: str  # why entries may be missing

    def only(self, kept: Array) -> "Matched":
        return self._replace(entry=self.entry[kept], key=self.key[kept], sign=self.sign[kept])

    def found(self, count: int) -> Array:
        """Which of so many entries have an allele."""
        return np.bincount(self.entry, minlength=count) > 0


def match_alts(variants: VariantList, calls: Dataset, *, sex_chromosomes: bool) -> Matched:
    """Unless `sex_chromosomes`, alleles on those count as absent."""
    sites = cast(Sites, calls.feature_names)
    matches = settled_matches(calls, sites, variants, judge=_judge)
    by_kind = [_signed_alts(kind) for kind in matches.kinds]
    counts = np.array(list(map(len, by_kind)))
    own = counts[matches.match]
    entry = np.repeat(np.arange(len(variants)), own)
    at = np.repeat((np.cumsum(counts) - counts)[matches.match] - (np.cumsum(own) - own), own)
    pairs = np.array([each for alts in by_kind for each in alts], np.int64).reshape(-1, 2)
    allele, sign = pairs[at + np.arange(len(entry))].T
    hint = ""
    if 2 * np.count_nonzero(own) < len(variants):
        hint = likely_cause(matches, sites, np.arange(len(variants)))
    elif flipped := int(matches.other_strand.sum()):
        hint = f"{flipped:,} would match only on the other strand"
    lacks_id = np.array([bool(kind and kind.lacks_id) for kind in matches.kinds])[matches.match]
    if indels := int(lacks_id.sum()):
        hint += "; " * bool(hint) + f"{indels:,} are indels that need their ID in the input"
    matched = Matched(entry, matches.row[entry] << ALLELE_BITS | allele, sign, 0, hint)
    if sex_chromosomes or not len(entry):
        return matched
    rows, within = np.unique(matches.row[entry], return_inverse=True)
    is_sexed = np.array([differs_by_sex(name, calls.autosomes) for name in sites.contigs])
    gone = is_sexed[sites.contig[rows]][within]
    return matched.only(~gone)._replace(on_sex_chromosomes=len(np.unique(entry[gone])))


def _signed_alts(kind: Match | None) -> list[tuple[int, int]]:
    if kind is None or not is_carried(kind):
        return []
    sign = -1 if kind.fit == Fit.SWAPPED else 1
    return [(allele * (kind.alleles > 2), sign) for allele in sorted(kind.changes)]


def _judge(change: Change, alleles: Sequence[str], clues: Clue) -> Match | None:
    """As `match`, in the record's own order. No REF is counted, so no ploidy or filling matters."""
    if Clue.BY_ID in clues and change.is_lone:
        return _by_one_allele(change.alts[0], alleles, Clue.SEVERAL_IDS in clues)
    if Clue.BY_ID in clues and change.ref and _CODED.fullmatch(change.ref + "".join(change.alts)):
        change = Change(None, ())
    if Clue.UNORDERED | Clue.SAME_VARIANT in clues and change.has_indel and len(change.alts) == 1:
        other, effect = change.named  # a .bim may have this very indel either way round
        change = Change(other or "N", (effect or "",), Order.UNSAID)
    found = match(change, alleles, clues & ~(Clue.UNORDERED | Clue.FILLED | Clue.POLYPLOID))
    # A record with the ID and other alleles is just one more variant that the input lacks.
    return None if found and found.fit == Fit.IN_DOUBT and not found.is_final else found


def _by_one_allele(effect: str, alleles: Sequence[str], has_several_ids: bool) -> Match:
    """Each ALT is judged by itself, as its record would be if it were split."""
    count, alts = len(alleles), tuple(range(1, len(alleles)))
    pairs = {at: trimmed(alleles[0], alleles[at]) for at in alts}
    minus, plus = ([at for at in alts if pairs[at][side] == effect] for side in (0, 1))
    # Of rs1;rs2, the listed ID may be there for one carrier's sake, and bring the rest along.
    pivots = alts if has_several_ids and count > 2 else ()
    # In CTT>CT, which is CT>C once trimmed, CT is ALT as written and REF as trimmed.
    if (plus or effect in alleles[1:]) and (minus or effect == alleles[0]) and (plus or minus):
        return Match(Fit.IN_DOUBT, (), 0, doubt=_BOTH_WAYS, is_final=True)
    if minus:
        return Match(Fit.EXACT, tuple(minus), count, pivots).turned()
    return (
        Match(Fit.EXACT, tuple(plus), count, pivots) if plus else Match(Fit.NO_CARRIER, (), count)
    )
