"""From calls to derived features: the step in front of the scan, whichever question that serves.

Sets are many and short, so each task of the scan sums its own as it reads them. Scores are few and
long, so tasks sum parts of their alleles first. Both add integers, and no cut changes a result.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdask.compute.checkpoints import Checkpoints, digest_of_arrays
from dpdask.compute.tasks import Compute
from dpdask.exact import Array, Floats, Ints
from dpdask.io.data.chunking import chunk_length, rows_fitting
from dpdask.io.data.excerpts import Excerpt
from dpdask.io.derived.terms import Terms
from dpdask.kernels.traits.copies import CopySums
from dpdask.scan.traits.progress import ReadProgress
from dpdask.support.packed import Packed, pack

_SECONDS_A_CALL = 3e-10
_CALLS_A_PART = 1 << 30  # so that parts hang on the input alone, and not on the workers
_MOST_ALLELES_A_PART = 1 << 16
_SAMPLED_CALLS, _LEAST_SAMPLED_ALLELES = 1 << 26, 512
_SET_LIMIT = 2


def copy_sums(alleles: Excerpt, weights: Any, most: int | None = None) -> Array:
    """Features × people, from an excerpt and its weights as alleles × features."""
    adding = CopySums(weights, alleles.n_samples, most)
    for packed, first in _packed(alleles):
        adding.add(packed, first)
    return adding.sums()


def score_values(terms: Terms, compute: Compute, checkpoints: Checkpoints) -> Floats:
    """Scores × all the input's people, in the units of their files."""
    alleles, count = terms.alleles, terms.alleles.n_features
    size = min(rows_fitting(_CALLS_A_PART, alleles.n_samples), _MOST_ALLELES_A_PART)
    runner = alleles.runner(compute, _SECONDS_A_CALL * count * alleles.n_samples)
    weights = terms.weights
    name = (
        f"scores {terms.lists}, {digest_of_arrays(weights.indptr, weights.indices, weights.data)}"
    )
    total = np.zeros((weights.shape[1], alleles.n_samples), np.int64)
    progress = ReadProgress(alleles, runner, total, checkpoints, name)

    def own_weights(part: Excerpt) -> tuple[Any]:
        return (weights[part.features[0] : part.features[-1] + 1],)

    for sums in progress.rest(copy_sums, own_weights, size, "scoring", _added):
        progress.total += sums
    return progress.total / terms.units[:, None]


def failed_calls(terms: Terms) -> Floats:
    """Each person's number of missing calls, in an even sample of the alleles."""
    alleles, n = terms.alleles, terms.alleles.n_samples
    count = min(alleles.n_features, max(_LEAST_SAMPLED_ALLELES, _SAMPLED_CALLS // n))
    (sample,) = alleles.excerpts(np.arange(count) * alleles.n_features // count, count)
    return sum(((piece < 0).sum(axis=0, dtype=np.int32) for piece in sample.pieces()), np.zeros(n))


@dataclass(frozen=True)
class SetCounts:
    """A `Matrix` of sets × people: each person's ALT alleles among a set's members, up to 2."""

    url: str | None
    shape: tuple[int, int]
    alleles: Excerpt
    held: Ints  # the sets that it can read
    members: Any  # a CSR array: those sets × `alleles`

    max_count = _SET_LIMIT

    @classmethod
    def of(cls, terms: Terms) -> "SetCounts":
        """All the sets of these terms."""
        calls, count = terms.alleles, terms.weights.shape[1]
        (alleles,) = calls.excerpts(np.arange(calls.n_features), calls.n_features)
        shape = count, calls.n_samples
        return cls(calls.matrix.url, shape, alleles, np.arange(count), terms.weights.T.tocsr())

    @property
    def chunk_length(self) -> int:
        return chunk_length(*self.shape)

    @property
    def reads_a_row(self) -> float:
        """How many of the input's rows a set takes, on average."""
        return max(1, self.members.nnz / len(self.held))

    def narrowed(self, rows: Ints) -> "SetCounts":
        alleles, members = self._of(rows)
        alleles = replace(alleles, matrix=alleles.matrix.narrowed(alleles.rows))
        return replace(self, alleles=alleles, held=rows, members=members)

    def read(self, rows: Ints) -> Array:
        alleles, members = self._of(rows)
        return np.ascontiguousarray(copy_sums(alleles, members.T.tocsr(), _SET_LIMIT))

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        raise TypeError("a set has no alleles")

    def _of(self, rows: Ints) -> tuple[Excerpt, Any]:
        members = self.members[self.held.searchsorted(rows)]
        used, numbers = np.unique(members.indices, return_inverse=True)
        alleles, chosen = self.alleles.only(used), self.alleles.alleles
        own = {at: chosen[at] for at in alleles.features.tolist() if at in chosen} if chosen else {}
        members = type(members)((members.data, numbers, members.indptr), (len(rows), len(used)))
        return replace(alleles, alleles=own), members


def _added(parts: list[Array]) -> Array:
    return sum(parts[1:], parts[0])


def _packed(alleles: Excerpt) -> Iterator[tuple[Packed, int]]:
    """Pieces, each with the number of its first allele. Higher counts come as several layers."""
    first = 0
    for piece in alleles.packed_pieces() if alleles.can_pack else alleles.pieces():
        if alleles.can_pack:
            yield piece, first
        else:
            for below in range(0, int(piece.max()), 2):
                yield pack(np.clip(piece - below, 0, 2)), first
        first += len(piece)
