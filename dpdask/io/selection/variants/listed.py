"""A dataset whose features are the entries of a variant list.

The list alone decides how many features there are, their order, their names and the allele that
each counts. A listed variant that the file lacks is a constant feature. So nothing public shows
who carries what, or which allele is the cohort's major one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.data.places import Places
from dpdask.io.data.region import Regions
from dpdask.io.selection.variants.alleles import Fit, Match, match
from dpdask.io.selection.variants.matching import NO_MATCH, Judge, Matches
from dpdask.io.selection.variants.mismatch import likely_cause
from dpdask.io.selection.variants.rivals import have_one_carrier, settle_rivals
from dpdask.io.selection.variants.table import UNPLACED, VariantList
from dpdask.support.text import one_word

_LOST = (
    "where {origin} was made from overlapping files, and one person's allele could have decided "
    "which was kept; give those files themselves, or leave it out"
)

# A record that one carrier's allele gives an ID is matched, or passed over, for everyone.
PUBLIC_IDS = "the IDs of the input's variants, which do not depend on who is in the cohort"


@dataclass(frozen=True)
class ListedNames:
    """The `FeatureNames` that a list gives."""

    variants: VariantList
    entries: Ints | None  # those in the regions; None is all
    mismatch: str = ""  # the error to give if none of them is in the input; it is private

    def names(self, rows: Ints) -> list[str]:
        return cast(list[str], self.variants.name[self._entries(rows)].tolist())

    def places(self, rows: Ints) -> Places | None:
        contig = self.variants.contig
        if ((contig if self.entries is None else contig[self.entries]) == UNPLACED).any():
            return None
        return self.variants.places(self._entries(rows))

    def alleles(self, rows: Ints) -> list[list[str | None]]:
        """Each entry's other allele or None, and then those it counts. An ID alone has none."""
        changes = (self.variants.changes[at] for at in self.variants.change[self._entries(rows)])
        return [change.named if change.ref else [] for change in changes]

    @property
    def has_ids(self) -> bool:
        """Whether the list has IDs other than those that spell their own site."""
        spells_site = self.variants.by_id & (self.variants.contig != UNPLACED)
        return bool((self.variants.has_id & ~spells_site).any())

    def published_betas(self, features: Ints, trait: str | None = None) -> Array:
        """The list's effect for a copy of each feature's counted allele, or NaN for none.

        It is that of the variant's first row. Given a trait, it is that of its first row for that
        trait, unless the list names no traits.
        """
        if self.variants.published is None:
            return np.full(len(features), np.nan)
        return self.variants.published.betas(self._entries(features), trait)

    @property
    def published_traits(self) -> tuple[str, ...]:
        """The traits that the list's effects are for, if it names any."""
        return tuple(filter(None, each.traits)) if (each := self.variants.published) else ()

    def as_published(self, traits: Sequence[str]) -> dict[str, str]:
        """Each trait as the list would name it. Empty if its effects belong to them all.

        They do if it names no trait, or only one that is not among these.
        """
        theirs = set(self.published_traits)
        names = {name: name if name in theirs else one_word(name) for name in traits}
        return names if len(theirs) > 1 or not theirs.isdisjoint(names.values()) else {}

    @property
    def n_without_alleles(self) -> int:
        """How many entries count whatever the input calls ALT."""
        lacking = np.array([not change.ref for change in self.variants.changes])
        taken = slice(None) if self.entries is None else self.entries
        return int(lacking[self.variants.change[taken]].sum())

    @property
    def published_fingerprint(self) -> str:
        """A hash of the effects, which `Dataset.lists` leaves out. Empty if there are none."""
        return each.fingerprint if (each := self.variants.published) else ""

    def require_match(self) -> None:
        """Refuse a list of which the input has nothing."""
        if self.mismatch:
            raise DpdaskError(self.mismatch)

    def _entries(self, rows: Ints) -> Ints:
        return rows if self.entries is None else self.entries[rows]


class _Choices(Mapping[int, tuple[int, ...]]):
    """`AlleleChoices` without an object for each feature."""

    def __init__(self, match: Array, kinds: Sequence[Match | None]) -> None:
        self._match = match
        self._counted = [None if not k or k.counts_every_alt else k.counted for k in kinds]
        self._chosen = np.array([each is not None for each in self._counted])[match]
        self._count = int(self._chosen.sum())

    def __contains__(self, feature: object) -> bool:
        return bool(self._chosen[cast(int, feature)])

    def __getitem__(self, feature: int) -> tuple[int, ...]:
        if (counted := self._counted[self._match[feature]]) is None:
            raise KeyError(feature)
        return counted

    def __iter__(self) -> Iterator[int]:
        return map(int, np.flatnonzero(self._chosen))

    def __len__(self) -> int:
        return self._count


def select_listed(
    dataset: Dataset, sites: Sites, variants: VariantList, regions: Regions | None
) -> Dataset:
    entries = _within(variants, regions)
    matches = settled_matches(dataset, sites, variants, regions, entries)
    _refuse_shared_changes(matches)
    taken = slice(None) if entries is None else entries
    rows = matches.row[taken]
    within = f" within {regions}" if regions else ""
    listed, cause = ListedNames(variants, entries), ""
    if not len(_where(matches, lambda kind: kind.fit != Fit.NO_CARRIER)):
        cause = likely_cause(matches, sites, np.arange(len(variants))[taken])
        nothing = f"{variants.origin}: none of its variants is in {dataset.origin}{within}: {cause}"
        listed = replace(listed, mismatch=nothing)
    if variants.holds_results:  # a plain list may be of sites too rare for anyone to carry
        listed.require_match()
    note = _report(matches, dataset.origin, len(rows), within, cause)
    return replace(
        dataset,
        rows=rows,
        listed=listed,
        alleles=_Choices(matches.match[taken], matches.kinds),
        assumed=dataset.assumed if listed.n_without_alleles else (),
        lists=(*dataset.lists, f"variants:{variants.fingerprint}"),
        notes=(*dataset.notes, *_how_read(variants), ("variant list", note)),
    )


def settled_matches(
    dataset: Dataset,
    sites: Sites,
    variants: VariantList,
    regions: Regions | None = None,
    entries: Ints | None = None,
    judge: Judge = match,
) -> Matches:
    """One record for each entry. It refuses an entry whose record one person could decide."""
    matches = Matches(variants, dataset, sites, regions, entries, judge)
    for entry in _where(matches, lambda kind: kind.fit == Fit.IN_DOUBT)[:1]:
        raise variants.error(entry, _kind(matches, entry).doubt.format(origin=dataset.origin))
    settle_rivals(matches, dataset, sites)
    _refuse_rare_pivots(matches, dataset)
    _refuse_lost_rivals(matches, dataset, sites)
    return matches


def _within(variants: VariantList, regions: Regions | None) -> Ints | None:
    if not regions:
        return None
    inside = regions.mask(variants.contigs, variants.contig, variants.position)
    if not len(entries := np.flatnonzero(inside | (variants.contig == UNPLACED))):
        raise DpdaskError(f"region {regions} is empty: it holds none of the listed variants")
    return entries


def _kind(matches: Matches, entry: int) -> Match:
    return cast(Match, matches.kinds[matches.match[entry]])


def _where(matches: Matches, holds: Callable[[Match], object]) -> Ints:
    """The entries with such a match."""
    flags = np.array([bool(kind and holds(kind)) for kind in matches.kinds])
    return np.flatnonzero(flags[matches.match])


def _refuse_shared_changes(matches: Matches) -> None:
    ordered = np.sort(matches.row[matches.match != NO_MATCH])
    shared = np.flatnonzero(np.isin(matches.row, ordered[1:][ordered[1:] == ordered[:-1]]))
    is_lone = np.array([change.is_lone for change in matches.variants.changes])
    shared = shared[~is_lone[matches.variants.change[shared]]]  # as REF is, beside each ALT
    changes = [kind.changes if kind else set() for kind in matches.kinds]
    last, taken = -1, set[int]()
    for entry in shared[np.argsort(matches.row[shared], kind="stable")].tolist():
        if matches.row[entry] != last:
            last, taken = matches.row[entry], set()
        if taken & changes[matches.match[entry]]:
            raise matches.variants.error(entry, "is listed under another name too")
        taken |= changes[matches.match[entry]]


def _refuse_rare_pivots(matches: Matches, dataset: Dataset) -> None:
    entries = _where(matches, lambda kind: kind.pivots).tolist()
    pivots = [(entry, allele) for entry in entries for allele in _kind(matches, entry).pivots]
    asked = [(int(matches.row[entry]), (allele,)) for entry, allele in pivots]
    for at in np.flatnonzero(have_one_carrier(cast(Genotypes, dataset.matrix), asked))[:1]:
        raise matches.variants.error(
            pivots[at][0],
            f"is part of a record of {dataset.origin} with several ALT alleles, and one person "
            "could decide how it counts; list it as CHROM:POS:REF:ALT of the reference, "
            "or split such records",
        )


def _refuse_lost_rivals(matches: Matches, dataset: Dataset, sites: Sites) -> None:
    """A store of overlapping files lacks the records that `settle_rivals` would compare."""
    if dataset.repeats_at is None or not len(dataset.repeats_at):
        return
    variants, entries = matches.variants, np.flatnonzero(matches.match != NO_MATCH)
    is_indel = np.array([change.has_indel for change in variants.changes])
    unfound = (matches.match == NO_MATCH) & (variants.contig == UNPLACED)
    for entry in np.flatnonzero(unfound & is_indel[variants.change] & bool(dataset.assumed))[:1]:
        # Its record may have been taken for a repeat of one carrier's opposite indel.
        raise variants.error(entry, "may lie " + _LOST.format(origin=dataset.origin))
    rows, within = np.unique(matches.row[entries], return_inverse=True)
    entries = entries[np.isin(sites.position[rows], dataset.repeats_at)[within]]
    alleles = [(e, allele) for e in entries.tolist() for allele in range(_kind(matches, e).alleles)]
    asked = [(int(matches.row[entry]), (allele,)) for entry, allele in alleles]
    rare = have_one_carrier(cast(Genotypes, dataset.matrix), asked)
    for (entry, _), is_rare in zip(alleles, rare, strict=True):
        change = variants.changes[variants.change[entry]]
        if is_rare or change.is_either_indel or (dataset.assumed and change.has_indel):
            raise variants.error(entry, "lies " + _LOST.format(origin=dataset.origin))


def _how_read(variants: VariantList) -> Iterator[tuple[str, str]]:
    if variants.holds_results:
        yield "list's columns", variants.columns
    if variants.left_out:
        yield "list's rows", variants.left_out_text.removeprefix("rows ")


def _report(matches: Matches, origin: str, listed: int, within: str, cause: str) -> str:
    """Warn the custodian of what did not match, and sum it up."""
    present = len(_where(matches, lambda kind: kind.fit != Fit.NO_CARRIER))
    hints = ""
    if flipped := int(matches.other_strand.sum()):
        hints += f"; {flipped:,} would match only on the other strand"
    if indels := len(_where(matches, lambda kind: kind.lacks_id)):
        hints += f"; {indels:,} are indels that need their ID in the input, or REF in the list"
    if present < listed:
        warn(
            f"{listed - present:,} of the {listed:,} listed variants are not in {origin}"
            f"{within}, and count 0 for everyone" + (f"; {cause}" if cause else hints)
        )
    note = f"{present:,} of {listed:,} listed variants{within} are in the input"
    if swapped := len(_where(matches, lambda kind: kind.fit == Fit.SWAPPED)):
        note += f", {swapped:,} with their alleles in the other order"
    if others := len(_where(matches, lambda k: k.complemented and k.fit != Fit.NO_CARRIER)):
        note += f", {others:,} on the other strand"
    return note + hints
