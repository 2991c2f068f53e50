"""A field of many records, with one string for each distinct value.

A string for each record would hold the GIL for so long that threads gained nothing.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.support.compiled import as_int, compiled_in_place, inlined
from dpdask.support.text import decode_name

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so a product with it loses no bits


class TextColumn(NamedTuple):
    values: list[str]  # in the order met
    numbers: Ints  # of each record's value

    def each(self) -> Array:
        return np.array(self.values, object)[self.numbers]


def distinct(text: Array, starts: Ints, stops: Ints) -> TextColumn:
    """Of these ranges of the text, which each end with their only tab."""
    starts, stops = np.ascontiguousarray(starts), np.ascontiguousarray(stops)
    bits = (2 * len(starts)).bit_length()
    numbers, firsts = np.empty_like(starts), np.empty_like(starts)
    firsts = firsts[: _number(text, starts, stops, bits, np.full(1 << bits, -1), numbers, firsts)]
    joined = ranges_of(text, starts[firsts], stops[firsts]).tobytes()
    try:
        values = joined.decode().split("\t")
    except UnicodeDecodeError:
        values = list(map(decode_name, joined.split(b"\t")))
    return TextColumn(values[:-1], numbers)


def ranges_of(text: Array, starts: Ints, stops: Ints) -> Array:
    """One after another."""
    out = np.empty((stops - starts).sum(), np.uint8)
    _copy(text, np.ascontiguousarray(starts), np.ascontiguousarray(stops), out)
    return out


@compiled_in_place
def _copy(text: Array, starts: Ints, stops: Ints, out: Array) -> None:
    done = 0
    for row in range(len(starts)):
        for at in range(starts[row], stops[row]):
            out[done] = text[at]
            done += 1


@compiled_in_place
def _number(
    text: Array, starts: Ints, stops: Ints, bits: int, table: Ints, numbers: Ints, firsts: Ints
) -> int:
    """Fill in each row's number and the first row with each number, and say how many there are.

    `table` is an empty hash table of 2^bits slots.
    """
    count = 0
    for row in range(len(starts)):
        field = text[starts[row] : stops[row]]
        slot = _hash(field) >> (63 - bits)
        seen = table[slot]
        while seen >= 0 and not _same(field, text[starts[seen] : stops[seen]]):
            slot = (slot + 1) % len(table)
            seen = table[slot]
        if seen < 0:
            table[slot], firsts[count], numbers[row] = row, row, count
            count += 1
        else:
            numbers[row] = numbers[seen]
    return count


@inlined
def _hash(field: Array) -> int:
    """63 bits, of which the highest are the best mixed."""
    mixed = np.uint64(0)
    for byte in field:
        mixed = (mixed ^ np.uint64(byte)) * _MIXER
    return as_int(mixed >> np.uint64(1))


@inlined
def _same(one: Array, other: Array) -> bool:
    if len(one) != len(other):
        return False
    differences = 0
    for at in range(len(one)):
        differences += one[at] != other[at]
    return differences == 0
