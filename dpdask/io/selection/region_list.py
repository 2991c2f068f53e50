"""Regions as users give them: one by one, with commas between them, or in a BED file."""

import re
from collections.abc import Iterator, Sequence

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.region import MAX_POSITION, Region, Regions
from dpdask.io.selection.lines import lines_of
from dpdask.support import files

# These mean a region even where a file has the same name.
_PLAINLY_A_REGION = re.compile(r"(chr)?([0-9]+|0?[XYZW]|XY|MT?)|[^/]*:[0-9,_\s–-]+", re.I)
_PLAINLY_A_FILE = re.compile(r"[/\\]|\.(bed|txt|tsv|csv|list|gz)$", re.I)
_BED_NAME = re.compile(r"\.bed[0-9]*(\.b?gz)?$", re.I)
_NO_RANGE = re.compile(r"#|(track|browser)\b(?!\s+[0-9]+\s+[0-9])")


def read_regions(given: Sequence[str]) -> Regions:
    return Regions(
        region
        for text in given
        for region in (_in_file(text) if _is_file(text) else map(Region.parse, _items(text)))
    )


def _is_file(text: str) -> bool:
    if not text.strip() or _PLAINLY_A_REGION.fullmatch(text):
        return False
    if _PLAINLY_A_FILE.search(text):
        return True
    if "," in text or ":" in text:
        return False
    return files.exists(url := files.as_url(text)) and not files.is_folder(url)


def _items(text: str) -> list[str]:
    """A comma ends a region, unless it stands within a position."""
    items: list[str] = []
    pieces = [piece for piece in text.split(",") if piece.strip()]
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=False):
        within = items and re.search(r":[^:]*[0-9]$", items[-1])
        digits = re.fullmatch(r"[0-9][0-9_]*\s*([-–][\s0-9_]*)?", piece)
        # In 22:1-900,21 it is a chromosome, but not in 22:1-9,21,000, as India groups digits.
        chromosome = re.fullmatch(r"[1-9][0-9]?\s*", piece) and not re.match(
            r"[0-9]{3}(?![0-9]*:)", following
        )
        if within and digits and not chromosome:
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return items or [text]


def _in_file(path: str) -> Iterator[Region]:
    lines = [line for line in lines_of("region", path) if not _NO_RANGE.match(line.text)]
    if lines and re.match(r"\W*(chr|chrom|chromosome|seqnames)\W+[a-z]", lines[0].text, re.I):
        del lines[0]
    if not lines:
        raise DpdaskError(f"{path}: holds no regions")
    if not _BED_NAME.search(path) and any(len(line.text.split()) > 2 for line in lines):
        warn(f"{path}: is read as BED, so a range begins one position after its start")
    for place, text in lines:
        try:
            yield from _on_line(text)
        except DpdaskError as error:
            raise DpdaskError(f"{place}: {error}") from None


def _on_line(text: str) -> list[Region]:
    fields = [field.strip('"') for field in text.split()]
    if len(fields) == 1 and (":" in text or not re.search("[,;][0-9]{3}", text)):
        return list(map(Region.parse, _items(fields[0])))
    if len(fields) < 3 or not all(re.fullmatch("[0-9]{1,18}", field) for field in fields[1:3]):
        raise DpdaskError(
            f"{text[:40]!r} is not a BED range, CHROM START END with tabs or spaces between them; "
            "for single sites, use --variants"
        )
    start, end = (min(int(field), MAX_POSITION - 1) for field in fields[1:3])
    if end < start:
        raise DpdaskError("the range ends before it starts")
    if end == start:
        raise DpdaskError("the range is empty: BED counts from 0 and leaves out the end")
    return [Region(fields[0], start + 1, end)]
