"""The compiled parser of GT calls. It has no bounds checks, so every read is guarded by `end`."""

from enum import IntEnum

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.genotypes import MISSING, PADDING
from dpdask.support.compiled import compiled, inlined

# The columns of `layout`, which has a row for each record.
START, END, ALLELES = range(3)  # ALLELES is 0 for a record without GT

_TAB, _SPACE, _DOT, _SLASH, _ZERO, _NINE, _COLON, _BAR = b"\t ./09:|"
_HUGE_ALLELE = 10**6


class Problem(IntEnum):
    NONE = 0
    TOO_FEW = 1
    TOO_MANY = 2
    NOT_A_GENOTYPE = 3
    BEYOND_ALT = 4
    HIGHER_PLOIDY = 5


def parse_calls(buffer: bytes, layout: Ints, out: Array) -> tuple[Problem, int, int, int]:
    """Fill records × samples × ploidy. Returns a problem with its record, sample and offset."""
    text = np.frombuffer(buffer, np.uint8)
    done = np.zeros(len(layout), np.int64)
    if out.dtype == np.int8 and out.shape[2] == 2:
        _parse_plain_records(text, layout, out.view(np.uint16).reshape(out.shape[:2]), done)
    problem, record, sample, at = _parse_records(text, layout, out, done)
    return Problem(problem), record, sample, at


@compiled
def _parse_plain_records(text: Array, layout: Ints, out: Array, done: Ints) -> None:
    """Records of calls like 0|1 and ./. alone. The last call has no tab, and is left over."""
    calls = out.shape[1] - 1
    for record in range(len(layout)):
        start, alleles = layout[record, START], layout[record, ALLELES]
        if alleles and layout[record, END] - start == 4 * calls + 3:
            words = text[start : start + 4 * calls].view(np.uint32)
            if _parse_plain_calls(words, np.uint8(min(alleles, 10)), out[record]):
                done[record] = calls


@inlined
def _parse_plain_calls(words: Array, alleles: np.uint8, out: Array) -> bool:
    """Free of branches, so that it vectorises."""
    good = True
    for sample in range(len(words)):
        word = words[sample]
        first, mark = np.uint8(word), np.uint8(word >> 8)
        second, tab = np.uint8(word >> 16), np.uint8(word >> 24)
        a, b = np.uint8(first - _ZERO), np.uint8(second - _ZERO)
        good &= ((a < alleles) | (first == _DOT)) & ((b < alleles) | (second == _DOT))
        good &= ((mark == _BAR) | (mark == _SLASH)) & (tab == _TAB)
        out[sample] = (255 if first == _DOT else a) | (255 if second == _DOT else b) << 8
    return good


@compiled
def _parse_records(text: Array, layout: Ints, out: Array, done: Ints) -> tuple[int, int, int, int]:
    for record in range(len(layout)):
        at = layout[record, START] + 4 * done[record]
        end, alleles = layout[record, END], layout[record, ALLELES]
        for sample in range(done[record], out.shape[1]):
            if at > end:
                return Problem.TOO_FEW.value, record, sample, end
            problem, after = _parse_call(text, at, end, alleles, out, record, sample)
            if problem:
                return problem, record, sample, at
            while after < end and text[after] != _TAB:
                after += 1
            at = after + 1
        for rest in range(at, end):
            if text[rest] != _TAB and text[rest] != _SPACE:
                return Problem.TOO_MANY.value, record, 0, rest
    return Problem.NONE.value, 0, 0, 0


@inlined
def _parse_call(
    text: Array, at: int, end: int, alleles: int, out: Array, record: int, sample: int
) -> tuple[int, int]:
    ploidy = out.shape[2]
    for copy in range(ploidy):
        out[record, sample, copy] = PADDING if alleles else MISSING
    if not alleles:
        return Problem.NONE.value, at
    if at < end and (text[at] == _BAR or text[at] == _SLASH):
        at += 1  # VCF 4.4 allows a phase mark before the first allele
    for copy in range(ploidy):
        start, allele = at, 0
        while at < end and _ZERO <= text[at] <= _NINE:
            allele = min(10 * allele + int(text[at]) - _ZERO, _HUGE_ALLELE)
            at += 1
        if at == start:
            if at == end or text[at] != _DOT:
                return Problem.NOT_A_GENOTYPE.value, at
            allele, at = MISSING, at + 1
        if allele >= alleles:
            return Problem.BEYOND_ALT.value, at
        out[record, sample, copy] = allele
        if at < end and (text[at] == _BAR or text[at] == _SLASH):
            at += 1
            continue
        if at < end and text[at] == _COLON:
            return Problem.NONE.value, at
        while at < end and text[at] == _SPACE:
            at += 1
        ended = at == end or text[at] == _TAB
        return Problem.NONE.value if ended else Problem.NOT_A_GENOTYPE.value, at
    return Problem.HIGHER_PLOIDY.value, at
