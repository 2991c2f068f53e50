"""Regions such as 22:16,000,000-16,200,000, and the spellings of a contig."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints

MAX_POSITION = 2**40 - 1
_RANGE = re.compile(r"([0-9][0-9,_]*)(\s*[-–]\s*([0-9][0-9,_]*)?)?")


def contig_key(name: str) -> str:
    """Equal for chr22 and 22, and for chrM and MT."""
    bare = name.upper().removeprefix("CHR")
    return "M" if bare == "MT" else bare


def find_contigs(name: str, contigs: Sequence[str]) -> list[int]:
    """Every contig that is this one, under either spelling."""
    key = contig_key(name)
    return [index for index, contig in enumerate(contigs) if contig_key(contig) == key]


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

    def holds(self, contig: str, position: int) -> bool:
        return self.start <= position <= self.end and contig_key(contig) == contig_key(self.contig)

    def __str__(self) -> str:
        if self.end < MAX_POSITION:
            return f"{self.contig}:{self.start}-{self.end}"
        return f"{self.contig}:{self.start}-" if self.start else self.contig


class Regions(tuple[Region, ...]):
    """Records that lie in any of several regions."""

    def holds(self, contig: str, position: int) -> bool:
        return any(region.holds(contig, position) for region in self)

    def mask(self, contigs: Sequence[str], contig: Ints, position: Ints) -> Array:
        """`holds` for many records, whose contigs are numbers into `contigs`."""
        inside, position = np.zeros(len(position), bool), position.astype(np.int64)
        for region in self:
            within = (region.start <= position) & (position <= region.end)
            inside |= within & np.isin(contig, find_contigs(region.contig, contigs))
        return inside

    def __str__(self) -> str:
        return ",".join(map(str, self))


def _position(digits: str) -> int:
    return min(int(re.sub("[,_]", "", digits)[:30]), MAX_POSITION)
