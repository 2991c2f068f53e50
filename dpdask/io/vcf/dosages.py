"""The compiled parser of DS, GP and HDS, for records without GT. `end` guards every read."""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.reading.dosages import hard_calls, least_total
from dpdask.io.reading.uncertain import loses_many
from dpdask.io.vcf.lines import ALLELES, END, START
from dpdask.support.compiled import compiled_in_place, inlined

_TAB, _SPACE, _COLON, _COMMA, _DOT, _PLUS, _MINUS, _ZERO, _NINE, _SMALL_E, _BIG_E = b"\t :,.+-09eE"
_DS, _GP, _HDS = range(3)
_KINDS = {  # in the order in which they are preferred
    b"DS": (_DS, "a dosage from 0 to 2 for each ALT"),
    b"GP": (_GP, "a probability from 0 to 1 for each haploid or diploid genotype"),
    b"HDS": (_HDS, "a dosage from 0 to 1 for each of one or two haplotypes, with a single ALT"),
}
_POWERS = 10.0 ** np.arange(301)
_INVALID = -1.0


class DosageField(NamedTuple):
    key: str
    place: int  # in FORMAT
    kind: int
    meaning: str


class DosageFields(NamedTuple):
    """DS looks the same for a haploid carrier and a heterozygote, so GP or HDS must tell."""

    usual: DosageField
    haploid: DosageField  # read instead, for whoever it shows to be haploid

    @property
    def show_ploidy(self) -> bool:
        return self.haploid.kind != _DS


def dosage_fields(keys: bytes) -> DosageFields | None:
    names = keys.split(b":")
    found = [
        DosageField(key.decode(), names.index(key), *about)
        for key, about in _KINDS.items()
        if key in names
    ]
    if not found:
        return None
    return DosageFields(found[0], next((each for each in found if each.kind != _DS), found[0]))


class Called(NamedTuple):
    """How a record's dosages went."""

    invalid: (
        tuple[int, DosageField] | None
    )  # the first sample with an invalid field, and that field
    is_uncertain: bool = False


def call_dosages(
    text: Array, record: Ints, fields: DosageFields, threshold: float, calls: Array
) -> Called:
    """Fill 2 × samples."""
    dosages = np.zeros((calls.shape[1], record[ALLELES] - 1))
    ploidy = np.zeros(len(dosages), np.uint8)  # 0 is missing
    cells = text[record[START] : record[END]]
    usual, haploid = ((field.place, field.kind) for field in fields)
    sample, which = _parse_cells(cells, usual, haploid, least_total(threshold), dosages, ploidy)
    if sample >= 0:
        return Called((sample, fields[which]))
    called = np.empty((len(dosages), 2), calls.dtype)
    hard_calls(dosages, ploidy, threshold, called)
    calls[:] = called.T
    return Called(None, loses_many(ploidy > 0, calls[0]))


@compiled_in_place
def _parse_cells(
    text: Array,
    usual: tuple[int, int],
    other: tuple[int, int],
    least: float,
    dosages: Array,
    ploidy: Array,
) -> tuple[int, int]:
    """Each field is a place and a kind. Returns an invalid sample or −1, and which field."""
    cell, alts = 0, dosages.shape[1]
    for sample in range(len(dosages)):
        at, end, values = _field(text, cell, other[0])
        kind, which = other[1], 1
        haploid = values == alts + 1 if kind == _GP else kind == _HDS and values == alts == 1
        if usual[0] != other[0] and (not haploid or np.isnan(_number(text, at, end)[0])):
            at, end, values = _field(text, cell, usual[0])
            kind, which, haploid = usual[1], 0, False
        expected = (alts + 1) * (alts + 2) // 2 if kind == _GP else alts if kind == _DS else 2
        fits = haploid or (values == expected and (kind != _HDS or alts == 1))
        unknown, total, a, b = False, 0.0, 0, 0  # GP lists a/b as 0/0, 0/1, 1/1, 0/2 ...
        for index in range(values):
            value, at = _number(text, at, end)
            if np.isnan(value):
                unknown = True
            elif not 0 <= value <= (2 if kind == _DS else 1) or not fits:
                return sample, which
            elif kind != _GP:
                dosages[sample, index if kind == _DS else 0] += value
            else:
                total += value
                for allele in (index, 0) if haploid else (a, b):
                    if allele:
                        dosages[sample, allele - 1] += value
            a, b = (a + 1, b) if a < b else (0, b + 1)
            at += 1
        if total:
            for alt in range(alts):
                dosages[sample, alt] /= total
        ploidy[sample] = 0 if unknown or (kind == _GP and total < least) else 1 if haploid else 2
        while end < len(text) and text[end] != _TAB:
            end += 1
        cell = end + 1
    return -1, 0


@inlined
def _field(text: Array, at: int, place: int) -> tuple[int, int, int]:
    """Where a field of the cell at `at` starts and ends, and its number of values."""
    for _ in range(place):  # a cell may lack its last fields
        while at < len(text) and text[at] != _COLON and text[at] != _TAB:
            at += 1
        at += at < len(text) and text[at] == _COLON
    end, values = at, 1
    while end < len(text) and text[end] != _COLON and text[end] != _TAB:
        values += text[end] == _COMMA
        end += 1
    return at, end, values


@inlined
def _number(text: Array, at: int, end: int) -> tuple[float, int]:
    """The value up to the next comma or `end`, NaN for a dot or nothing, and where it ends."""
    start, mantissa, digits, exponent, point = at, 0.0, 0, 0, False
    negative = at < end and text[at] == _MINUS
    at += negative or (at < end and text[at] == _PLUS)
    while at < end and (_ZERO <= text[at] <= _NINE or (text[at] == _DOT and not point)):
        if text[at] == _DOT:
            point = True
        else:
            mantissa = 10 * mantissa + (text[at] - _ZERO)
            digits += 1
            exponent -= point
        at += 1
    if digits and at < end and (text[at] == _SMALL_E or text[at] == _BIG_E):
        sign = -1 if at + 1 < end and text[at + 1] == _MINUS else 1
        at += 2 if sign < 0 or (at + 1 < end and text[at + 1] == _PLUS) else 1
        power, first = 0, at
        while at < end and _ZERO <= text[at] <= _NINE:
            power = min(10 * power + int(text[at]) - _ZERO, 10_000)
            at += 1
        if at == first:
            return _INVALID, at
        exponent += sign * power
    written = at - start
    while at < end and text[at] == _SPACE:
        at += 1
    if at < end and text[at] != _COMMA:
        return _INVALID, at
    if not digits:
        return np.nan if written == point else _INVALID, at
    scale = _POWERS[min(abs(exponent), len(_POWERS) - 1)]
    value = mantissa / scale if exponent < 0 else mantissa * scale
    return -value if negative else value, at
