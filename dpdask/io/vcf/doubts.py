"""What a VCF's records hold that makes their calls doubtful. The custodian is warned of each."""

from enum import Enum

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.reading import uncertain
from dpdask.io.vcf.columns import ranges_of
from dpdask.io.vcf.lines import END, FORMAT, INFO, LINE, START
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, differs_by_sex, is_haploid
from dpdask.support.compiled import compiled_in_place
from dpdask.support.text import decode_name

_TAB, _COLON, _DOT = b"\t:."
_PASS = tuple(b"PASS")


class Doubt(Enum):
    """Each value is a warning, with room for the place where it first applies."""

    FAILED_CALL = (
        "calls that the field FT marks as failed (first at {}) are counted like any other; "
        "docs/reference/inputs.md gives the bcftools command that sets them to missing"
    )
    UNKNOWN_PLOIDY = (
        "DS without GT, GP or HDS (first at {}) does not show who is haploid, so everyone's is "
        "read from 0 to 2; if males' run from 0 to 1, sex alone will link these variants, so keep "
        "GT in the file or analyse one sex at a time"
    )
    UNCERTAIN = uncertain.WARNING


def place_of(text: Array, record: Ints) -> tuple[str, str]:
    """A record's CHROM and POS."""
    contig, position, _ = text[record[LINE] : record[INFO]].tobytes().split(b"\t", 2)
    return decode_name(contig), position.decode()


def may_be_haploid(text: Array, record: Ints, autosomes: int | None) -> bool:
    contig, autosomes = place_of(text, record)[0], autosomes or HUMAN_AUTOSOMES
    return differs_by_sex(contig, autosomes) or is_haploid(contig, autosomes)


def first_with_failed_call(text: Array, layout: Ints) -> Ints | None:
    """The first record in which FT marks a call as failed that is not missing anyway."""
    formats = ranges_of(text, layout[:, FORMAT], layout[:, START]).tobytes()
    if b":FT" in formats:
        for record, keys in zip(layout, formats.split(b"\t"), strict=False):
            if b"FT" in (names := keys.split(b":"))[1:]:
                cells = text[record[START] : record[END]]
                if _has_failed_call(cells, names.index(b"FT", 1)):
                    return np.asarray(record)
    return None


@compiled_in_place
def _has_failed_call(cells: Array, place: int) -> bool:
    cell, field, start = 0, 0, 0
    for at in range(len(cells) + 1):
        byte = cells[at] if at < len(cells) else _TAB
        if byte != _COLON and byte != _TAB:
            continue
        if field == place and at > start and cells[cell] != _DOT:
            passed = at - start == len(_PASS)
            for index in range(len(_PASS) if passed else 0):
                passed &= cells[start + index] == _PASS[index]
            if not passed and not (at - start == 1 and cells[start] == _DOT):
                return True
        start = at + 1
        cell, field = (start, 0) if byte == _TAB else (cell, field + 1)
    return False
