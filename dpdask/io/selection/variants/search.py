"""Finding the records that have a listed ID or position, a batch of records at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.places import CHROMOSOME_STRIDE
from dpdask.io.data.region import Regions
from dpdask.io.selection.variants.table import UNPLACED, Numbering, VariantList, hashes_of
from dpdask.support.chromosomes import chromosome_key


class NearbyRecords(NamedTuple):
    """Pairs of an entry and a record, in order of the records."""

    entry: Ints
    row: Ints
    at_site: Array  # if not, then only the hashes of their IDs are known to be equal


class _Index:
    """Entries by a key, which several may share."""

    def __init__(self, keys: Ints, entries: Ints) -> None:
        order = np.argsort(keys)
        self._keys, self._entries = keys[order], entries.astype(np.uint32)[order]
        # Most records are not listed, and one look at a key's last bits tells so.
        self._last_bits = (1 << min(26, len(keys).bit_length() + 3)) - 1
        self._may_hold = np.zeros(self._last_bits + 1, bool)
        self._may_hold[keys & self._last_bits] = True

    def __len__(self) -> int:
        return len(self._keys)

    def find(self, keys: Ints) -> tuple[Ints, Ints]:
        """Each hit, as which of `keys` and which entry."""
        likely = np.flatnonzero(self._may_hold[keys & self._last_bits])
        order = likely[np.argsort(keys[likely])]  # sorted look-ups stay in the cache
        first = self._keys.searchsorted(keys := keys[order])
        hits = np.flatnonzero(self._keys.take(first, mode="clip") == keys)
        counts = self._keys.searchsorted(keys[hits], "right") - first[hits]
        at = np.repeat(first[hits] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return np.repeat(order[hits], counts), self._entries[at].astype(np.int64)


class ListSearch:
    def __init__(self, variants: VariantList) -> None:
        self._chromosomes: Numbering[str] = Numbering()
        self._key = partial(chromosome_key, autosomes=variants.autosomes)
        starts = self._chromosomes.numbers(map(self._key, variants.contigs)).astype(np.int64)
        placed = np.flatnonzero(variants.contig != UNPLACED)
        loci = (starts * CHROMOSOME_STRIDE)[variants.contig[placed]] + variants.position[placed]
        self._by_site = _Index(loci, placed)
        del loci, placed
        named = np.flatnonzero(variants.by_id & variants.has_id)
        self._by_id = _Index(variants.name_hashes(named), named)

    def candidates(self, sites: Sites, regions: Regions | None) -> Iterator[NearbyRecords]:
        numbers = [self._chromosomes.get(self._key(name), -1) for name in sites.contigs]
        starts = np.array(numbers, np.int64) * CHROMOSOME_STRIDE
        for rows in sites.batches():
            contig, position = sites.contig[rows], sites.position[rows].astype(np.int64)
            if regions:
                within = regions.mask(sites.contigs, contig, position)
                rows, contig, position = rows[within], contig[within], position[within]
            # A code holds the record, the entry, and in its last bit 0 for a hit by site.
            codes = [np.empty(0, np.int64)]
            if len(self._by_site):
                which, entries = self._by_site.find(starts[contig] + position)
                codes.append(which << 33 | entries << 1)
            if len(self._by_id) and len(rows):
                owners, ids = _each_id(sites.identifiers(rows))
                which, entries = self._by_id.find(hashes_of(ids))
                codes.append(owners[which] << 33 | entries << 1 | 1)
            found = np.sort(np.concatenate(codes))
            if len(found := found[np.diff(found >> 1, prepend=-1) != 0]):
                yield NearbyRecords(found >> 1 & 0xFFFFFFFF, rows[found >> 33], found & 1 == 0)


def _each_id(fields: list[str]) -> tuple[Ints, list[str]]:
    """The IDs of some records, with the number of each one's record. rs1;rs2 is three IDs."""
    owners = np.arange(len(fields))
    if ";" not in "".join(fields):
        return owners, fields
    more = [(at, name) for at, each in enumerate(fields) if ";" in each for name in each.split(";")]
    return np.append(owners, [at for at, _ in more]), fields + [name for _, name in more]
