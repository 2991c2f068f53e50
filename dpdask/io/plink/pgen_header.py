"""What a .pgen's header says that pgenlib does not tell: its size, and the kinds of its records."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.support import files
from dpdask.support.packed import packed_width

_DOSAGE_BYTES = {0x02: 0, 0x03: 2, 0x04: 4}  # for each call, in the modes of fixed width
_STANDARD, _EXTENDED = 0x10, 0x11
_INDEXED = (0x20, 0x21)  # the header is in a .pgen.pgi
BLOCK = 1 << 16  # variants, whose kinds and lengths the index lists together
_PREAMBLE = 12
_HAS_DOSAGES, _HAS_FURTHER_ALTS = 0x60, 0x08
_ALL_TRUSTED, _SOME_PROVISIONAL = 1, 3


class IndexLayout(NamedTuple):
    """How the index of a .pgen with records of varying length is laid out."""

    variants: int
    control: int  # the header's twelfth byte

    @property
    def blocks(self) -> int:
        return -(-self.variants // BLOCK)

    def read_block(self, origin: str, file: BinaryIO, number: int) -> tuple[Array, Ints]:
        """The kinds of one block's records, and their edges in the file."""
        file.seek(_PREAMBLE + 8 * number)
        start = int.from_bytes(_take(origin, file, 8), "little", signed=True)
        file.seek(_PREAMBLE + 8 * self.blocks + number * sum(self._sizes(BLOCK)))
        count = min(BLOCK, self.variants - number * BLOCK)
        kinds, lengths, _ = (
            np.frombuffer(_take(origin, file, n), "u1") for n in self._sizes(count)
        )
        if not self.control & 4:
            kinds = np.column_stack([kinds & 15, kinds >> 4]).reshape(-1)[:count]
        widened = np.zeros((1 + count, 4), np.uint8)
        widened[1:, : len(lengths) // count] = lengths.reshape(count, -1)
        return kinds.copy(), start + np.cumsum(widened.view("<u4"), dtype=np.int64)

    def _sizes(self, count: int) -> tuple[int, int, int]:
        """The bytes of so many records' kinds, of their lengths, and of what else is listed."""
        flags = -(-count // 8) if self.control >> 6 == _SOME_PROVISIONAL else 0
        kinds = count if self.control & 4 else -(-count // 2)
        return kinds, count * (1 + (self.control & 3)), count * (self.control >> 4 & 3) + flags


class PgenHeader(NamedTuple):
    variants: int
    people: int
    has_dosages: bool
    multiallelic: list[int]  # the variants at which someone carries a second ALT or later
    trusts_ref: bool  # false if REF was taken from a .bim
    layout: IndexLayout | None  # if the file holds an index


def read_header(origin: str, url: str, mode: int) -> PgenHeader:
    if mode not in (*_DOSAGE_BYTES, _STANDARD, _EXTENDED, *_INDEXED):
        raise DpdaskError(f"{origin}: its storage mode, {mode:#04x}, is none that PLINK 2 defines")
    with open(files.require_file(f"{url}.pgi") if mode in _INDEXED else url, "rb") as file:
        variants, people, control = struct.unpack("<3xIIB", _take(origin, file, _PREAMBLE))
        if not variants:
            raise DpdaskError(f"{origin}: holds no variants")
        flagged = control >> 6 == _SOME_PROVISIONAL
        if mode in _DOSAGE_BYTES:
            dosages, multiallelic = mode > 0x02, list[int]()
            record = packed_width(people) + people * _DOSAGE_BYTES[mode]
            expected = _PREAMBLE + flagged * -(-variants // 8) + variants * record
        else:
            dosages, multiallelic, expected = _read_index(origin, file, variants, control)
    size, may_have_footer = files.size_of(url), mode & 0x11 == 0x11
    if size < expected or (size > expected and not may_have_footer):
        raise DpdaskError(
            f"{origin}: has {size:,} bytes, but its header calls for {expected:,}; "
            "it is truncated or damaged"
        )
    layout = IndexLayout(variants, control) if mode in (_STANDARD, _EXTENDED) else None
    return PgenHeader(variants, people, dosages, multiallelic, control >> 6 == _ALL_TRUSTED, layout)


def _read_index(
    origin: str, file: BinaryIO, variants: int, control: int
) -> tuple[bool, list[int], int]:
    """Whether there are dosages, which records have further ALTs, and where the last one ends."""
    if control & 8:
        raise DpdaskError(f"{origin}: its header is damaged, or of a kind that is not yet defined")
    layout, dosages, multiallelic = IndexLayout(variants, control), False, []
    for number in range(layout.blocks):
        kinds, edges = layout.read_block(origin, file, number)
        dosages |= bool((kinds & _HAS_DOSAGES).any())
        multiallelic += (number * BLOCK + np.flatnonzero(kinds & _HAS_FURTHER_ALTS)).tolist()
    return dosages, multiallelic, int(edges[-1])


def _take(origin: str, file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise DpdaskError(f"{origin}: is truncated within its header")
    return data
