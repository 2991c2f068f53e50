"""One read of an excerpt, for all that is wanted of each feature before any pair is scored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.excerpts import Excerpt, Fingerprint
from dpdask.kernels.pairs.base import Kernel
from dpdask.support.packed import take_people


class Survey(NamedTuple):
    """What one read found out about an excerpt's features."""

    ceilings: Ints  # in the order of the excerpt's features
    digests: list[bytes]
    is_kept: Array
    kept: Excerpt | None  # the packed calls of the features most likely to be scanned, in memory

    def without_calls(self) -> "Survey":
        """The same, but small enough to go to the driver."""
        return self._replace(kept=None)


@dataclass(frozen=True)
class Surveyor:
    """Reads an excerpt once, and gives its `Survey`."""

    kernel: Kernel
    among: Ints | None = None  # ceilings and kept calls are for these of the excerpt's people only
    digest_size: int = 0  # as `Fingerprint` takes it; digests are of all the excerpt's people
    kept_share: float = 0.0

    def __call__(self, excerpt: Excerpt) -> Survey:
        fingerprint = Fingerprint(excerpt, self.digest_size)
        is_kept = np.zeros(len(excerpt.features), bool)
        if not self.kernel.takes_packed:
            among = slice(None) if self.among is None else self.among
            pieces = (self.kernel.ceilings(piece[:, among]) for piece in fingerprint.pieces())
            return Survey(np.concatenate(list(pieces)), fingerprint.digests, is_kept, None)

        n = excerpt.n_samples if self.among is None else len(self.among)
        least = self.kernel.usual_cutoff(n)
        found, calls = [], []
        for piece in fingerprint.packed_pieces():
            piece = piece if self.among is None else take_people(piece, self.among)
            found.append(self.kernel.packed_ceilings(piece, n))
            calls.append(piece[found[-1] >= least])
        ceilings = np.concatenate(found)
        likely = np.flatnonzero(ceilings >= least)
        best = np.sort(np.argsort(-ceilings[likely])[: int(self.kept_share * len(ceilings))])
        is_kept[likely[best]] = True
        kept = Excerpt.holding(excerpt.features[is_kept], np.concatenate(calls)[best], n)
        return Survey(ceilings, fingerprint.digests, is_kept, kept)
