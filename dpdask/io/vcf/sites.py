"""The columns CHROM to FILTER of some records, and the store's arrays that they fill."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.stores.vcz import MISSING_FLOAT
from dpdask.support.text import decode_name


class SiteFields(NamedTuple):
    """A column at a time, so that Python takes no step for each record."""

    contig: list[str]
    position: list[str]
    name: list[str]
    ref: list[str]
    alt: list[str]
    quality: list[str]
    filter: list[str]

    @classmethod
    def split(cls, text: bytes) -> "SiteFields":
        """From fields that each end with a tab."""
        try:
            fields = text.decode().split("\t")
        except UnicodeDecodeError:
            fields = list(map(decode_name, text.split(b"\t")))
        width = len(cls._fields)
        return cls(*(fields[column:-1:width] for column in range(width)))

    def alleles(self, row: int) -> list[str]:
        return [self.ref[row], *self.alt[row].split(",")]

    def filter_names(self) -> list[str]:
        names = (name for field in dict.fromkeys(self.filter) for name in field.split(";"))
        return [name for name in dict.fromkeys(names) if name not in ("", ".")]

    def arrays(
        self, rows: Ints, contigs: Mapping[str, int], filters: Mapping[str, int], alleles: int
    ) -> dict[str, Array]:
        contig, _, name, ref, alt, quality, passed = (_at(column, rows) for column in self)
        ids = np.array(name, object)
        ids[ids == ""] = "."
        allele = np.empty((len(rows), alleles), object)
        allele[:, 0] = ref
        alts, which = numbered(alt)
        lists = ([] if each == "." else each.split(",") for each in alts)
        padded = [each + [""] * (alleles - 1 - len(each)) for each in lists]
        allele[:, 1:] = np.array(padded, object)[which]
        qualities, quality_of = numbered(quality)
        outcomes, outcome_of = numbered(passed)
        flags = np.zeros((len(outcomes), len(filters)), bool)
        for row, outcome in zip(flags, outcomes, strict=True):
            row[[filters[each] for each in outcome.split(";") if each in filters]] = True
        return {
            "variant_contig": np.fromiter(map(contigs.__getitem__, contig), np.int32),
            "variant_id": ids,
            "variant_allele": allele,
            "variant_quality": _qualities(qualities)[quality_of],
            "variant_filter": flags[outcome_of],
        }


def numbered(values: list[str]) -> tuple[list[str], Ints]:
    """The distinct values in the order met, and each value's number among them."""
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    if len(numbers) == 1:
        return list(numbers), np.zeros(len(values), np.int64)
    return list(numbers), np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


def _at(column: list[str], rows: Ints) -> list[str]:
    if rows[-1] - rows[0] == len(rows) - 1:
        return column[rows[0] : rows[-1] + 1]
    return list(map(column.__getitem__, rows.tolist()))


def _qualities(texts: list[str]) -> Array:
    """No analysis reads QUAL, so one that is no number is only missing."""
    values = np.full(len(texts), MISSING_FLOAT)
    with np.errstate(over="ignore"):
        for index, text in enumerate(texts):
            try:
                values[index] = float(text)
            except ValueError:
                continue
    return values
