"""A read of all of a data set's features, which saves what it has come to and can be resumed.

The features are read in parts, and each part is saved with a checksum of its values. A resumed run
reads the finished parts again for their checksums alone, and refuses to go on if one differs.

A ledger's hash of those parts is not taken again, because it costs more than the scan. Their saved
digests are used on the word of `checksums_of`, which misses a changed feature about once in 2³¹
times. That is enough, because it asks for no new trust: within one run, the same checksum is all
that ties the hash to what is scanned and measured. It would not stop a forger, but one who can
write to the input holds the data already. And it only says whether one run's input is still the
same. What a ledger stores and compares is the full hash, as without a kill.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from dpdask.compute.checkpoints import Checkpoints, digest_of_arrays
from dpdask.compute.tasks import Compute, Portion, Result, Runner
from dpdask.exact import Array
from dpdask.io.data.dataset import Dataset, digest_of
from dpdask.io.data.excerpts import Excerpt

_HASH_BYTES = 32


@dataclass
class ReadProgress:
    """How far a read has got. It starts from what is saved under `name`, once that is checked.

    Its user adds each part's result to `total` and `digests`, in place. The name must cover all
    that those depend on, besides the values and what the checkpoints' manifest covers.
    """

    dataset: Dataset
    runner: Runner
    total: Array = field(default_factory=lambda: np.empty(0))
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    name: str = ""
    digests: list[bytes] = field(default_factory=list, init=False)  # for `Dataset.digest_from`
    _edges: list[int] = field(default_factory=lambda: [0], init=False)  # of the finished parts
    _checksums: list[bytes] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        folder = self.checkpoints.folder
        if not folder or not (saved := self.checkpoints.load(self.name)):
            return
        self.total, edges, checksums, digests = saved
        self._edges = edges.tolist()
        self._checksums, self.digests = list(map(bytes, checksums)), list(map(bytes, digests))
        parts, activity = zip(self._parts(self._edges)), "checking what was done"
        found = self.runner.map(_checksum, parts, activity=activity, total=len(checksums))
        if any(now != then for now, then in zip(found, self._checksums, strict=True)):
            raise folder.refusal()

    @property
    def is_finished(self) -> bool:
        return self._edges[-1] == self.dataset.n_features

    @property
    def has_digests(self) -> bool:
        """Whether every finished part left its digests. A run with no ledger takes none."""
        return len(self.digests) == -(-self._edges[-1] // self.dataset.digest_size)

    def rest(
        self,
        task: Callable[..., Result],
        arguments: Callable[[Excerpt], tuple[Any, ...]],
        size: int,
        activity: str,
        merge: Callable[[list[Result]], Result] | None = None,
    ) -> Iterator[Result]:
        """`task(part, *arguments(part))` for what is left, in parts of `size` features.

        A part counts as finished when the next result is asked for. Workers may `merge` some.
        """
        count, done = self.dataset.n_features, len(self._edges) - 1
        edges = [*range(self._edges[-1], count, size), count]
        parts, folder = len(edges) - 1, self.checkpoints.folder
        results = self.runner.reduce(
            partial(_run, task, folder is not None),
            ((part, *arguments(part)) for part in self._parts(edges)),
            merge and partial(_merged, merge),
            activity=activity,
            total=parts,
            portion=Portion(done, done + parts, done + parts),
        )
        for number, (result, checksums) in results:
            yield result
            self._edges += edges[number + 1 - len(checksums) : number + 1]
            self._checksums += checksums
            if folder and (folder.is_due or self.is_finished):
                hashes = map(_as_rows, (self._checksums, self.digests))
                self.checkpoints.save(self.name, [self.total, np.array(self._edges), *hashes])

    def _parts(self, edges: Sequence[int]) -> Iterator[Excerpt]:
        """The edges count features in storage order, as digests need them."""
        rows = self.dataset.rows
        order = None if rows is None else np.argsort(rows, kind="stable")
        for start, stop in pairwise(edges):
            features = np.arange(start, stop) if order is None else order[start:stop]
            yield from self.dataset.excerpts(features, stop - start)


def saved_digests(dataset: Dataset, compute: Compute, checkpoints: Checkpoints) -> list[bytes]:
    """`Dataset.piece_digests`, as a read that can be resumed."""
    runner = dataset.runner(compute, dataset.digest_seconds)
    progress = ReadProgress(dataset, runner, checkpoints=checkpoints, name="digests")
    for digest in progress.rest(digest_of, lambda _: (), dataset.digest_size, "fingerprinting"):
        progress.digests.append(digest)
    return progress.digests


def _run(
    task: Callable[..., Result], is_saved: bool, part: Excerpt, *arguments: Any
) -> tuple[Result, list[bytes]]:
    if not is_saved:
        return task(part, *arguments), [b""]
    part = _noting(part)
    return task(part, *arguments), [_checksum(part)]


def _merged(
    merge: Callable[[list[Result]], Result], runs: list[tuple[Result, list[bytes]]]
) -> tuple[Result, list[bytes]]:
    return merge([result for result, _ in runs]), [each for _, some in runs for each in some]


def _checksum(part: Excerpt) -> bytes:
    """That of the input's values in a part, which are read here unless a task has noted them.

    Sets go by their members' calls, which cost less to read than to sum.
    """
    if not _source(part).checksums:
        source = _source(part := _noting(part))
        for _ in source.packed_pieces() if source.can_pack else source.pieces():
            pass
    source, members = _source(part), getattr(part.matrix, "members", None)
    noted = [(source.checksums or {}).get(each, 0) for each in source.features.tolist()]
    sets = () if members is None else (members.indptr, members.indices)
    return bytes.fromhex(digest_of_arrays(part.features, np.array(noted, np.int64), *sets))


def _source(part: Excerpt) -> Excerpt:
    """What is read from the input for a part."""
    return getattr(part.matrix, "alleles", part)


def _noting(part: Excerpt) -> Excerpt:
    """The same part, whose source notes the checksums of what is read."""
    matrix: Any = part.matrix
    source = replace(_source(part), checksums={})
    if hasattr(matrix, "alleles"):
        return replace(part, matrix=replace(matrix, alleles=source))
    return source


def _as_rows(hashes: list[bytes]) -> Array:
    return np.frombuffer(b"".join(hashes), np.uint8).reshape(-1, _HASH_BYTES)
