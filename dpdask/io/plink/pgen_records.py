"""A .pgen's hard calls, from its records straight to two bits a call.

pgenlib gives a byte a call, which takes longer than a whole scan of them. It still reads whatever
is unusual, and judges any record that this module finds fault with.

A record starts with each person's count of ALT alleles, in one of the forms below. Phases, and
which ALT allele is meant, follow and are not read. A *list* names some people and their calls.
"""

import secrets
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import by_chunk
from dpdask.io.plink.pgen_header import BLOCK, IndexLayout
from dpdask.support.compiled import as_int, compiled_in_place, inlined
from dpdask.support.packed import Packed, packed_width

# The last three bits of a record's kind. Its higher bits say what else it holds.
_PLAIN = 0  # two bits a call
_TWO_CALLS = 1  # one bit for each person picks one of two calls, and a list has the others
_LINKED, _LINKED_TURNED = 2, 3  # a list of changes to the last record that is neither of these
_UNDEFINED = 5  # Kinds 4, 6 and 7 list those whose call is not 0, 2 or missing.
_LIST_RUN = 64  # people, of whom the first is numbered in full, and the others by their steps
_MOST_RECORDS_A_ROW = 4  # that are read for the sake of the wanted ones
_FAULT = -1


class _Block(NamedTuple):
    kinds: Array
    edges: Ints  # of the records, in the file
    bases: Ints  # for each record, the last one up to it that is not linked


@dataclass(frozen=True)
class PgenRecords:
    """The records of a .pgen that holds its own index."""

    path: str
    layout: IndexLayout
    n_samples: int
    # A file that is opened anew may have been rewritten, so its path is no key.
    token: str = field(default_factory=lambda: secrets.token_hex(8))

    def packed(self, rows: Ints) -> Packed | None:
        """The calls of these sorted rows. None if they lie far apart, or anything is amiss."""
        if not len(rows) or rows[-1] - rows[0] >= _MOST_RECORDS_A_ROW * len(rows):
            return None
        packed, done = np.empty((len(rows), packed_width(self.n_samples)), np.uint8), 0
        try:
            for number, own in by_chunk(rows, BLOCK):
                if not self._read(_block(self, number), own, packed[done : done + len(own)]):
                    return None
                done += len(own)
        except (OSError, ValueError):
            return None
        packed[:, -1] &= 0xFF >> 2 * (-self.n_samples % 4)
        return packed

    def _read(self, block: _Block, rows: Ints, packed: Packed) -> bool:
        start, stop = block.edges[block.bases[rows[0]]], block.edges[rows[-1] + 1]
        data = np.fromfile(self.path, np.uint8, stop - start, offset=start)
        base = np.empty(packed.shape[1], np.uint8)
        return len(data) == stop - start and _decode_rows(
            data, start, *block, rows, self.n_samples, base, packed
        )


@lru_cache(8)
def _block(records: PgenRecords, number: int) -> _Block:
    with open(records.path, "rb") as file:
        kinds, edges = records.layout.read_block(records.path, file, number)
    is_linked = kinds & 6 == _LINKED
    return _Block(kinds, edges, np.maximum.accumulate(np.arange(len(kinds)) * ~is_linked))


@compiled_in_place
def _decode_rows(
    data: Array,
    start: int,
    kinds: Array,
    edges: Ints,
    bases: Ints,
    rows: Ints,
    n: int,
    base: Array,
    packed: Packed,
) -> bool:
    """`data` is the file from `start` on, and `base` is room for one row."""
    held = as_int(-1)
    for index in range(len(rows)):
        row, calls = rows[index], packed[index]
        if kinds[row] & 6 == _LINKED:
            if bases[row] != held:
                held = bases[row]
                record = data[edges[held] - start : edges[held + 1] - start]
                if kinds[held] & 6 == _LINKED or not _decode(record, kinds[held], n, base):
                    return False
            for at in range(len(calls)):
                calls[at] = base[at]
        if not _decode(data[edges[row] - start : edges[row + 1] - start], kinds[row], n, calls):
            return False
    return True


@inlined
def _decode(record: Array, kind: int, n: int, calls: Array) -> bool:
    """For a linked record, `calls` must hold those of its base."""
    form, end = kind & 7, as_int(0)
    if form == _PLAIN:
        end = len(calls)
        if end > len(record):
            return False
        for at in range(len(calls)):
            calls[at] = record[at]
    elif form == _TWO_CALLS:
        end = 1 + (n + 7) // 8
        if end > len(record) or not _spread_bits(record, calls):
            return False
    elif form == _UNDEFINED:
        return False
    elif form > _LINKED_TURNED:
        for at in range(len(calls)):
            calls[at] = 0x55 * (form & 3)
    if form != _PLAIN:
        end = _apply_list(record, end, n, calls)
    if form == _LINKED_TURNED:
        for at in range(len(calls)):
            calls[at] ^= (~calls[at] & 0x55) << 1  # 0 and 2 change places
    return end != _FAULT and (end == len(record) or kind > 7)


@inlined
def _spread_bits(record: Array, calls: Array) -> bool:
    """The first byte has the lower of the two calls, and the step to the higher."""
    lower, step = record[0] >> 2, record[0] & 3
    for at in range(len(calls)):
        bits = record[1 + (at >> 1)] >> 4 * (at & 1) & 15
        bits = (bits | bits << 2) & 0x33
        calls[at] = 0x55 * lower + step * ((bits | bits << 1) & 0x55)
    return step > 0 and lower + step <= 3


@inlined
def _apply_list(record: Array, start: int, n: int, calls: Array) -> int:
    """Write the listed people's calls, and give the end of the list.

    It holds its length, each run's first person, the runs' sizes, the calls, and then the steps.
    """
    count, firsts = _read_number(record, start)
    if count <= 0:
        return firsts
    runs, width = (count + _LIST_RUN - 1) // _LIST_RUN, as_int(1)
    while n >> 8 * width:
        width += 1
    listed = firsts + runs * width + runs - 1
    at = listed + (count + 3) // 4
    if at > len(record):
        return _FAULT
    person = as_int(0)
    for entry in range(count):
        if entry % _LIST_RUN:
            step, at = _read_number(record, at)
            if step <= 0:
                return _FAULT
            person += step
        else:
            person = as_int(0)
            for byte in range(width):
                person |= as_int(record[firsts + entry // _LIST_RUN * width + byte]) << 8 * byte
        if person >= n:
            return _FAULT
        call, shift = record[listed + (entry >> 2)] >> 2 * (entry & 3) & 3, 2 * (person & 3)
        calls[person >> 2] = calls[person >> 2] & ~(3 << shift) | call << shift
    return at


@inlined
def _read_number(record: Array, at: int) -> tuple[int, int]:
    """A number at seven bits a byte, lowest first, and its end."""
    number = as_int(0)
    for place in range(min(5, len(record) - at)):
        number |= as_int(record[at + place] & 127) << 7 * place
        if record[at + place] < 128:
            return number, at + place + 1
    return as_int(_FAULT), as_int(_FAULT)
