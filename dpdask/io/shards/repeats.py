"""Records that overlapping files repeat. A record's site decides, and never its calls."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, contig_key

# Only two sites at one position could share a key, and those with a chance of 2⁻⁶⁴.
SITE_KEY = np.dtype([("position", "<i8"), ("digest", "<u8")])


def site_keys(
    records: Iterable[tuple[str, int, Sequence[str], str]],
    trusts_ref: bool = False,
    autosomes: int = HUMAN_AUTOSOMES,
) -> Array:
    """A key for each (contig, position, alleles, ID), in any spelling and order of alleles.

    Unplaced variants all lie at position 0, so there the ID counts too. With `trusts_ref`, the
    insertion A>AT and the deletion AT>A differ.
    """
    keys = (
        (
            position,
            _digest(contig_key(contig, autosomes), "" if position else name, trusts_ref, *alleles),
        )
        for contig, position, alleles, name in records
    )
    return np.fromiter(keys, SITE_KEY)


def first_copies(keys: Array, file_numbers: Ints) -> Array:
    """Which records to keep, given in input order: those that no earlier file holds.

    A file may itself hold a site twice. Its second record there repeats only another's second.
    """
    order = np.lexsort((keys["digest"], keys["position"]))  # stable, so files stay in order
    ordered, file = keys[order], file_numbers[order]
    repeated = ordered[1:] == ordered[:-1]
    shared = np.flatnonzero(np.append(repeated, False) | np.append(False, repeated))
    new_site = ~np.append(False, repeated)[shared]
    new_file = new_site | (np.diff(file[shared], prepend=-1) != 0)
    index = np.arange(len(shared))
    copy = index - np.maximum.accumulate(np.where(new_file, index, 0))
    _, firsts = np.unique(np.cumsum(new_site) * len(shared) + copy, return_index=True)
    keep = np.ones(len(keys), bool)
    keep[order[np.delete(shared, firsts)]] = False
    return keep


@lru_cache(1 << 12)
def _digest(contig: str, name: str, trusts_ref: bool, *alleles: str) -> int:
    known = sorted({allele.upper() for allele in alleles} - {"", "."})
    if trusts_ref and len(set(map(len, known))) > 1:
        known.append(alleles[0].upper())
    text = "\t".join([contig, name, *known]).encode(errors="replace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest())
