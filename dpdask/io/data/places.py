"""Where variants lie, on one axis for the whole genome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdask.exact import Ints
from dpdask.io.data.region import MAX_POSITION, chromosome_key

# Chromosomes lie further apart on the axis than any distance within one.
CHROMOSOME_STRIDE = 2 * (MAX_POSITION + 1)


class Places(NamedTuple):
    contigs: Sequence[str]
    contig: Ints  # for each variant, a number into `contigs`
    position: Ints

    def chromosomes(self) -> list[str]:
        """The `chromosome_key` of each chromosome that occurs, in order of first appearance."""
        changes = self.contig[np.flatnonzero(np.diff(self.contig, prepend=-1))]
        return list(dict.fromkeys(chromosome_key(self.contigs[each]) for each in changes.tolist()))

    def loci(self, chromosomes: Sequence[str]) -> Ints:
        """Each variant's place on an axis that has these chromosomes in this order."""
        numbers = {key: number for number, key in enumerate(chromosomes)}
        starts = [numbers.get(chromosome_key(name), 0) * CHROMOSOME_STRIDE for name in self.contigs]
        loci = np.array(starts, np.int64)[self.contig]
        loci += self.position
        return loci
