"""The compiled parser of GT calls. It has no bounds checks, so every read is guarded by `end`."""

from enum import IntEnum

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.genotypes import MISSING, PADDING
from dpdask.io.vcf.lines import ALLELES, END, HAS_GT, START
from dpdask.support.compiled import compiled_in_place, in_fours, inlined

_TAB, _SPACE, _DOT, _SLASH, _ZERO, _NINE, _COLON, _BAR = b"\t ./09:|"
_HUGE_ALLELE = 10**6


class Problem(IntEnum):
    NONE = 0
    TOO_FEW = 1
    TOO_MANY = 2
    NOT_A_GENOTYPE = 3
    BEYOND_ALT = 4
    HIGHER_PLOIDY = 5


def parse_calls(
    text: Array, layout: Ints, samples: int, calls: Array, phased: Array
) -> tuple[Problem, int, int, int]:
    """Fill records × ploidy × samples, and records × samples. Both may have further columns.

    Returns a problem with its record, sample and offset.
    """
    done = np.zeros(len(layout), np.int64)
    if calls.dtype == np.int8:
        calls[:, 2:, :samples] = PADDING
        _parse_plain_records(text, layout, samples, calls, phased, done)
    problem, record, sample, at = _parse_records(text, layout, samples, calls, phased, done)
    return Problem(problem), record, sample, at


@compiled_in_place
def _parse_plain_records(
    text: Array, layout: Ints, samples: int, calls: Array, phased: Array, done: Ints
) -> None:
    """Records of calls like 0|1 and ./. alone. The last call has no tab, and is left over."""
    count = samples - 1
    for record in range(len(layout)):
        start, out = layout[record, START], calls[record]
        if layout[record, HAS_GT] and layout[record, END] - start == 4 * count + 3:
            words = in_fours(text[start : start + 4 * count])
            alleles = np.uint8(min(layout[record, ALLELES], 10))
            if _parse_plain_calls(words, alleles, out[0], out[1], phased[record]):
                done[record] = count


@inlined
def _parse_plain_calls(
    words: Array, alleles: np.uint8, firsts: Array, seconds: Array, phased: Array
) -> bool:
    """Free of branches, so that it vectorises."""
    good = True
    for sample in range(len(words)):
        word = words[sample]
        first, mark = np.uint8(word), np.uint8(word >> 8)
        second, tab = np.uint8(word >> 16), np.uint8(word >> 24)
        a, b = np.uint8(first - _ZERO), np.uint8(second - _ZERO)
        good &= ((a < alleles) | (first == _DOT)) & ((b < alleles) | (second == _DOT))
        good &= ((mark == _BAR) | (mark == _SLASH)) & (tab == _TAB)
        firsts[sample] = MISSING if first == _DOT else np.int8(a)
        seconds[sample] = MISSING if second == _DOT else np.int8(b)
        phased[sample] = mark == _BAR
    return good


@compiled_in_place
def _parse_records(
    text: Array, layout: Ints, samples: int, calls: Array, phased: Array, done: Ints
) -> tuple[int, int, int, int]:
    for record in range(len(layout)):
        at, end = layout[record, START] + 4 * done[record], layout[record, END]
        alleles = layout[record, ALLELES] * layout[record, HAS_GT]
        out, flags = calls[record], phased[record]
        for sample in range(done[record], samples):
            if at > end:
                return Problem.TOO_FEW.value, record, sample, end
            problem, after = _parse_call(text, at, end, alleles, out, flags, sample)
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
    text: Array, at: int, end: int, alleles: int, out: Array, phased: Array, sample: int
) -> tuple[int, int]:
    """`alleles` is 0 without GT, and the call is then ./."""
    ploidy = len(out)
    for copy in range(ploidy):
        out[copy, sample] = PADDING if alleles or copy > 1 else MISSING
    phased[sample] = False
    if not alleles:
        return Problem.NONE.value, at
    if at < end and (text[at] == _BAR or text[at] == _SLASH):
        at += 1  # VCF 4.4 allows a phase mark before the first allele
    all_bars = True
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
        out[copy, sample] = allele
        if at < end and (text[at] == _BAR or text[at] == _SLASH):
            all_bars &= text[at] == _BAR
            phased[sample] = all_bars
            at += 1
            continue
        if at < end and text[at] == _COLON:
            return Problem.NONE.value, at
        while at < end and text[at] == _SPACE:
            at += 1
        ended = at == end or text[at] == _TAB
        return Problem.NONE.value if ended else Problem.NOT_A_GENOTYPE.value, at
    return Problem.HIGHER_PLOIDY.value, at
