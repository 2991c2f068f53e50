"""The compiled parser of DS and GP, for records without GT. Every read is guarded by `end`."""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.reading.dosages import hard_calls
from dpdask.io.vcf.lines import ALLELES, END, START
from dpdask.support.compiled import compiled, inlined

_TAB, _SPACE, _COLON, _COMMA, _DOT, _PLUS, _MINUS, _ZERO, _NINE, _SMALL_E, _BIG_E = b"\t :,.+-09eE"
_MEANINGS = {
    "DS": "a dosage from 0 to 2 for each ALT",
    "GP": "a probability from 0 to 1 for each haploid or diploid genotype",
}
_POWERS = 10.0 ** np.arange(301)
_INVALID = -1.0


class DosageField(NamedTuple):
    key: str
    place: int  # in FORMAT
    meaning: str


def dosage_field(keys: bytes) -> DosageField | None:
    names = keys.split(b":")
    for key, meaning in _MEANINGS.items():
        if key.encode() in names:
            return DosageField(key, names.index(key.encode()), meaning)
    return None


def call_dosages(
    text: Array, record: Ints, field: DosageField, threshold: float, calls: Array
) -> int | None:
    """Fill 2 × samples. Returns the first sample whose field is invalid, if there is one."""
    dosages = np.zeros((calls.shape[1], record[ALLELES] - 1))
    ploidy = np.zeros(len(dosages), np.uint8)  # 0 is missing
    cells = text[record[START] : record[END]]
    if (sample := _parse_cells(cells, field.place, field.key == "GP", dosages, ploidy)) >= 0:
        return sample
    called = np.empty((len(dosages), 2), calls.dtype)
    hard_calls(dosages, ploidy, threshold, called)
    calls[:] = called.T
    return None


@compiled
def _parse_cells(text: Array, place: int, is_gp: bool, dosages: Array, ploidy: Array) -> int:
    at, alts = 0, dosages.shape[1]
    for sample in range(len(dosages)):
        for _ in range(place):  # a cell may lack its last fields
            while at < len(text) and text[at] != _COLON and text[at] != _TAB:
                at += 1
            at += at < len(text) and text[at] == _COLON
        end, values, unknown = at, 1, False
        while end < len(text) and text[end] != _COLON and text[end] != _TAB:
            values += text[end] == _COMMA
            end += 1
        haploid = is_gp and values == alts + 1
        expected = alts + 1 if haploid else (alts + 1) * (alts + 2) // 2 if is_gp else alts
        total, a, b = 0.0, 0, 0  # GP lists the genotypes a/b as 0/0, 0/1, 1/1, 0/2 ...
        for index in range(values):
            value, at = _number(text, at, end)
            if np.isnan(value):
                unknown = True
            elif not 0 <= value <= (1 if is_gp else 2) or values != expected:
                return sample
            elif not is_gp:
                dosages[sample, index] = value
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
        ploidy[sample] = 0 if unknown or (is_gp and not total) else 1 if haploid else 2
        while end < len(text) and text[end] != _TAB:
            end += 1
        at = end + 1
    return -1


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
