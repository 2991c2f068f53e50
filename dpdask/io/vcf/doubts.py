"""What a VCF's records hold that makes their calls doubtful. The custodian is warned of each."""

import re
from enum import Enum

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import MISSING
from dpdask.io.reading import uncertain
from dpdask.io.vcf.columns import ranges_of
from dpdask.io.vcf.lines import END, FORMAT, HAS_GT, INFO, LINE, START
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
    UNCALLED = (
        "some variants (such as {}) have many people with DS but a missing GT, who count as "
        "missing; to keep them, import the file with plink2 --vcf FILE dosage=DS, and give its "
        ".pgen with --hard-call-threshold 0.49"
    )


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


def first_with_uncalled_dosages(text: Array, layout: Ints, first_alleles: Array) -> Ints | None:
    """The first record whose writer left many people with DS but without GT."""
    if b":DS" not in ranges_of(text, layout[:, FORMAT], layout[:, START]).tobytes():
        return None
    missing, people = np.count_nonzero(first_alleles == MISSING, axis=1), first_alleles.shape[1]
    for record in layout[uncertain.are_many(missing, people) & (layout[:, HAS_GT] != 0)]:
        if b"DS" in (names := text[record[FORMAT] : record[START] - 1].tobytes().split(b":")):
            uncalled = rb"\t\.(?:[^:\t]*:){%d}\.?[0-9]" % names.index(b"DS")
            cells = text[record[START] - 1 : record[END]].tobytes()
            if uncertain.are_many(len(re.findall(uncalled, cells)), people):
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
