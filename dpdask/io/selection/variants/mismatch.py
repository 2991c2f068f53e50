"""Why no entry of a list is in an input. It is private, so only the custodian is told."""

from functools import partial

import numpy as np

from dpdask.exact import Ints
from dpdask.io.data.genotypes import Sites
from dpdask.io.selection.variants.matching import Matches
from dpdask.io.selection.variants.table import UNPLACED
from dpdask.support.chromosomes import chromosome_key

_IDS_TRIED = 10_000


def likely_cause(matches: Matches, sites: Sites, entries: Ints) -> str:
    """`entries` are those that were looked for."""
    variants = matches.variants
    placed = entries[variants.contig[entries] != UNPLACED]
    if 2 * (flipped := int(matches.other_strand.sum())) > matches.has_record.sum():
        return f"the strand looks wrong, as {flipped:,} would match on the other one"
    if 2 * matches.has_record.sum() > len(entries):
        return "the input has other alleles at their sites, or other IDs for the indels"
    if not len(placed):
        (ours,), theirs = variants.names(entries[:1]), sites.identifiers(next(sites.batches())[:1])
        return (
            f"the ids look wrong: the list has such as {ours!r}, and the input {theirs[0]!r}; "
            "list positions too"
        )
    names = set(variants.names(placed[variants.has_id[placed]][:_IDS_TRIED]))
    if names and any(not names.isdisjoint(sites.identifiers(rows)) for rows in sites.batches()):
        return (
            "the build looks wrong, as the input has listed IDs at other positions; "
            "to match by ID, add --variant-columns pos=none"
        )
    listed = [variants.contigs[at] for at in np.unique(variants.contig[placed])]
    key = partial(chromosome_key, autosomes=variants.autosomes)
    if set(map(key, sites.contigs)).isdisjoint(map(key, listed)):
        return f"the input has none of the list's chromosomes, such as {listed[0]!r}"
    return "the build looks wrong, as the input has nothing at their positions"
