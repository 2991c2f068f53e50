"""Where a list's variants lie, so that a VCF's other records need not be read."""

import os
import warnings

from dpdask.errors import DpdaskWarning
from dpdask.io.data.region import Region, Regions
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.variants.reading import read_variant_list
from dpdask.io.selection.variants.table import UNPLACED
from dpdask.support import files
from dpdask.support.chromosomes import contigs_of

# A longer list would save little, and is read a second time to be matched.
_MOST_ENTRIES = 100_000
_MOST_BYTES = 16 << 20


def listed_loci(options: SelectionOptions, autosomes: int) -> Regions | None:
    """The positions of every record that the list can match. None if an ID could match anywhere."""
    if (source := options.variants) is None:
        return None
    if isinstance(source, str | os.PathLike):
        if files.size_of(files.require_file(source)) > _MOST_BYTES:
            return None
    elif sum(1 for _ in source) > _MOST_ENTRIES:
        return None
    with warnings.catch_warnings(action="ignore", category=DpdaskWarning):  # matching gives them
        variants = read_variant_list(source, options.named_columns, autosomes=autosomes)
    by_id = variants.by_id & variants.has_id | (variants.contig == UNPLACED)
    if len(variants) > _MOST_ENTRIES or by_id.any():
        return None
    names = [contigs_of(name, autosomes) for name in variants.contigs]
    places = zip(variants.contig.tolist(), variants.position.tolist(), strict=True)
    return Regions((Region(n, at, at) for contig, at in places for n in names[contig]), autosomes)
