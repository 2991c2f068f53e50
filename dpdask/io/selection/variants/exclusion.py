"""Leaving out the variants that a second list names. Public facts alone decide which."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.selection.variants.alleles import Clue, fits_other_strand, is_carried, match
from dpdask.io.selection.variants.entries import Order
from dpdask.io.selection.variants.search import ListSearch
from dpdask.io.selection.variants.table import VariantList


def exclude_records(dataset: Dataset, sites: Sites, excluded: VariantList) -> Dataset:
    """Without a list of variants, the input's own are public, and whole records go."""
    files = dataset.file_rows
    is_named = _named(excluded, sites, lambda rows: files.unordered[files.numbers(rows)])
    rows = np.arange(len(is_named)) if dataset.rows is None else dataset.rows
    stated = _stating(dataset, excluded, is_named[rows], dataset.origin)
    return replace(stated, rows=rows[~is_named[rows]])


def exclude_entries(
    dataset: Dataset, variants: VariantList, excluded: VariantList
) -> tuple[Dataset, VariantList]:
    """With one, the two lists are compared: which record an entry finds can hang on one carrier."""
    spelled = [[] if not c.ref or c.is_lone else [c.ref, *c.alts] for c in variants.changes]
    width = max(map(len, spelled))
    alleles = np.array([each + [""] * (width - len(each)) for each in spelled], object)
    is_unsaid = np.array([each.order == Order.UNSAID for each in variants.changes])
    sites = Sites(
        variants.contigs,
        variants.contig,
        variants.position,
        variants.name,
        _ByNumber(alleles, variants.change),
    )
    is_named = _named(excluded, sites, lambda rows: is_unsaid[variants.change[rows]])
    return _stating(dataset, excluded, is_named, variants.origin), variants.keeping(~is_named)


@dataclass(frozen=True)
class _ByNumber:
    """`Rows` of which many are equal."""

    distinct: Array
    numbers: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.numbers), *self.distinct.shape[1:]

    def __getitem__(self, rows: Ints) -> Array:
        return self.distinct[self.numbers[rows]]


def _named(excluded: VariantList, sites: Sites, unordered: Callable[[Ints], Array]) -> Array:
    """Which of the sites have an entry's place and alleles, or else its ID."""

    @cache
    def fits(number: int, alleles: tuple[str, ...], is_unordered: bool, has_id: bool) -> bool:
        change, clues = excluded.changes[number], Clue.SAME_VARIANT | Clue.UNORDERED * is_unordered
        if not alleles or is_carried(match(change, alleles, Clue(clues))):
            return True
        return has_id and fits_other_strand(change, alleles, Clue(clues))

    is_named = np.zeros(sites.position.shape[0], bool)
    search = ListSearch(replace(excluded, by_id=excluded.has_id))
    for entries, hits, at_site in search.candidates(sites, None):
        rows, record = np.unique(hits, return_inverse=True)
        ids, is_unordered = sites.identifiers(rows), unordered(rows).tolist()
        alleles = [tuple(map(str.upper, each)) for each in sites.alleles(rows)]
        changes = excluded.change[entries].tolist()
        for name, change, at, is_there in zip(
            excluded.names(entries), changes, record.tolist(), at_site.tolist(), strict=True
        ):
            has_id = name in (ids[at], *ids[at].split(";"))
            if fits(change, alleles[at], is_unordered[at], has_id) if is_there else has_id:
                is_named[rows[at]] = True
    return is_named


def _stating(dataset: Dataset, excluded: VariantList, gone: Array, origin: str) -> Dataset:
    if gone.all():
        raise DpdaskError(f"{excluded.origin}: excludes every selected variant of {origin}")
    if len(excluded) and not gone.any():
        warn(
            f"{excluded.origin}: excludes nothing, as none of the selected variants of {origin} "
            "has a listed ID or site"
        )
    note = f"{gone.sum():,} variants; the list names {len(excluded):,}"
    stated = dataset.stating(f"exclude:{excluded.fingerprint}")
    return replace(stated, notes=(*dataset.notes, ("excluded", note)))
