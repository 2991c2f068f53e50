"""A whole variant list in a few arrays, so that ten million entries take some hundred megabytes."""

import hashlib
import json
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from json.encoder import encode_basestring_ascii as quoted
from typing import NamedTuple, TypeVar

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.places import Places
from dpdask.io.data.region import contig_key
from dpdask.io.reading.site_text import Lines
from dpdask.io.selection.lines import NameList, lines_of, place_prefix, text_blocks
from dpdask.io.selection.variants.blocks import EntryColumns, entry_columns
from dpdask.io.selection.variants.entries import SITE

Value = TypeVar("Value", bound=Hashable)
UNPLACED = 0  # the contig of an entry that is only an ID
_BATCH = 1 << 16


class Change(NamedTuple):
    """An entry's alleles. An entry without any has no `ref`."""

    ref: str | None
    alts: tuple[str, ...]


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
    fingerprint: str  # an item of `Dataset.lists`, equal for two spellings
    contigs: Sequence[str]
    changes: Sequence[Change]
    name: Lines
    line: Array
    has_id: Array
    by_id: Array
    contig: Array  # numbers into `contigs`
    position: Ints
    change: Array  # numbers into `changes`

    def __len__(self) -> int:
        return len(self.line)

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


def read_variant_list(source: NameList) -> VariantList:
    prefix, builder = place_prefix("variants", source), _Builder()
    for columns in entry_columns(text_blocks(source), prefix):
        if columns.name:
            builder.add(columns)
    if not builder.names:
        raise DpdaskError(f"{lines_of('variants', source)[-1].place}: the list holds no variants")
    variants = builder.finished(prefix)
    _refuse_repeats(variants)
    return variants


class _Builder:
    """Gathers the columns, and hashes the JSON that ledgers know a list by.

    That is an array with an element for each entry: its name if it has no site, and otherwise
    [name, contig, position, REF, sorted ALTs], where a name that spells a site is null.
    """

    def __init__(self) -> None:
        self.names: list[bytes] = []
        self._arrays: list[list[Array]] = [[] for _ in range(6)]
        self._contigs: Numbering[str | None] = Numbering()
        self._contigs.numbers([None])  # so that it is UNPLACED
        self._alleles: Numbering[tuple[str | None, str | None]] = Numbering()
        self._changes: list[Change] = []
        self._contig_json: list[str | None] = []
        self._change_json: list[str] = []
        self._hash = hashlib.sha256()

    def add(self, columns: EntryColumns) -> None:
        contig = self._contigs.numbers(columns.contig)
        change = self._alleles.numbers(zip(columns.ref, columns.alts, strict=True))
        for name in self._contigs.met[len(self._contig_json) :]:
            self._contig_json.append(name and quoted(contig_key(name)))
        for ref, alts in self._alleles.met[len(self._changes) :]:
            self._changes.append(new := Change(ref, tuple(alts.split(",")) if alts else ()))
            self._change_json.append(json.dumps([ref, sorted(new.alts)])[1:])
        self._hash.update(b", " if self.names else b"[")
        self._hash.update(self._json(columns, contig, change).encode())
        self.names.append("\n".join([*columns.name, ""]).encode(errors="replace"))
        line = columns.line.astype(np.uint32)
        fields: list[Array] = [
            line,
            columns.has_id,
            columns.by_id,
            contig,
            columns.position,
            change,
        ]
        for pieces, piece in zip(self._arrays, fields, strict=True):
            pieces.append(piece)

    def _json(self, columns: EntryColumns, contig: Array, change: Array) -> str:
        contigs = map(self._contig_json.__getitem__, contig.tolist())
        changes = map(self._change_json.__getitem__, change.tolist())
        rows = zip(columns.name, contigs, columns.position.tolist(), changes, strict=True)
        is_site = SITE.fullmatch
        return ", ".join(
            [
                f"[{'null' if ':' in name and is_site(name) else quoted(name)}, {key}, {at}, {rest}"
                if key
                else quoted(name)
                for name, key, at, rest in rows
            ]
        )

    def finished(self, prefix: str) -> VariantList:
        self._hash.update(b"]")
        names = Lines(b"".join(self.names))
        self.names.clear()
        arrays = [np.concatenate(self._arrays.pop(0)) for _ in range(len(self._arrays))]
        contigs = [name or "" for name in self._contigs.met]
        fingerprint = f"variants:{self._hash.hexdigest()}"
        return VariantList(prefix, fingerprint, contigs, self._changes, names, *arrays)


def _refuse_repeats(variants: VariantList) -> None:
    """Only entries with equal hashes are compared."""
    contig = Numbering[str]().numbers(map(contig_key, variants.contigs))
    change = Numbering[tuple[str, ...]]().numbers(map(_either_way, variants.changes))
    hashes = contig[variants.contig].astype(np.int64) << 40 ^ variants.position
    hashes ^= (change.astype(np.int64) * 0x2545F4914F6CDD1D)[variants.change]
    unplaced = np.flatnonzero(variants.contig == UNPLACED)
    hashes[unplaced] = variants.name_hashes(unplaced)
    ordered = np.sort(hashes)
    suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    seen: set[object] = set()
    for entry, name in zip(suspects.tolist(), variants.name[suspects], strict=True):
        at = variants.contig[entry]
        site = contig[at], variants.position[entry], change[variants.change[entry]]
        if (identity := name if at == UNPLACED else site) in seen:
            raise variants.error(entry, "is listed twice")
        seen.add(identity)


def _either_way(change: Change) -> tuple[str, ...]:
    """A:G is G:A, but A:AT is an insertion and AT:A a deletion."""
    alleles = [change.ref or "", *sorted(change.alts)]
    swaps = len(alleles) == 2 and len(alleles[0]) == len(alleles[1])
    return tuple(sorted(alleles) if swaps else alleles)
