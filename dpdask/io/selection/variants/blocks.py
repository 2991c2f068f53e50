"""Many lines of a variant list at once.

One regular expression takes the plain lines of a block apart. Every other line goes to
`EntryReader`, which defines what a line means.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.selection.lines import is_blank
from dpdask.io.selection.variants.entries import EntryReader, Order

_WORD = r"[\w.:<>*+/|-]+"
_FIELDS = {
    "CHROM": r"(?P<contig>(?:chr)?[0-9XYM][\w.]*)",
    "POS": r"(?P<position>[1-9][0-9]{0,11})",
    "ID": rf"(?!-?[0-9]+\s|[0-9.]+e\+)(?P<name>{_WORD})",
    "REF": r"(?P<ref>[ACGTN]+)",
    "ALT": r"(?P<alts>[ACGTN]+(?:,[ACGTN]+)*)",
}
_SITE = "{CHROM}:{POS}(?::{REF}:{ALT})?".format_map(_FIELDS)
_ONE_WORD = rf"(?P<word>{_SITE}|(?![^:\n]+:[0-9]+[:\n]){_WORD})"
_WITHOUT_HEADING = (
    ("CHROM", "ID", "CM", "POS", "ALT", "REF"),
    ("CHROM", "POS", "ID", "REF", "ALT"),
    ("CHROM", "POS", "REF", "ALT"),
    ("CHROM", "POS", "REF,ALT"),
    ("CHROM", "POS"),
)
_BETWEEN = r"[ \t]+"


class EntryColumns(NamedTuple):
    """The fields of some `Entry`s, with the ALT alleles joined by commas."""

    line: Ints
    name: list[str]
    has_id: Array
    contig: list[str | None]
    position: Ints
    ref: list[str | None]
    alts: list[str | None]
    order: list[Order]
    by_id: Array


def entry_columns(blocks: Iterable[str], prefix: str) -> Iterator[EntryColumns]:
    """The entries in these `text_blocks`. `prefix` stands before a line's number in errors."""
    reader, line = EntryReader(), 1
    for block in blocks:
        start = 0
        while start < len(block) and not reader.has_entries:  # so far, a line may be a heading
            stop = block.index("\n", start) + 1
            yield _columns(reader, _pattern(None), block[start:stop], line, prefix)
            start, line = stop, line + 1
        if text := block[start:]:
            # A further heading changes the meaning of the lines after it.
            layout = None if "#" in text else _layout_of(reader.header, text)
            yield _columns(reader, _pattern(layout), text, line, prefix)
            line += text.count("\n")


def _layout_of(header: tuple[str, ...], text: str) -> str | None:
    """The form of the block's plain lines, judged by its first few."""
    if header:
        return _under_heading(header)
    layouts = (_ONE_WORD, *map(_in_columns, _WITHOUT_HEADING))
    return max(layouts, key=lambda each: len(re.findall(f"(?am)^{each}$", text[:2000])))


def _under_heading(header: tuple[str, ...]) -> str | None:
    known = [name for name in header if name in _FIELDS]
    if len(set(known)) < len(known) or ("REF" in known) != ("ALT" in known):
        return None
    return _in_columns(header[: header.index(known[-1]) + 1]) + rf"(?:{_BETWEEN}.*)?"


def _in_columns(names: Sequence[str]) -> str:
    fields = _FIELDS | {"REF,ALT": "{REF},{ALT}".format_map(_FIELDS)}
    return _BETWEEN.join(fields.get(name, r"[!-~]+") for name in names)


@cache
def _pattern(layout: str | None) -> re.Pattern[str]:
    """It matches every line: as the layout's groups, or else as the group `odd`."""
    return re.compile(rf"(?:{layout or '(?!)'}|(?P<odd>.*))\n", re.ASCII)


def _columns(
    reader: EntryReader, pattern: re.Pattern[str], text: str, first_line: int, prefix: str
) -> EntryColumns:
    found, step = pattern.split(text), pattern.groups + 1
    count = len(found) // step

    def group(name: str) -> list[Any]:
        at = pattern.groupindex.get(name)
        return found[at::step] if at else [None] * count

    contig, position, ref, alts = map(group, ("contig", "position", "ref", "alts"))
    by_id = np.full(count, is_word := "word" in pattern.groupindex)
    if is_word:
        name, has_id = group("word"), by_id.copy()
    else:
        name = group("name")
        has_id = np.array([each not in (None, ".") for each in name], bool)
        for at in np.flatnonzero(~has_id).tolist():
            alleles = f":{ref[at]}:{alts[at]}" if ref[at] else ""
            name[at] = f"{contig[at]}:{position[at]}{alleles}"

    kept = np.ones(count, bool)
    for at, odd in [each for each in enumerate(group("odd")) if each[1] is not None]:
        entry = None if is_blank(odd) else reader.entry(f"{prefix} {first_line + at}", odd.strip())
        if entry is None:
            kept[at] = False
        else:
            name[at], has_id[at], contig[at], position[at], ref[at], _, by_id[at] = entry
            alts[at] = ",".join(entry.alts) if entry.ref else None
    if not kept.all():
        flags = kept.tolist()
        name, contig, position, ref, alts = (
            list(compress(each, flags)) for each in (name, contig, position, ref, alts)
        )
    positions = np.array([int(each or 0) for each in position], np.int64)
    lines = first_line + np.flatnonzero(kept)
    order = [Order.STATED] * len(name)
    return EntryColumns(lines, name, has_id[kept], contig, positions, ref, alts, order, by_id[kept])
