"""A selection of people and features from some stored matrix.

The `Dataset` stays on the driver. Tasks get an `Excerpt`, which says where to read.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from dpdask.compute.tasks import Compute, Runner
from dpdask.exact import Array, Ints
from dpdask.io.data.excerpts import AlleleChoices, Excerpt, Fingerprint, Matrix
from dpdask.io.data.file_rows import FileRows
from dpdask.io.data.places import Places
from dpdask.io.data.readings import Readings
from dpdask.io.data.strata import Strata
from dpdask.io.data.traits import Traits
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

READ_SECONDS_PER_VALUE = 1e-9
_DIGEST_VALUES = 1 << 25


class FeatureNames(Protocol):
    def names(self, rows: Ints) -> list[str]:
        """The names of the rows with these sorted, distinct numbers."""

    def places(self, rows: Ints) -> Places | None:
        """Where the same rows lie. None if they have no public positions."""


@dataclass(frozen=True)
class Dataset:
    origin: str
    matrix: Matrix
    feature_names: FeatureNames
    sample_ids: Sequence[str]  # of the whole matrix
    people: Ints | None = None  # None is all of them
    rows: Ints | None = None  # each feature's row; None is all rows
    listed: FeatureNames | None = None  # by feature, when a list fixes the features from outside
    alleles: AlleleChoices = field(default_factory=dict)  # for features that count only some
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # label columns of a table
    picked_by: tuple[str, ...] = ()  # label columns that already chose the rows of the matrix
    families: Sequence[tuple[str, str]] = ()  # PLINK's (FID, IID) for each of `sample_ids`
    people_file: str | None = None  # the set's .fam, .psam or .sample, which may hold labels
    files: FileRows | None = None  # of several files whose repeated records were all kept
    repeats_at: Ints | None = None  # positions, on any chromosome, where such records were left out
    # What its readers took to be public. A variant list replaces what concerns the sites.
    assumed: tuple[str, ...] = ()
    # The lists that selected it, as parsed: equal for two spellings, and free of private values.
    lists: tuple[str, ...] = ()
    notes: tuple[tuple[str, str], ...] = ()  # how it was read, as (heading, text), for a dry run
    # The options whose names of columns the headings settled, each as it was then spelled out.
    spelled: Mapping[str, Any] = field(default_factory=dict)
    strata: Strata | None = None
    traits: Traits | None = None
    readings: Readings | None = field(default=None, compare=False)  # guards against a change
    declared_autosomes: int | None = None  # by its files, or by the user
    autosomes: int = HUMAN_AUTOSOMES  # as settled on opening: what its contigs' names go by

    @property
    def n_samples(self) -> int:
        return self.matrix.shape[1] if self.people is None else len(self.people)

    @property
    def n_features(self) -> int:
        return self.matrix.shape[0] if self.rows is None else len(self.rows)

    @property
    def file_rows(self) -> FileRows:
        """`files`, or else the whole matrix as one file. It holds until features are selected."""
        return self.files or FileRows(
            np.array(self.matrix.shape[:1]), np.array([bool(self.assumed)])
        )

    @cached_property
    def selected_ids(self) -> list[str]:
        if self.people is None:
            return list(self.sample_ids)
        return [self.sample_ids[person] for person in self.people]

    def stating(self, selection: str) -> "Dataset":
        """With one more item in `lists`."""
        return replace(self, lists=(*self.lists, selection))

    def keeping_groups(self, kept: Array, reason: str = "a group too small") -> "Dataset":
        """Without the people of the groups that `kept` does not mark. The rest are renumbered."""
        assert self.strata is not None
        stays = kept[self.strata.group]
        if stays.all():
            return self
        return replace(
            self,
            people=np.flatnonzero(stays) if self.people is None else self.people[stays],
            strata=self.strata.keeping(kept, reason),
            traits=self.traits and self.traits.of_people(stays),
            lists=(*self.lists, f"groups kept:{np.packbits(kept).tobytes().hex()}"),
            notes=(*self.notes, ("left out", f"{(~stays).sum():,} people, for {reason}")),
        )

    def names(self, features: Ints) -> list[str]:
        feature_names, rows, repeats = self._named(features)
        names = feature_names.names(rows)
        return names if repeats is None else [names[index] for index in repeats]

    def places(self, features: Ints | None = None) -> Places | None:
        every = np.arange(self.n_features) if features is None else features
        feature_names, rows, repeats = self._named(every)
        if (places := feature_names.places(rows)) is None or repeats is None:
            return places
        return Places(places.contigs, places.contig[repeats], places.position[repeats])

    def excerpts(self, features: Ints, size: int) -> list[Excerpt]:
        """These features in storage order, cut into excerpts of at most `size`."""
        rows = self._rows(features)
        if (rows[1:] < rows[:-1]).any():
            order = np.argsort(rows, kind="stable")
            features, rows = features[order], rows[order]
        excerpts = []
        for start in range(0, len(features), size):
            some = features[start : start + size]
            chosen = self.alleles.keys() & set(some.tolist()) if self.alleles else set()
            alleles = {feature: self.alleles[feature] for feature in chosen}
            at = rows[start : start + size]
            matrix = self.matrix.narrowed(at)
            excerpts.append(Excerpt(matrix, some, at, self.people, alleles, self.readings))
        return excerpts

    def values(self, features: Ints) -> Array:
        """The values of a few distinct, sorted features, gathered here."""
        (excerpt,) = self.excerpts(features, len(features))
        return np.concatenate(list(excerpt.pieces()))[np.argsort(excerpt.features)]

    def runner(self, compute: Compute, seconds: float) -> Runner:
        """A runner whose tasks can read this data."""
        if not self.matrix.url:
            return compute.local_runner()
        runner = compute.runner(seconds)
        runner.require_visible(self.matrix.url)
        return runner

    @property
    def digest_size(self) -> int:
        """How many features go into one of the digests that `digest_from` takes."""
        return max(1, min(1 << 16, _DIGEST_VALUES // self.n_samples))

    @property
    def digest_seconds(self) -> float:
        """About how long all the digests take on one core."""
        return 2 * READ_SECONDS_PER_VALUE * self.n_features * self.matrix.shape[1]

    def piece_digests(self, compute: Compute) -> Iterator[bytes]:
        total = -(-self.n_features // self.digest_size)
        runner = self.runner(compute, self.digest_seconds)
        return runner.map(
            digest_of, zip(self._digest_excerpts()), activity="fingerprinting", total=total
        )

    def digest_from(self, digests: Iterable[bytes]) -> str:
        """A hash of the selected values, traits and names, the same in any format. It is private.

        It takes the `Fingerprint`s of all features in storage order, as `piece_digests` gives them.
        """
        total = hashlib.sha256(json.dumps(self.selected_ids).encode())
        for values in self.traits.hashed() if self.traits else ():
            total.update(values.ravel().data)
        for excerpt, digest in zip(self._digest_excerpts(), digests, strict=True):
            total.update(digest + json.dumps(self.names(excerpt.features)).encode())
        return total.hexdigest()

    def _digest_excerpts(self) -> Iterator[Excerpt]:
        count, size = self.n_features, self.digest_size
        step = size if self.rows is None else count  # chosen rows must be sorted all together
        for start in range(0, count, step):
            yield from self.excerpts(np.arange(start, min(start + step, count)), size)

    def _named(self, features: Ints) -> tuple[FeatureNames, Ints, Ints | None]:
        """Who knows these features, by which sorted and distinct rows, and each one's row."""
        feature_names = self.listed or self.feature_names
        rows = features if self.listed else self._rows(features)
        if (rows[1:] > rows[:-1]).all():
            return feature_names, rows, None
        return feature_names, *np.unique(rows, return_inverse=True)

    def _rows(self, features: Ints) -> Ints:
        return features if self.rows is None else self.rows[features]


def digest_of(excerpt: Excerpt) -> bytes:
    """The hash of an excerpt's features and values."""
    fingerprint = Fingerprint(excerpt, len(excerpt.features))
    for _ in fingerprint.packed_pieces() if excerpt.can_pack else fingerprint.pieces():
        pass
    return fingerprint.digests[0]
