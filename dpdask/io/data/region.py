"""Regions such as 22:16,000,000-16,200,000."""

import hashlib
import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.support.chromosomes import HUMAN_AUTOSOMES, contig_key, stored_key

MAX_POSITION = 2**40 - 1
_RANGE = re.compile(r"([0-9][0-9,_]*)(\s*[-–]\s*([0-9][0-9,_]*)?)?")
_MOST_SPELLED_OUT = 30
_Limits = tuple[int, "array[int]", "array[int]"]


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

    autosomes: int
    given: tuple[Region, ...]

    def __new__(cls, regions: Iterable[Region], autosomes: int = HUMAN_AUTOSOMES) -> "Regions":
        def key(region: Region) -> str:
            return contig_key(region.contig, autosomes)

        given = tuple(regions)
        merged: list[Region] = []
        for region in sorted(given, key=lambda each: (_order(key(each)), each.start)):
            last = merged[-1] if merged else None
            if last and key(last) == key(region) and region.start <= last.end + 1:
                merged[-1] = replace(last, end=max(last.end, region.end))
            else:
                merged.append(region)
        self = super().__new__(cls, merged)
        self.autosomes, self.given = autosomes, given
        return self

    def __reduce__(self) -> tuple[type["Regions"], tuple[tuple[Region, ...], int]]:
        return Regions, (self.given, self.autosomes)

    def with_autosomes(self, autosomes: int) -> "Regions":
        """The regions as they were given, in a species with so many autosomes."""
        return self if autosomes == self.autosomes else Regions(self.given, autosomes)

    def holds(self, contig: str, position: int) -> bool:
        _, starts, ends = self._by_contig.get(contig_key(contig, self.autosomes), (0, (), ()))
        at = bisect_right(starts, position) - 1
        return at >= 0 and position <= ends[at]

    def mask(self, contigs: Sequence[str], contig: Ints, position: Ints) -> Array:
        """`holds` for many records, whose contigs are numbers into `contigs`."""
        return self.which(contigs, contig, position) >= 0

    def which(self, contigs: Sequence[str], contig: Ints, position: Ints) -> Ints:
        """The number of the region that holds each record, or −1."""
        found = np.full(len(position), -1)
        for number in np.unique(contig).tolist():
            if (key := contig_key(contigs[number], self.autosomes)) in self._by_contig:
                first, starts, ends = self._by_contig[key]
                rows = np.flatnonzero(contig == number)
                places = position[rows].astype(np.int64)
                at = np.searchsorted(starts, places, side="right") - 1
                found[rows] = np.where((at >= 0) & (places <= np.take(ends, at)), first + at, -1)
        return found

    @cached_property
    def digest(self) -> str:
        """Equal for every spelling of the same stretches."""
        limits = [(stored_key(r.contig, self.autosomes), max(r.start, 1), r.end) for r in self]
        limits.sort(key=lambda each: _order(each[0]))
        return hashlib.sha256(repr(limits).encode()).hexdigest()

    @cached_property
    def _by_contig(self) -> dict[str, _Limits]:
        """For each contig: the number of its first region, the starts and the ends."""
        found: dict[str, _Limits] = {}
        for number, region in enumerate(self):
            fresh = number, array("q"), array("q")
            _, starts, ends = found.setdefault(contig_key(region.contig, self.autosomes), fresh)
            starts.append(region.start)
            ends.append(region.end)
        return found

    def __str__(self) -> str:
        if len(self) <= _MOST_SPELLED_OUT:
            return ",".join(map(str, self))
        return f"{self[0]} and {len(self) - 1:,} more ranges (SHA-256 {self.digest[:16]})"


def _order(key: str) -> tuple[bool, int, str]:
    return not key.isdigit(), len(key), key


def _position(digits: str) -> int:
    return min(int(re.sub("[,_]", "", digits)[:30]), MAX_POSITION)
