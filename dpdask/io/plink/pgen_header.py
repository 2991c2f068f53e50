"""What a .pgen's header says that pgenlib does not tell: its size, and the kinds of its records."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.support import files
from dpdask.support.packed import packed_width

_DOSAGE_BYTES = {0x02: 0, 0x03: 2, 0x04: 4}  # for each call, in the modes of fixed width
_STANDARD, _EXTENDED = 0x10, 0x11
_INDEXED = (0x20, 0x21)  # the header is in a .pgen.pgi
_BLOCK = 1 << 16
_HAS_DOSAGES, _HAS_FURTHER_ALTS = 0x60, 0x08
_ALL_TRUSTED, _SOME_PROVISIONAL = 1, 3


class PgenHeader(NamedTuple):
    variants: int
    people: int
    has_dosages: bool
    multiallelic: list[int]  # the variants at which someone carries a second ALT or later
    trusts_ref: bool  # false if REF was taken from a .bim


def read_header(origin: str, url: str, mode: int) -> PgenHeader:
    if mode not in (*_DOSAGE_BYTES, _STANDARD, _EXTENDED, *_INDEXED):
        raise DpdaskError(f"{origin}: its storage mode, {mode:#04x}, is none that PLINK 2 defines")
    with open(files.require_file(f"{url}.pgi") if mode in _INDEXED else url, "rb") as file:
        variants, people, control = struct.unpack("<3xIIB", _take(origin, file, 12))
        if not variants:
            raise DpdaskError(f"{origin}: holds no variants")
        flagged = control >> 6 == _SOME_PROVISIONAL
        if mode in _DOSAGE_BYTES:
            dosages, multiallelic = mode > 0x02, list[int]()
            record = packed_width(people) + people * _DOSAGE_BYTES[mode]
            expected = 12 + flagged * -(-variants // 8) + variants * record
        else:
            dosages, multiallelic, expected = _read_index(origin, file, variants, control)
    size, may_have_footer = files.size_of(url), mode & 0x11 == 0x11
    if size < expected or (size > expected and not may_have_footer):
        raise DpdaskError(
            f"{origin}: has {size:,} bytes, but its header calls for {expected:,}; "
            "it is truncated or damaged"
        )
    return PgenHeader(variants, people, dosages, multiallelic, control >> 6 == _ALL_TRUSTED)


def _read_index(
    origin: str, file: BinaryIO, variants: int, control: int
) -> tuple[bool, list[int], int]:
    """Whether there are dosages, which records have further ALTs, and where the last one ends."""
    if control & 8:
        raise DpdaskError(f"{origin}: its header is damaged, or of a kind that is not yet defined")
    starts = range(0, variants, _BLOCK)
    last_offset = int.from_bytes(_take(origin, file, 8 * len(starts))[-8:], "little")
    dosages, multiallelic, length_bytes = False, [], 1 + (control & 3)
    for start in starts:
        count = min(_BLOCK, variants - start)
        kinds = np.frombuffer(_take(origin, file, count if control & 4 else -(-count // 2)), "u1")
        if not control & 4:
            kinds = np.column_stack([kinds & 15, kinds >> 4]).reshape(-1)[:count]
        dosages |= bool((kinds & _HAS_DOSAGES).any())
        multiallelic += (start + np.flatnonzero(kinds & _HAS_FURTHER_ALTS)).tolist()
        lengths = np.frombuffer(_take(origin, file, count * length_bytes), "u1")
        flags = -(-count // 8) if control >> 6 == _SOME_PROVISIONAL else 0
        _take(origin, file, count * (control >> 4 & 3) + flags)
    places = lengths.reshape(-1, length_bytes).sum(axis=0).tolist()
    return dosages, multiallelic, last_offset + sum(x << 8 * at for at, x in enumerate(places))


def _take(origin: str, file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise DpdaskError(f"{origin}: is truncated within its header")
    return data
