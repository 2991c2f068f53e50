"""The variants and people of a PLINK set: .bim or .pvar, and .fam or .psam."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.autosomes import autosomes_in_header
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.region import MAX_POSITION
from dpdask.io.plink.fields import FieldLines
from dpdask.io.reading.line_blocks import blocks_of
from dpdask.io.reading.site_text import Lines, SiteBlock, decode_lines, sites_of
from dpdask.io.shards.people import People
from dpdask.support.compiled import compiled_in_place

MAX_ALLELES = 255  # PLINK 2's own limit
_PVAR_COLUMNS = (b"#CHROM", b"POS", b"ID", b"REF", b"ALT")
# Where those lie in a .bim, by its width. Its allele 1 comes first, and counts as ALT.
_BIM_COLUMNS = {5: (0, 2, 1, 4, 3), 6: (0, 3, 1, 5, 4)}
_ODD = np.iinfo(np.int64).min


class Variants(NamedTuple):
    sites: Sites
    allele_counts: Ints
    has_heading: bool  # which says that its alleles are REF and ALT
    autosomes: int | None  # as ##chrSet declares


def read_variants(path: str) -> Variants:
    table = FieldLines(path, blocks_of(path))
    has_heading = table.heading[:1] == [b"#CHROM"]
    if has_heading:
        width, wanted = len(table.heading), _find(table, _PVAR_COLUMNS)
    else:
        width = 5 if len(table.first_row) == 5 else 6
        wanted = list(_BIM_COLUMNS[width])
    blocks, counts = [], []
    for (contigs, positions, ids, ref, alt), lines in table.columns(width, wanted, more=width > 5):
        if (alleles := Lines(alt).allele_counts()).max() > MAX_ALLELES:
            line = lines[alleles.argmax()]
            raise DpdaskError(f"{path}, line {line}: has over {MAX_ALLELES} alleles")
        counts.append(alleles.astype(np.uint8))
        blocks.append(SiteBlock.of(contigs, _positions(path, positions, lines), ids, ref, alt))
    if not blocks:
        raise DpdaskError(f"{path}: holds no variants")
    alleles = np.concatenate(counts)
    autosomes = autosomes_in_header(path, table.comments)
    return Variants(sites_of(blocks, int(alleles.max())), alleles, has_heading, autosomes)


def read_people(path: str) -> People:
    try:
        return _people(b"".join(blocks_of(path)))
    except DpdaskError as error:
        raise DpdaskError(f"{path}{str(error).removeprefix(path)}") from None


@lru_cache(1)  # the shards of a cohort mostly repeat one file
def _people(text: bytes) -> People:
    table = FieldLines("", [text])
    if table.first_row[:2] == [b"FID", b"IID"]:
        table = FieldLines("", [text.replace(b"FID", b"#FID", 1)])
    if table.heading[:1] in ([b"#FID"], [b"#IID"]):
        width = len(table.heading)
        wanted = [0] if table.heading[0] == b"#IID" else _find(table, (b"#FID", b"IID"))
    else:
        width, wanted = 5 if len(table.first_row) == 5 else 6, [0, 1]
    blocks = [block.values for block in table.columns(width, wanted, more=True)]
    if not blocks:
        raise DpdaskError(": holds no people")
    *fids, iids = (decode_lines(b"".join(column)) for column in zip(*blocks, strict=True))
    return People.of_families(fids[0] if fids else ["0"] * len(iids), iids)


def _find(table: FieldLines, names: Sequence[bytes]) -> list[int]:
    for name in names:
        if name not in table.heading:
            raise DpdaskError(f"{table.path}: its heading has no column {name.decode()}")
    return [table.heading.index(name) for name in names]


def _positions(path: str, text: bytes, lines: Ints) -> Ints:
    position = np.empty(len(lines), np.int64)
    _read_digits(np.frombuffer(text, np.uint8), position)
    if len(odd := np.flatnonzero(position == _ODD)):
        for row, word in zip(odd.tolist(), Lines(text)[odd], strict=True):
            try:
                number = float(word)  # R writes 100000 as 1e+05
            except ValueError:
                number = np.nan
            if not (number.is_integer() and abs(number) <= MAX_POSITION):
                raise DpdaskError(f"{path}, line {lines[row]}: {word[:40]!r} is not a position")
            position[row] = number
    return position


@compiled_in_place
def _read_digits(text: Array, numbers: Ints) -> None:
    at = 0
    for row in range(len(numbers)):
        start, number, plain = at, 0, True
        while text[at] != 10:
            plain &= 48 <= text[at] <= 57
            number, at = 10 * number + (text[at] - 48), at + 1
        numbers[row] = number if plain and 0 < at - start <= 12 else _ODD
        at += 1
