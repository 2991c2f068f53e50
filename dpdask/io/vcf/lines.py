"""The compiled scanner of the columns before the calls. It checks no bounds, but stops at `end`."""

import numpy as np
from numba import types

from dpdask.exact import Array, Ints
from dpdask.io.vcf.columns import ranges_of
from dpdask.support.compiled import compiled_in_place, inlined

# The columns of a `layout`, which has a row for each record. The first five are offsets.
LINE, INFO, FORMAT, START, END, POSITION, LENGTH, ALLELES, HAS_GT = COLUMNS = range(9)

_TAB, _NEWLINE, _RETURN, _SPACE, _END_OF_FILE, _HASH, _COMMA = b"\t\n\r \x1a#,"
_ZERO, _NINE, _COLON, _SEMICOLON, _EQUALS, _D, _E, _G, _N, _T = b"09:;=DEGNT"
_MAX_DIGITS = 13
_memchr = types.ExternalFunction("memchr", types.intp(types.intp, types.intc, types.intp))


def scan_lines(text: Array, at: int, most: int) -> tuple[Ints, int]:
    """The layout of at most so many records, and where the next line starts.

    If there are fewer and text is left, that line is no record.
    """
    layout = np.empty((most, len(COLUMNS)), np.int64)
    count, at = _scan_lines(text, at, layout)
    return layout[:count], at


def site_columns(text: Array, layout: Ints) -> Array:
    """CHROM to FILTER of each record, with a tab after every field."""
    return ranges_of(text, layout[:, LINE], layout[:, INFO])


@compiled_in_place
def _scan_lines(text: Array, at: int, layout: Ints) -> tuple[int, int]:
    count = 0
    while at < len(text) and count < len(layout):
        end = newline = _find(text, at, len(text), _NEWLINE)
        while end > at and text[end - 1] == _RETURN:
            end -= 1
        if _scan_record(text, at, end, layout[count]):
            count += 1
        else:
            for byte in text[at:end]:
                if byte != _SPACE and byte != _TAB and byte != _END_OF_FILE:
                    return count, at
        at = newline + 1
    return count, at


@inlined
def _scan_record(text: Array, line: int, end: int, out: Ints) -> bool:
    pos = _find(text, line, end, _TAB) + 1
    name = _find(text, pos, end, _TAB) + 1
    ref = _find(text, name, end, _TAB) + 1
    alt = _find(text, ref, end, _TAB) + 1
    qual = _find(text, alt, end, _TAB) + 1
    info = _find(text, _find(text, qual, end, _TAB) + 1, end, _TAB) + 1
    keys = _find(text, info, end, _TAB) + 1
    start = _find(text, keys, end, _TAB) + 1
    if start > end or text[line] == _HASH or min(pos - line, alt - ref, qual - alt) == 1:
        return False
    position = _whole_number(text, pos, name - 1)
    alleles = 2  # An ALT of "." counts as one: the specification's valid files call it.
    for at in range(alt, qual):
        alleles += text[at] == _COMMA
    last = _info_end(text, info, keys - 1)
    out[LINE], out[INFO], out[FORMAT], out[START], out[END] = line, info, keys, start, end
    out[POSITION], out[ALLELES] = position, alleles
    out[LENGTH] = last - position + 1 if last >= position else alt - ref - 1
    out[HAS_GT] = (
        text[keys] == _G
        and text[keys + 1] == _T
        and (text[keys + 2] == _TAB or text[keys + 2] == _COLON)
    )
    return position >= 0


@inlined
def _info_end(text: Array, start: int, end: int) -> int:
    """The value of END, or −1."""
    while start + 4 < end:
        stop = _find(text, start, end, _SEMICOLON)
        named = text[start] == _E and text[start + 1] == _N and text[start + 2] == _D
        if named and text[start + 3] == _EQUALS:
            return _whole_number(text, start + 4, stop)
        start = stop + 1
    return -1


@inlined
def _whole_number(text: Array, start: int, end: int) -> int:
    """Or −1, if it is none."""
    if not 0 < end - start <= _MAX_DIGITS:
        return -1
    number = 0
    for at in range(start, end):
        if not _ZERO <= text[at] <= _NINE:
            return -1
        number = 10 * number + int(text[at]) - _ZERO
    return number


@inlined
def _find(text: Array, start: int, end: int, byte: int) -> int:
    """The first such byte from `start` on, or `end`."""
    address = types.intp(text.ctypes.data)
    found = _memchr(address + start, byte, end - start) if start < end else 0
    return found - address if found else end
