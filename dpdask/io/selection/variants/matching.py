"""The best record for each entry. Each distinct case of alleles is judged only once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.excerpts import ABSENT
from dpdask.io.data.filled import FilledGenotypes
from dpdask.io.data.genotypes import Sites, texts
from dpdask.io.data.region import Regions
from dpdask.io.selection.variants.alleles import (
    Clue,
    Fit,
    Match,
    fits_other_strand,
    id_clue,
    is_carried,
    match,
)
from dpdask.io.selection.variants.search import ListSearch, NearbyRecords
from dpdask.io.selection.variants.table import Change, Numbering, VariantList

NO_MATCH = 0
_DOUBTFUL, _CARRIED = 1 << 14, 1 << 15  # ranks; below them, a rank counts alleles
Judge = Callable[[Change, Sequence[str], Clue], Match | None]


class Rival(NamedTuple):
    """One of several records that have an entry's change."""

    entry: int
    row: int
    match: int


class Matches:
    """For each entry, its first record that fits best, and how."""

    def __init__(
        self,
        variants: VariantList,
        dataset: Dataset,
        sites: Sites,
        regions: Regions | None,
        entries: Ints | None,
        judge: Judge = match,
    ) -> None:
        """Only records in `regions` are matched, and only `entries`. None is all."""
        self.variants, self._match = variants, judge
        self.row = np.full(len(self.variants), ABSENT)
        self.match = np.full(len(self.variants), NO_MATCH, np.int32)  # numbers into `kinds`
        self.rivals: list[Rival] = []  # later records that have the change too
        # For the custodian: whether a record has its site or ID, and its alleles' complements.
        self.has_record = np.zeros(len(self.variants), bool)
        self.other_strand = np.zeros(len(self.variants), bool)
        self._kinds: Numbering[Match | None] = Numbering()
        self._kinds.numbers([None])  # so that it is NO_MATCH
        self._sites, self._files = sites, dataset.file_rows
        self._is_indel = np.array([each.has_indel for each in variants.changes])
        self._needs_id = np.array([c.is_either_indel or c.is_lone for c in variants.changes])
        self._clues = Clue.FILLED * isinstance(dataset.matrix, FilledGenotypes)
        self._clues |= Clue.POLYPLOID * ((dataset.matrix.max_count or 0) > 2)
        wanted = np.full(len(self.variants), entries is None)
        if entries is not None:
            wanted[entries] = True
        for found in ListSearch(variants).candidates(sites, regions):
            candidates = NearbyRecords(*(column[wanted[found.entry]] for column in found))
            if len(candidates.row):
                self._keep_best(candidates, self._judge(candidates))
        self.other_strand &= ~np.array(list(map(is_carried, self.kinds)))[self.match]

    @property
    def kinds(self) -> list[Match | None]:
        return self._kinds.met

    def _judge(self, candidates: NearbyRecords) -> Array:
        rows, record = np.unique(candidates.row, return_inverse=True)
        spellings: Numbering[tuple[object, ...]] = Numbering()
        spelling = spellings.numbers(zip(*self._sites.allele[rows].T.tolist(), strict=True))
        alleles = [
            [allele.upper() for allele in texts(np.array(each, object)) if allele not in ("", ".")]
            for each in spellings.met
        ]
        clues = self._clues_of(candidates, rows, record)
        change = self.variants.change[candidates.entry].astype(np.int64)
        cases, case = np.unique((change << 24 | spelling[record]) << 8 | clues, return_inverse=True)
        changes = self.variants.changes
        asked = [
            (changes[each >> 32], alleles[each >> 8 & 0xFFFFFF], Clue(each & 0xFF))
            for each in cases.tolist()
        ]
        found = [self._match(*each) for each in asked]
        turns = [
            not is_carried(kind) and fits_other_strand(*each)
            for kind, each in zip(found, asked, strict=True)
        ]
        is_its = candidates.at_site | (clues & Clue.BY_ID > 0)
        self.has_record[candidates.entry[is_its]] = True
        self.other_strand[candidates.entry[is_its & np.array(turns)[case]]] = True
        return np.where(is_its, self._kinds.numbers(found)[case], NO_MATCH)

    def _clues_of(self, candidates: NearbyRecords, rows: Ints, record: Ints) -> Ints:
        variants, entry = self.variants, candidates.entry
        unordered = self._files.unordered[self._files.numbers(candidates.row)]
        clues = np.where(unordered, self._clues | Clue.UNORDERED, self._clues).astype(np.int64)
        by_id = variants.by_id[entry] & variants.has_id[entry]
        change = variants.change[entry]
        told = unordered & self._is_indel[change] | self._needs_id[change]
        if not len(asked := np.flatnonzero(by_id | told)):
            return clues
        ids = np.array(self._sites.identifiers(rows), object)[record[asked]]
        names = variants.names(entry[asked])
        named, several = names == ids, np.array([";" in each for each in ids.tolist()])
        for at in np.flatnonzero(several).tolist():
            named[at] |= names[at] in ids[at].split(";")
        clues[asked] |= (named & by_id[asked]) * Clue.BY_ID | several * Clue.SEVERAL_IDS
        clues[asked] |= (named & told[asked]) * Clue.SAME_VARIANT
        for at in np.flatnonzero(told[asked] & ~named).tolist():
            own = entry[asked[at]]
            name = names[at] if variants.has_id[own] else None
            clues[asked[at]] |= id_clue(variants.changes[variants.change[own]], name, ids[at])
        return clues

    def _keep_best(self, candidates: NearbyRecords, judged: Array) -> None:
        ranks = np.array([_rank(each) for each in self.kinds])
        order = np.lexsort((-ranks[judged], candidates.entry))  # stable, so rows stay in order
        entry, row, judged = candidates.entry[order], candidates.row[order], judged[order]
        best = (np.diff(entry, prepend=-1) != 0) & (ranks[judged] > ranks[self.match[entry]])
        self.row[entry[best]], self.match[entry[best]] = row[best], judged[best]
        later = ~best & (ranks[judged] == _CARRIED)
        self.rivals += map(
            Rival, entry[later].tolist(), row[later].tolist(), judged[later].tolist()
        )


def _rank(kind: Match | None) -> int:
    if kind is None:
        return -1
    if kind.fit == Fit.NO_CARRIER:
        return len(kind.counted)
    if kind.is_final:  # or the carrier who brought the doubt would decide which record is read
        return _CARRIED + 1
    return _DOUBTFUL if kind.fit == Fit.IN_DOUBT else _CARRIED
