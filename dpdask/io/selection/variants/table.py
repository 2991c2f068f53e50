"""A whole variant list in a few arrays, so that ten million entries take some hundred megabytes."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from json.encoder import encode_basestring_ascii as quoted
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.places import Places
from dpdask.io.reading.site_text import Lines
from dpdask.io.selection.variants.blocks import EntryColumns
from dpdask.io.selection.variants.entries import SITE, Order
from dpdask.io.selection.variants.published import Published
from dpdask.support.chromosomes import stored_key

Value = TypeVar("Value", bound=Hashable)
UNPLACED = 0  # the contig of an entry that is only an ID
_BATCH = 1 << 16
_ARRAYS = ("line", "has_id", "by_id", "contig", "position", "change")


class Change(NamedTuple):
    """An entry's alleles. An entry without any has no `ref`."""

    ref: str | None
    alts: tuple[str, ...]
    order: Order = Order.STATED

    @property
    def has_indel(self) -> bool:
        return any(len(alt) != len(self.ref or alt) for alt in self.alts)

    @property
    def is_either_indel(self) -> bool:
        """Whether it could be an insertion or a deletion."""
        return self.order == Order.UNSAID and self.has_indel

    @property
    def is_lone(self) -> bool:
        """Whether it is one base that counts, against any other."""
        return self.order == Order.UNSAID and self.ref == "N"

    @property
    def named(self) -> list[str | None]:
        """The other allele, if the list gives it, and then those that count."""
        if self.order == Order.REF_COUNTS:
            return [*self.alts, self.ref]
        return [None if self.is_lone else self.ref, *self.alts]


class Numbering(dict[Value, int]):
    """Gives each distinct value the next number."""

    def __init__(self) -> None:
        self.met: list[Value] = []

    def __missing__(self, value: Value) -> int:
        self[value] = len(self.met)
        self.met.append(value)
        return self[value]

    def numbers(self, values: Iterable[Value]) -> Array:
        return np.fromiter(map(self.__getitem__, values), np.int32)


@dataclass(frozen=True)
class VariantList:
    """Each array has one element for each entry. The fields mean what they do in `Entry`."""

    prefix: str  # of a line's number, in errors
    autosomes: int  # of the input's species, which says what a contig's number means
    contigs: Sequence[str]
    changes: Sequence[Change]
    name: Lines
    line: Array
    has_id: Array
    by_id: Array
    contig: Array  # numbers into `contigs`
    position: Ints
    change: Array  # numbers into `changes`
    build: str | None = None  # as the list names it
    # Of a table of results:
    columns: str = ""  # which were read as what
    left_out: tuple[tuple[str, int], ...] = ()  # how many rows, for each cause
    published: Published | None = None

    def __len__(self) -> int:
        return len(self.line)

    @property
    def origin(self) -> str:
        return self.prefix.rpartition(",")[0]

    @property
    def holds_results(self) -> bool:
        return bool(self.columns)

    @property
    def left_out_text(self) -> str:
        causes = ", ".join(f"{count:,} for {cause}" for cause, count in self.left_out)
        return f"rows left out: {causes}"

    @cached_property
    def fingerprint(self) -> str:
        """A hash that is equal for two spellings of a list. Ledgers know it by that.

        It is of a JSON array with an element for each entry: its name if it has nothing else, and
        otherwise [name, contig, position, REF, sorted ALTs], where a name that spells a site is
        null. The order of the alleles follows, where it bears on what is counted.
        """
        contigs = [
            quoted(stored_key(name, self.autosomes)) if name else "" for name in self.contigs
        ]
        changes = [_as_json(change) for change in self.changes]
        total, is_site, bare = hashlib.sha256(b"["), SITE.fullmatch, _as_json(Change(None, ()))
        for start in range(0, len(self), _BATCH):
            some = np.arange(start, min(start + _BATCH, len(self)))
            rows = zip(
                self.name[some].tolist(),
                map(contigs.__getitem__, self.contig[some].tolist()),
                self.position[some].tolist(),
                map(changes.__getitem__, self.change[some].tolist()),
                strict=True,
            )
            texts = [
                f"[{'null' if ':' in name and is_site(name) else quoted(name)}, {key}, {at}, {rest}"
                if key
                else quoted(name)
                if rest == bare
                else f"[{quoted(name)}, null, 0, {rest}"
                for name, key, at, rest in rows
            ]
            total.update((", " * bool(start) + ", ".join(texts)).encode())
        total.update(b"]")
        return total.hexdigest()

    def require_build(self, build: str | None) -> None:
        """Refuse positions on another build than the input's. IDs are the same on all."""
        differs = build and self.build and build.lower() != self.build.lower()
        if differs and (self.contig != UNPLACED).any():
            by_id = ", or match by ID with --variant-columns pos=none" * bool(self.has_id.all())
            raise DpdaskError(
                f"{self.origin}: its positions are on {self.build}, but --build is {build}; "
                f"give a list on {build}{by_id}"
            )

    def keeping(self, kept: Array) -> "VariantList":
        """Only the entries that a mask picks."""
        if kept.all():
            return self
        names = []
        for start in range(0, len(self), _BATCH):
            some = np.arange(start, min(start + _BATCH, len(self)))
            names.append(_as_lines(compress(self.name[some].tolist(), kept[some].tolist())))
        numbers = np.where(kept, np.cumsum(kept) - 1, -1)
        return replace(
            self,
            name=Lines(b"".join(names)),
            published=self.published and self.published.renumbered(numbers),
            **{name: getattr(self, name)[kept] for name in _ARRAYS},
        )

    def names(self, entries: Ints) -> Array:
        distinct, repeats = np.unique(entries, return_inverse=True)
        return self.name[distinct][repeats]

    def name_hashes(self, entries: Ints) -> Ints:
        """Of these sorted entries. Only within one process do equal names have equal hashes."""
        hashes = np.empty(len(entries), np.int64)
        for start in range(0, len(entries), _BATCH):
            hashes[start : start + _BATCH] = hashes_of(self.name[entries[start : start + _BATCH]])
        return hashes

    def places(self, entries: Ints) -> Places:
        """With only the contigs that these entries have, sorted by name."""
        contig = self.contig[entries]
        used = sorted(np.flatnonzero(np.bincount(contig)).tolist(), key=self.contigs.__getitem__)
        numbers = np.zeros(len(self.contigs), np.int64)
        numbers[used] = np.arange(len(used))
        return Places([self.contigs[at] for at in used], numbers[contig], self.position[entries])

    def error(self, entry: int, cause: str) -> DpdaskError:
        (name,) = self.name[np.array([entry])]
        return DpdaskError(f"{self.prefix} {self.line[entry]}: {name!r} {cause}")


def hashes_of(names: Iterable[str]) -> Ints:
    return np.fromiter(map(hash, names), np.int64)


class ListBuilder:
    """Gathers a list's columns, a block at a time."""

    def __init__(self) -> None:
        self._names: list[bytes] = []
        self._arrays: list[list[Array]] = [[] for _ in _ARRAYS]
        self._contigs: Numbering[str | None] = Numbering()
        self._contigs.numbers([None])  # so that it is UNPLACED
        self._alleles: Numbering[tuple[str | None, str | None, Order]] = Numbering()

    def add(self, columns: EntryColumns) -> None:
        self._names.append(_as_lines(columns.name))
        fields: list[Array] = [
            columns.line.astype(np.uint32),
            columns.has_id,
            columns.by_id,
            self._contigs.numbers(columns.contig),
            columns.position,
            self._alleles.numbers(zip(columns.ref, columns.alts, columns.order, strict=True)),
        ]
        for pieces, piece in zip(self._arrays, fields, strict=True):
            pieces.append(piece)

    def finished(self, prefix: str, autosomes: int) -> VariantList:
        names = Lines(b"".join(self._names))
        self._names.clear()
        arrays = [np.concatenate(self._arrays.pop(0) or [np.empty(0, int)]) for _ in _ARRAYS]
        contigs = [name or "" for name in self._contigs.met]
        changes = [
            Change(ref, tuple(alts.split(",")) if alts else (), order)
            for ref, alts, order in self._alleles.met
        ]
        named: dict[str, Any] = dict(zip(_ARRAYS, arrays, strict=True))
        return VariantList(prefix, autosomes, contigs, changes, names, **named)


def _as_lines(names: Iterable[str]) -> bytes:
    return "\n".join([*names, ""]).encode(errors="replace")


def _as_json(change: Change) -> str:
    """The end of an entry's array. Two bases count alike whether or not their order is stated."""
    matters = change.order == Order.REF_COUNTS or change.is_either_indel or change.is_lone
    return json.dumps([change.ref, sorted(change.alts), *[int(change.order)] * matters])[1:]
