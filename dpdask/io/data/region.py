"""Regions such as 22:16,000,000-16,200,000, and the spellings of a contig."""

import hashlib
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints

MAX_POSITION = 2**40 - 1
_RANGE = re.compile(r"([0-9][0-9,_]*)(\s*[-–]\s*([0-9][0-9,_]*)?)?")
_CODES = {"23": "X", "24": "Y", "25": "XY", "26": "M", "MT": "M", "0M": "M"}
_MOST_SPELLED_OUT = 30
_Limits = tuple[int, "array[int]", "array[int]"]


@lru_cache(maxsize=1 << 12)
def contig_key(name: str) -> str:
    """Equal for chr2, 02 and 2, for chrM and MT, and for PLINK's 23 to 26 and X, Y, XY and MT."""
    bare = re.sub("^0(?=[1-9]$)", "", name.upper().removeprefix("CHR"))
    return _CODES.get(bare, bare)


def chromosome_key(name: str) -> str:
    """The same, but PLINK's names for the ends of X are X, whose positions they have."""
    return "X" if (key := contig_key(name)) in ("XY", "PAR1", "PAR2") else key


@dataclass(frozen=True)
class Region:
    """Records whose POS lies from `start` to `end`, both included."""

    contig: str
    start: int = 0
    end: int = MAX_POSITION

    @classmethod
    def parse(cls, text: str) -> "Region":
        contig, colon, limits = text.strip().rpartition(":")
        if limits and not colon:
            return cls(limits)
        match = _RANGE.fullmatch(limits.strip())
        if not contig or not match:
            raise DpdaskError(f"region {text!r} is not like 22 or 22:16000000-16200000")
        start = _position(match[1])
        end = _position(match[3]) if match[3] else MAX_POSITION if match[2] else start
        if end < start:
            raise DpdaskError(f"region {text!r} is empty: it ends before it starts")
        return cls(contig.strip(), start, end)

    def __str__(self) -> str:
        if self.end < MAX_POSITION:
            return f"{self.contig}:{self.start}-{self.end}"
        return f"{self.contig}:{self.start}-" if self.start else self.contig


class Regions(tuple[Region, ...]):
    """Records that lie in any of several regions, which are kept sorted and merged."""

    def __new__(cls, regions: Iterable[Region]) -> "Regions":
        merged: list[Region] = []
        for region in sorted(regions, key=lambda each: (_order(each.contig), each.start)):
            last = merged[-1] if merged else None
            same = last and contig_key(last.contig) == contig_key(region.contig)
            if last and same and region.start <= last.end + 1:
                merged[-1] = replace(last, end=max(last.end, region.end))
            else:
                merged.append(region)
        return super().__new__(cls, merged)

    def holds(self, contig: str, position: int) -> bool:
        _, starts, ends = self._by_contig.get(contig_key(contig), (0, (), ()))
        at = bisect_right(starts, position) - 1
        return at >= 0 and position <= ends[at]

    def mask(self, contigs: Sequence[str], contig: Ints, position: Ints) -> Array:
        """`holds` for many records, whose contigs are numbers into `contigs`."""
        return self.which(contigs, contig, position) >= 0

    def which(self, contigs: Sequence[str], contig: Ints, position: Ints) -> Ints:
        """The number of the region that holds each record, or −1."""
        found = np.full(len(position), -1)
        for number in np.unique(contig).tolist():
            if (key := contig_key(contigs[number])) in self._by_contig:
                first, starts, ends = self._by_contig[key]
                rows = np.flatnonzero(contig == number)
                places = position[rows].astype(np.int64)
                at = np.searchsorted(starts, places, side="right") - 1
                found[rows] = np.where((at >= 0) & (places <= np.take(ends, at)), first + at, -1)
        return found

    @cached_property
    def digest(self) -> str:
        """Equal for every spelling of the same stretches."""
        limits = [(contig_key(each.contig), max(each.start, 1), each.end) for each in self]
        return hashlib.sha256(repr(limits).encode()).hexdigest()

    @cached_property
    def _by_contig(self) -> dict[str, _Limits]:
        """For each contig: the number of its first region, the starts and the ends."""
        found: dict[str, _Limits] = {}
        for number, region in enumerate(self):
            fresh = number, array("q"), array("q")
            _, starts, ends = found.setdefault(contig_key(region.contig), fresh)
            starts.append(region.start)
            ends.append(region.end)
        return found

    def __str__(self) -> str:
        if len(self) <= _MOST_SPELLED_OUT:
            return ",".join(map(str, self))
        return f"{self[0]} and {len(self) - 1:,} more ranges (SHA-256 {self.digest[:16]})"


def _order(contig: str) -> tuple[bool, int, str]:
    key = contig_key(contig)
    return not key.isdigit(), len(key), key


def _position(digits: str) -> int:
    return min(int(re.sub("[,_]", "", digits)[:30]), MAX_POSITION)
