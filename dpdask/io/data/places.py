"""Where variants lie, on one axis for the whole genome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdask.exact import Ints
from dpdask.io.data.region import MAX_POSITION
from dpdask.support.chromosomes import chromosome_key

# Chromosomes lie further apart on the axis than any distance within one.
CHROMOSOME_STRIDE = 2 * (MAX_POSITION + 1)


class Places(NamedTuple):
    contigs: Sequence[str]
    contig: Ints  # for each variant, a number into `contigs`
    position: Ints

    def chromosomes(self, autosomes: int) -> list[str]:
        """The `chromosome_key` of each chromosome that occurs, in order of first appearance."""
        changes = self.contig[np.flatnonzero(np.diff(self.contig, prepend=-1))]
        keys = (chromosome_key(self.contigs[each], autosomes) for each in changes.tolist())
        return list(dict.fromkeys(keys))

    def loci(self, chromosomes: Sequence[str], autosomes: int) -> Ints:
        """Each variant's place on an axis that has these chromosomes in this order."""
        numbers = {key: number for number, key in enumerate(chromosomes)}
        axis = [numbers.get(chromosome_key(name, autosomes), 0) for name in self.contigs]
        loci = (np.array(axis, np.int64) * CHROMOSOME_STRIDE)[self.contig]
        loci += self.position
        return loci
