"""The columns CHROM to FILTER of some records, and the store's arrays that they fill."""

from collections.abc import Mapping

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.stores.vcz import MISSING_FLOAT
from dpdask.io.vcf.columns import TextColumn, distinct

CHROM, POS, ID, REF, ALT, QUAL, FILTER = _FIELDS = range(7)


class SiteFields:
    """From text in which each field ends with a tab."""

    def __init__(self, text: Array) -> None:
        self._text = text
        limits = np.append(0, np.flatnonzero(text == ord("\t")) + 1)
        self._starts = limits[:-1].reshape(-1, len(_FIELDS))
        self._stops = limits[1:].reshape(-1, len(_FIELDS))

    def column(self, field: int, rows: Ints | slice = slice(None)) -> TextColumn:
        return distinct(self._text, self._starts[rows, field], self._stops[rows, field])

    def filter_names(self) -> list[str]:
        names = (name for field in self.column(FILTER).values for name in field.split(";"))
        return [name for name in dict.fromkeys(names) if name not in ("", ".")]

    def arrays(
        self, rows: Ints, contigs: Mapping[str, int], filters: Mapping[str, int], alleles: int
    ) -> dict[str, Array]:
        contig, name, ref, alt, quality, passed = (
            self.column(field, rows) for field in (CHROM, ID, REF, ALT, QUAL, FILTER)
        )
        ids = name.each()
        ids[ids == ""] = "."
        lists = ([] if each == "." else each.split(",") for each in alt.values)
        padded = [each + [""] * (alleles - 1 - len(each)) for each in lists]
        flags = np.zeros((len(passed.values), len(filters)), bool)
        for row, outcome in zip(flags, passed.values, strict=True):
            row[[filters[each] for each in outcome.split(";") if each in filters]] = True
        return {
            "variant_contig": np.array([contigs[each] for each in contig.values])[contig.numbers],
            "variant_id": ids,
            "variant_allele": np.column_stack([ref.each(), np.array(padded, object)[alt.numbers]]),
            "variant_quality": _qualities(quality.values)[quality.numbers],
            "variant_filter": flags[passed.numbers],
        }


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
