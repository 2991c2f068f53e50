"""Which record stands for an entry that several records fit, and when that is refused.

The earliest file wins. Within a file, the record in the list's order of alleles wins, or else the
one with the list's ID. But a record that has a single carrier may exist for their sake alone, and
without them its rival would be read. So such a winner must have the same calls as its rivals.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from dpdask.exact import Array
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.selection.variants.alleles import Fit, Match
from dpdask.io.selection.variants.entries import Order
from dpdask.io.selection.variants.matching import Matches, Rival
from dpdask.io.selection.variants.table import UNPLACED, Change, VariantList
from dpdask.support.chromosomes import chromosome_key

_ENTRIES_AT_ONCE = 1 << 14
_CALLS_AT_ONCE = 1 << 23


class _Record(NamedTuple):
    rival: Rival
    match: Match
    file: int
    site: tuple[str, int]
    alleles: frozenset[str]
    is_named: bool  # it has the entry's ID
    is_exact: bool  # it has the entry's REF and ALT, and its file's order is trusted


def settle_rivals(matches: Matches, dataset: Dataset, sites: Sites) -> None:
    """Put each winner into `matches`."""
    genotypes = cast(Genotypes, dataset.matrix)
    people = slice(None) if dataset.people is None else dataset.people
    for contests in _contests(matches, dataset, sites):
        winners = [_winner(matches, dataset.origin, records) for records in contests]
        sides = [
            (each.rival.row, tuple(alleles))
            for each in winners
            for alleles in (
                each.match.counted,
                {*range(each.match.alleles)} - {*each.match.counted},
            )
        ]
        rare = have_one_carrier(genotypes, sides)
        fragile = rare[0::2] | rare[1::2]
        for records, winner, is_fragile in zip(contests, winners, fragile, strict=True):
            entry, matches.row[entry], matches.match[entry] = winner.rival
            # In a store of several files, one more allele is what kept a repeat from being dropped.
            mixed = any(r.file == winner.file and r.alleles != winner.alleles for r in records)
            if is_fragile or (mixed and _has_alleles(matches.variants, entry)):
                first, *others = (
                    genotypes.read_alleles(np.array([each.rival.row]), each.match.counted)[
                        0, people
                    ]
                    for each in records
                )
                if any((first != other).any() for other in others):
                    raise matches.variants.error(
                        entry,
                        f"has records with different calls in {dataset.origin}, and one person's "
                        "alleles could decide which is read; keep one of them, or leave it out",
                    )


def have_one_carrier(genotypes: Genotypes, asked: Sequence[tuple[int, tuple[int, ...]]]) -> Array:
    """For each (row, alleles), whether at most one person of the whole input has any of them."""
    rare = np.empty(len(asked), bool)
    order = np.argsort([row for row, _ in asked]).tolist()
    step = max(1, _CALLS_AT_ONCE // genotypes.shape[1])
    for start in range(0, len(order), step):
        some = order[start : start + step]
        rows, within = np.unique([asked[at][0] for at in some], return_inverse=True)
        calls = genotypes.calls[rows]
        for at, row in zip(some, within.tolist(), strict=True):
            copies = [np.flatnonzero(calls[row] == allele) for allele in asked[at][1]]
            carriers = np.concatenate([np.empty(0, np.int64), *copies]) // calls.shape[2]
            rare[at] = (carriers == carriers[:1]).all()
    return rare


def _contests(matches: Matches, dataset: Dataset, sites: Sites) -> Iterator[list[list[_Record]]]:
    """The records of each entry that has several, in batches."""
    entries = {rival.entry for rival in matches.rivals}
    firsts = (Rival(at, int(matches.row[at]), int(matches.match[at])) for at in entries)
    groups = [list(each) for _, each in groupby(sorted([*firsts, *matches.rivals]), lambda r: r[0])]
    files, variants = dataset.file_rows, matches.variants
    for start in range(0, len(groups), _ENTRIES_AT_ONCE):
        rivals = [rival for group in groups[start : start + _ENTRIES_AT_ONCE] for rival in group]
        rows, within = np.unique([rival.row for rival in rivals], return_inverse=True)
        ids, alleles, places = sites.identifiers(rows), sites.alleles(rows), sites.places(rows)
        names, file = variants.names(np.array([r.entry for r in rivals])), files.numbers(rows)
        records = [
            _Record(
                rival,
                kind := cast(Match, matches.kinds[rival.match]),
                file[at],
                (
                    chromosome_key(places.contigs[places.contig[at]], variants.autosomes),
                    places.position[at],
                ),
                frozenset(map(str.upper, alleles[at])),
                variants.has_id[rival.entry] and name in (ids[at], *ids[at].split(";")),
                _is_exact(kind, variants.changes[variants.change[rival.entry]])
                and not files.unordered[file[at]],
            )
            for rival, name, at in zip(rivals, names, within.tolist(), strict=True)
        ]
        yield [list(each) for _, each in groupby(records, lambda record: record.rival.entry)]


def _is_exact(kind: Match, change: Change) -> bool:
    if change.is_either_indel or change.is_lone:
        return False
    return kind.fit == (Fit.SWAPPED if change.order == Order.REF_COUNTS else Fit.EXACT)


def _has_alleles(variants: VariantList, entry: int) -> bool:
    """Whether it has both, and so says which of a site's variants it is."""
    return variants.changes[variants.change[entry]].named[0] is not None


def _winner(matches: Matches, origin: str, records: list[_Record]) -> _Record:
    variants, entry = matches.variants, records[0].rival.entry
    has_alleles = _has_alleles(variants, entry)
    at_one_site = len({record.site for record in records}) == 1
    if not at_one_site and variants.contig[entry] != UNPLACED:
        raise variants.error(
            entry,
            f"is one record's ID and another's site in {origin}; "
            "list sites as the columns CHROM POS REF ALT",
        )
    earliest = [record for record in records if record.file == records[0].file]
    # Without listed alleles, a later record with other alleles may be another variant.
    held = {record.alleles for record in earliest}
    if at_one_site and (has_alleles or all(record.alleles in held for record in records)):
        exact = [record for record in earliest if record.is_exact]
        named = [record for record in earliest if record.is_named]
        for narrowed in (exact, named, earliest):
            if len(narrowed) == 1:
                return narrowed[0]
    cure = "give its ID too, as in a .pvar" if has_alleles else "list each as CHROM:POS:REF:ALT"
    raise variants.error(entry, f"matches several records of {origin}; {cure}")
