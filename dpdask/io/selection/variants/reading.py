"""Any variant list: plain entries, a table of results, or one of our own releases."""

import csv
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, compress, zip_longest
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array
from dpdask.io.selection.lines import NameList, is_blank, lines_of, place_prefix, text_blocks
from dpdask.io.selection.variants.blocks import entry_columns
from dpdask.io.selection.variants.builds import build_in, build_name, metadata_beside, stated_value
from dpdask.io.selection.variants.entries import is_plain_heading
from dpdask.io.selection.variants.heading import Heading, is_heading, known_names, read_heading
from dpdask.io.selection.variants.published import Published
from dpdask.io.selection.variants.repeats import repeats
from dpdask.io.selection.variants.results import ResultReader, Rows, Unusable
from dpdask.io.selection.variants.table import UNPLACED, ListBuilder, Numbering, VariantList
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

_FINDING_FIELDS = ("variant", "chrom", "pos", "effect_allele", "other_allele", "beta", "trait")
_COMMENT = re.compile(r"\s*#(?!NA\b)")  # a row of GWAS-SSF may begin with #NA
_ROWS_SEEN = 20  # to judge a heading by
_Split = Callable[[str], list[str]]


def read_variant_list(
    source: NameList,
    columns: Mapping[str, str] | None = None,
    *,
    option: str = "variants",
    autosomes: int = HUMAN_AUTOSOMES,
) -> VariantList:
    """`columns` names those of some roles. `option` is for errors, and says what the list is for.

    A list to exclude needs no effect allele, and may repeat itself.
    """
    prefix, excludes = place_prefix(option, source), option == "exclude"
    blocks, head = text_blocks(source), _Head(columns or {})
    blocks = chain(head.read(blocks), blocks)
    if head.rows and head.rows[0].lstrip().startswith("{"):
        variants = _from_release(
            prefix.rpartition(",")[0], "".join(blocks), head.named, autosomes, excludes
        )
    elif table := head.table(prefix):
        header = "\n".join([*head.comments, metadata_beside(source)])
        names = [table.heading.names[at] for at in table.heading.roles.get("pos", ())]
        reader = ResultReader(
            prefix,
            table.heading,
            autosomes,
            0 if stated_value(header, "coordinate_system") == "0-based" else 1,
            stated_value(header, "weight_type"),
        )
        build = build_in(header, harmonised=names == ["HM_POS"])
        variants = replace(_from_rows(reader, table.rows(reader, blocks), excludes), build=build)
    else:
        builder = ListBuilder()
        for entries in entry_columns(blocks, prefix):
            builder.add(entries)
        build = build_in("\n".join(head.comments), harmonised=False)
        variants = replace(builder.finished(prefix, autosomes), build=build)
        for entry, _ in () if excludes else repeats(variants):
            raise variants.error(entry, "is listed twice")
    if not len(variants):
        place = lines_of(option, source)[-1].place
        cause = f" that can be used; {variants.left_out_text}" if variants.left_out else ""
        raise DpdaskError(f"{place}: the list holds no variants{cause}")
    if variants.left_out:
        warn(f"{variants.origin}: {variants.left_out_text}")
    return variants


@dataclass(frozen=True)
class _Table:
    heading: Heading
    split: _Split
    first_line: int  # of the rows

    def rows(self, reader: ResultReader, blocks: Iterable[str]) -> Iterator[Rows]:
        width = max(chain(*self.heading.roles.values())) + 1
        start, heading = 1, list(self.heading.cells)
        for block in blocks:
            texts = block.split("\n")[:-1]
            lines = start + np.arange(len(texts))
            start += len(texts)
            cells = list(map(self.split, texts))
            kept = lines >= self.first_line
            for at in [at for at, row in enumerate(cells) if len(row) < width or _is_odd(row[0])]:
                if not kept[at] or is_blank(texts[at]) or _COMMENT.match(texts[at]):
                    kept[at] = False
                elif len(cells[at]) < width and self.split is _on_spaces:
                    raise DpdaskError(
                        f"{reader.prefix} {lines[at]}: the row does not fit the heading "
                        + " ".join(heading[:5])
                    )
                else:  # an editor may trim the empty cells at a row's end
                    cells[at] += [""] * (width - len(cells[at]))
            kept &= np.array([row != heading for row in cells], bool)  # files were joined
            if kept.any():
                columns = zip_longest(*compress(cells, kept.tolist()), fillvalue="")
                yield reader.rows(lines[kept], list(columns))


@dataclass
class _Head:
    """The start of a list, which says what kind it is."""

    named: Mapping[str, str]
    comments: list[str] = field(default_factory=list)  # with the blank lines, before the first row
    rows: list[str] = field(default_factory=list)  # of which the first may be a heading

    def read(self, blocks: Iterator[str]) -> list[str]:
        """Take as many blocks as it needs, and return them."""
        taken = []
        for block in blocks:
            taken.append(block)
            for line in (each[1] for each in re.finditer("(.*)\n", block)):
                if not is_blank(line) and not _COMMENT.match(line):
                    self.rows.append(line)
                elif not self.rows:
                    self.comments.append(line)
                if len(self.rows) > _ROWS_SEEN:
                    return taken
        return taken

    def table(self, prefix: str) -> _Table | None:
        """None for a plain list."""
        if not self.rows:
            return None
        line, (text, *rows) = len(self.comments) + 1, self.rows
        if not is_heading(cells := _splitter(text)(text), self.named):
            line, text, rows = line - 1, "".join(self.comments[-1:]).lstrip("# "), self.rows
            cells, first = _splitter(text)(text), _splitter(rows[0])(rows[0])
            if len(cells) != len(first) or not is_heading(cells, self.named):
                if not self.named:
                    return None
                text, cells = rows[0], [str(number + 1) for number in range(len(first))]
        split = _splitter(text)
        seen = list(map(split, rows))
        if seen and all(
            len(row) == len(cells) + 1 and row[0].isdigit() and row[-1] for row in seen
        ):
            cells, text = ["", *cells], ""  # R writes no name over its rows' numbers
        place = f"{prefix} {max(line, 1)}"
        heading = (
            read_heading(place, cells, seen, self.named) if len(cells) > 1 or self.named else None
        )
        if not heading or (not self.named and is_plain_heading(text, heading.roles)):
            return None
        return _Table(heading, split, line + 1)


def _is_odd(cell: str) -> bool:
    return not cell or cell[0] == "#"


def _splitter(text: str) -> _Split:
    if "\t" in text.strip():
        return _on_tabs
    splitters: list[_Split] = [partial(_on_mark, ","), partial(_on_mark, ";"), _on_spaces]
    return max(splitters, key=lambda split: (known_names(cells := split(text)), len(cells)))


def _on_mark(mark: str, line: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=mark)) if '"' in line else line.split(mark)
    return list(map(str.strip, cells))


def _on_tabs(line: str) -> list[str]:
    cells = line.split("\t")
    if len(cells) == 1:
        return _on_spaces(line)
    return list(map(_unquoted, cells)) if " " in line or '"' in line or "'" in line else cells


def _on_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _unquoted(cell: str) -> str:
    """Our own tables put ' before text that a spreadsheet would take for a formula."""
    cell = cell.strip().strip('"')
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def _from_release(
    origin: str, text: str, named: Mapping[str, str], autosomes: int, excludes: bool
) -> VariantList:
    try:
        release = json.loads(text)
        variants = [each for finding in release["findings"] for each in _variants_of(finding)]
        build = release["options"].get("build")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DpdaskError(
            f"{origin}: is no release of associate, lookup or discover, so it lists no variants"
        ) from None
    if not variants:
        raise DpdaskError(f"{origin}: the release has no findings, so the list is empty")
    cells = [
        ["" if each.get(name) is None else str(each[name]).replace("\n", " ") for each in variants]
        for name in _FINDING_FIELDS
    ]
    reader = ResultReader(
        f"{origin}, variant", read_heading(origin, _FINDING_FIELDS, [], named), autosomes
    )
    found = _from_rows(reader, [reader.rows(np.arange(len(variants)) + 1, cells)], excludes)
    return replace(found, build=build and build_name(str(build)))


def _variants_of(finding: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    if "variant" in finding:
        return [finding]
    return [
        {"variant": finding[x], "chrom": finding.get(f"chrom_{x}"), "pos": finding.get(f"pos_{x}")}
        for x in "ab"
    ]


def _from_rows(reader: ResultReader, batches: Iterable[Rows], excludes: bool) -> VariantList:
    """Leave out the rows that cannot be used, but keep the effects of those that repeat another."""
    builder, traits = ListBuilder(), Numbering[str]()
    pieces: list[Sequence[Array]] = [(np.empty(0, np.int8), np.empty(0), np.empty(0, np.int32))]
    for rows in batches:
        builder.add(rows.entries)
        pieces.append((rows.unusable, rows.beta, traits.numbers(rows.trait)))
    unusable, beta, trait = map(np.concatenate, zip(*pieces, strict=True))
    del pieces
    variants = replace(
        builder.finished(reader.prefix, reader.autosomes), columns=str(reader.heading)
    )
    if "pos" in reader.heading.roles and (placed := variants.contig != UNPLACED).any():
        # One such entry would cost all the others their public positions.
        unusable[~placed & (unusable == Unusable.NO)] = Unusable.NO_POSITION
    if excludes:
        unusable[unusable > Unusable.NO_VARIANT] = Unusable.NO
    left_out = Counter({Unusable(at): n for at, n in enumerate(np.bincount(unusable)) if at and n})
    usable = unusable == Unusable.NO
    variants = variants.keeping(usable)
    entry, beta = np.arange(len(variants), dtype=np.int32), beta[usable]
    for repeat, first in () if excludes else repeats(variants):
        ours, theirs = (variants.changes[variants.change[at]].named for at in (repeat, first))
        if set(ours[1:]) != set(theirs[1:]):
            beta[repeat] *= -1 if ours == theirs[::-1] else np.nan
        entry[repeat] = first
        left_out[Unusable.REPEAT] += 1
    is_first = entry == np.arange(len(entry))
    published = None if np.isnan(beta).all() else Published(traits.met, entry, trait[usable], beta)
    causes = tuple((str(cause), int(count)) for cause, count in sorted(left_out.items()))
    return replace(variants, published=published, left_out=causes).keeping(is_first)
