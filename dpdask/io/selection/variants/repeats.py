"""Entries of a list that are one variant."""

from collections.abc import Iterator

import numpy as np

from dpdask.io.selection.variants.entries import Order
from dpdask.io.selection.variants.table import UNPLACED, Change, Numbering, VariantList
from dpdask.support.chromosomes import contig_key


def repeats(variants: VariantList) -> Iterator[tuple[int, int]]:
    """Each entry that repeats an earlier one, with the first of them."""
    contig = Numbering[str]().numbers(
        contig_key(name, variants.autosomes) for name in variants.contigs
    )
    change = Numbering[tuple[str, ...]]().numbers(map(_either_way, variants.changes))
    # Only its ID tells an insertion from a deletion, or one variant of a site from another.
    by_name = np.array([each.is_either_indel or not each.ref for each in variants.changes], bool)
    by_name &= variants.holds_results
    hashes = contig[variants.contig].astype(np.int64) << 40 ^ variants.position
    hashes ^= (change.astype(np.int64) * 0x2545F4914F6CDD1D)[variants.change]
    unplaced = np.flatnonzero(variants.contig == UNPLACED)
    hashes[unplaced] = variants.name_hashes(unplaced)
    ordered = np.sort(hashes)
    suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    seen: dict[object, int] = {}
    for entry, name in zip(suspects.tolist(), variants.name[suspects], strict=True):
        at, alleles = variants.contig[entry], variants.change[entry]
        named = name if at == UNPLACED or by_name[alleles] else None
        identity = named, contig[at], variants.position[entry], change[alleles]
        if (first := seen.setdefault(identity, entry)) != entry:
            yield entry, first


def _either_way(change: Change) -> tuple[str, ...]:
    """A:G is G:A, but A:AT is an insertion and AT:A a deletion."""
    if change.is_lone:
        return ("N",)
    alleles = [change.ref or "", *sorted(change.alts)]
    swaps = len(alleles) == 2 and len(alleles[0]) == len(alleles[1])
    return tuple(sorted(alleles) if swaps or change.order == Order.UNSAID else alleles)
