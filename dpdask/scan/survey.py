"""One read of a part, for all that is wanted of each feature before any pair is scored."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.parts import Fingerprint, Part
from dpdask.kernels.base import Kernel
from dpdask.kernels.genotype import GenotypeKendall, untied_comparisons
from dpdask.kernels.planes import count_calls

Keep = Callable[[Ints, Ints], Array]  # from some features and their ceilings, a mask


class Survey(NamedTuple):
    """In the order of the part's features."""

    ceilings: Ints
    counts: Ints | None  # features × 4: the calls of 0, 1, 2 and missing. For packed parts only.
    digests: list[bytes]
    kept: Part | None  # in memory. For packed parts only.


def survey(kernel: Kernel, part: Part, digest_size: int = 0, keep: Keep | None = None) -> Survey:
    """`digest_size` asks for the digests of so many features at a time, as `Fingerprint` does."""
    fingerprint = Fingerprint(part, digest_size)
    if not isinstance(kernel, GenotypeKendall):
        ceilings = [kernel.ceilings(piece) for piece in fingerprint.pieces()]
        return Survey(np.concatenate(ceilings), None, fingerprint.digests, None)

    counts = np.empty((len(part.features), 4), np.int64)
    kept, done = [], 0
    for piece in fingerprint.packed_pieces():
        these = slice(done, done := done + len(piece))
        counts[these] = count_calls(piece, part.n_samples)
        if keep:
            chosen = keep(part.features[these], untied_comparisons(counts[these]))
            kept.append(Part.holding(part.features[these][chosen], piece[chosen], part.n_samples))
    joined = Part.joined(kept) if kept else None
    return Survey(untied_comparisons(counts), counts, fingerprint.digests, joined)
