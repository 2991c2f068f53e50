"""Files of sets: regenie's set list with its annotations, and SAIGE's group file."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError, suggestion, warn
from dpdask.exact import Array, Ints
from dpdask.io.data.places import Places
from dpdask.io.selection.lines import text_blocks
from dpdask.io.selection.variants.blocks import entry_columns
from dpdask.io.selection.variants.entries import SITE, in_full
from dpdask.io.selection.variants.table import ListBuilder, Numbering, VariantList
from dpdask.support.declared import PathLike

PLACE_STEP = 100_000  # bp. A group file's sets are placed no more closely than this.
_OLD_SITE = re.compile(r"(\w+:[0-9]+)_([ACGTN]+)/([ACGTN]+)")  # as SAIGE wrote it before 1.0
_NAMES_A_BLOCK = 1 << 16
_SHOWN_LABELS = 8

Row = tuple[int, list[str]]  # a line's number, and its fields


class SetFile(NamedTuple):
    """Some sets, and their members that have the mask's annotations."""

    names: list[str]
    places: Places | None
    placed_by_members: bool
    variants: VariantList  # with an entry for each variant, in however many sets
    entries: Ints  # of the memberships
    sets: Ints  # of the same
    fingerprint: str


class _Set(NamedTuple):
    line: int
    name: str
    place: tuple[str, int] | None
    members: list[str]


@dataclass
class _Mask:
    wanted: Collection[str]
    seen: set[str] = field(default_factory=set)

    def require_labels(self, path: PathLike) -> None:
        for label in sorted(set(self.wanted) - self.seen):
            shown = sorted(self.seen)[:_SHOWN_LABELS] + ["…"] * (len(self.seen) > _SHOWN_LABELS)
            hint = suggestion(label, self.seen) or f"; it has {', '.join(shown) or 'none'}"
            raise DpdaskError(f"{path}: no variant has the annotation {label!r} of --mask{hint}")


def read_sets(
    path: PathLike, annotations: PathLike | None, labels: Collection[str], autosomes: int
) -> SetFile:
    """With `labels`, only variants that have one of them are members."""
    rows, mask = _rows(path), _Mask(labels)
    if (first := next(rows, None)) is None:
        raise DpdaskError(f"{path}: is empty")
    rows, second = chain([first], rows), "".join(first[1][1:2])
    is_saige = second in ("var", "anno") or bool(_OLD_SITE.fullmatch(second))
    if is_saige and annotations is not None:
        raise DpdaskError(f"{path}: a group file has its own annotations, so drop --annotations")
    if not is_saige and labels and annotations is None:
        raise DpdaskError(f"{path}: a set list has no annotations, so --mask needs --annotations")
    sets = _groups(path, rows, mask) if is_saige else _listed(path, rows)
    if annotations is not None:
        sets = _annotated(sets, annotations, mask)
    found = _gathered(path, sets, autosomes)
    mask.require_labels(annotations or path)
    if not len(found.entries):
        raise DpdaskError(
            f"{path}: no set has a variant{' with such an annotation' * bool(labels)}"
        )
    return found._replace(placed_by_members=is_saige)


def _rows(path: PathLike) -> Iterator[Row]:
    lines = chain.from_iterable(block.split("\n")[:-1] for block in text_blocks(path))
    for number, fields in enumerate(map(str.split, lines), 1):
        if fields and fields[0][0] != "#":
            yield number, fields


def _listed(path: PathLike, rows: Iterable[Row]) -> Iterator[_Set]:
    for line, (name, *rest) in rows:
        if len(rest) < 2 or not re.fullmatch("[0-9]{1,12}", position := in_full(rest[1])):
            raise DpdaskError(
                f"{path}, line {line}: a row of a set list is a name, a chromosome, a position and "
                "the variants with commas between; a group file's is a name, var and the variants"
            )
        members = [each for each in ",".join(rest[2:]).split(",") if each]
        yield _Set(line, name, (rest[0], int(position)), members)


def _annotated(sets: Iterable[_Set], path: PathLike, mask: _Mask) -> Iterator[_Set]:
    """A row is a variant, a set, perhaps a domain, and an annotation."""
    kept, wanted = defaultdict[str, list[str]](list), set(mask.wanted)
    for line, fields in _rows(path):
        if len(fields) not in (3, 4):
            raise DpdaskError(f"{path}, line {line}: a row is a variant, a set and an annotation")
        mask.seen.add(fields[-1])
        kept[fields[1]] += fields[:1] * (fields[-1] in wanted)
    lacking = []
    for each in sets:
        if wanted and each.members and each.name not in kept:
            lacking.append(each.name)
        held = set(kept.pop(each.name, ()))
        yield each._replace(members=[m for m in each.members if m in held]) if wanted else each
    if lacking:
        warn(
            f"{path}: has no row for {len(lacking):,} of the sets, such as {lacking[0]!r}, "
            "so --mask leaves them empty"
        )


def _groups(path: PathLike, rows: Iterable[Row], mask: _Mask) -> Iterator[_Set]:
    """A set's line of variants is followed by one of their annotations, and perhaps of weights."""
    groups: list[_Set] = []
    labelled, has_weights = set[int](), False
    for line, (name, *rest) in rows:
        kind, values = "".join(rest[:1]), rest[1:]
        if _OLD_SITE.fullmatch(kind):
            kind, values = "var", rest
        if kind == "var":
            if listed := next((v for v in values if "," in v and not SITE.fullmatch(v)), None):
                raise DpdaskError(
                    f"{path}, line {line}: {listed[:40]!r} is not one variant; a group file has "
                    "spaces between them"
                )
            members = [_OLD_SITE.sub(r"\1:\2:\3", each) if "/" in each else each for each in values]
            groups.append(_Set(line, name, _place_of(members), members))
            count = len(members)
        elif kind not in ("anno", "weight"):
            raise DpdaskError(f"{path}, line {line}: var, anno or weight must follow a set's name")
        elif not groups or name != groups[-1].name or len(values) != count:
            raise DpdaskError(
                f"{path}, line {line}: must follow the var line of {name!r}, with a value for "
                "each of its variants"
            )
        elif kind == "weight":
            has_weights = True
        elif len(groups) in labelled:
            raise DpdaskError(f"{path}, line {line}: {name!r} has its annotations already")
        else:
            labelled.add(len(groups))
            mask.seen.update(values)
            if mask.wanted:
                pairs = zip(groups[-1].members, values, strict=True)
                groups[-1].members[:] = [each for each, label in pairs if label in mask.wanted]
    if has_weights:
        warn(f"{path}: its weights are not used, as a set counts each allele once")
    for number, each in enumerate(groups, 1):
        yield each._replace(members=[]) if mask.wanted and number not in labelled else each


def _place_of(members: list[str]) -> tuple[str, int] | None:
    site = next(filter(None, map(SITE.fullmatch, members)), None)
    return site and (site[1], max(1, int(site[2]) // PLACE_STEP * PLACE_STEP))


def _gathered(path: PathLike, sets: Iterable[_Set], autosomes: int) -> SetFile:
    lines: dict[str, int] = {}
    numbers, total, places, members = Numbering[str](), hashlib.sha256(), [], []
    for line, name, place, names in sets:
        if (earlier := lines.setdefault(name, line)) != line:
            raise DpdaskError(f"{path}, line {line}: the set {name!r} is on line {earlier} too")
        total.update(json.dumps([name, place, " ".join(sorted(set(names)))]).encode())
        members.append(numbers.numbers(dict.fromkeys(names)))
        places.append(place)
    owners = np.repeat(np.arange(len(members)), list(map(len, members)))
    member = np.concatenate(members)
    first_lines = np.zeros(len(numbers), np.uint32)
    first_lines[member[::-1]] = np.array(list(lines.values()))[owners[::-1]]
    variants, entry = _as_list(path, numbers.met, first_lines, autosomes)
    known = entry[member] >= 0
    return SetFile(
        list(lines),
        _places(places),
        False,
        variants,
        entry[member][known],
        owners[known],
        total.hexdigest(),
    )


def _as_list(
    path: PathLike, names: list[str], lines: Array, autosomes: int
) -> tuple[VariantList, Ints]:
    """The names as entries, and each one's entry, or −1 if it can be no variant's name."""
    builder, starts = ListBuilder(), range(0, len(names), _NAMES_A_BLOCK)
    blocks = ("\n".join(names[at : at + _NAMES_A_BLOCK]) + "\n" for at in starts)
    for entries in entry_columns(blocks, f"{path}, variant"):
        builder.add(entries)
    variants, entry = builder.finished(f"{path}, line", autosomes), np.full(len(names), -1)
    entry[variants.line - 1] = np.arange(len(variants))
    return replace(variants, line=lines[variants.line - 1]), entry


def _places(places: list[tuple[str, int] | None]) -> Places | None:
    known = [each for each in places if each]
    if len(known) < len(places):
        return None
    contigs = Numbering[str]()
    contig = contigs.numbers(name for name, _ in known).astype(np.int64)
    return Places(contigs.met, contig, np.array([position for _, position in known]))
