"""A BGEN's probabilities as calls."""

import logging
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, missing_extra
from dpdask.exact import Array, Ints
from dpdask.io.data.readings import OR_CHANGED
from dpdask.io.reading.dosages import hard_calls, least_total
from dpdask.io.reading.handles import Handle

# What the library turns its C++ exceptions into.
FAILURES = (ValueError, IndexError, RuntimeError, OSError, MemoryError, OverflowError)


def open_reader(origin: str, url: str) -> Any:
    try:
        from bgen import BgenReader
    except ImportError:
        raise missing_extra(f"{origin}: a BGEN", "bgen", "formats") from None
    # It logs to the root logger, which would set up a handler that repeats all of our lines.
    logging.root.addHandler(silent := logging.NullHandler())
    try:
        return BgenReader(url, delay_parsing=True)
    finally:
        logging.root.removeHandler(silent)


class VariantsByOffset:
    """Any variant, made as the first is unpickled. The public way needs an index or a full walk."""

    def __init__(self, origin: str, url: str) -> None:
        self._reader = open_reader(origin, url)
        warnings.filterwarnings("ignore", "pickling BgenVar", RuntimeWarning)
        self._make, (self._file, _, *self._format) = next(self._reader).__reduce__()

    def at(self, offset: int) -> Any:
        return self._make(self._file, offset, *self._format)


@dataclass(frozen=True)
class BgenCalls:
    origin: str
    handle: Handle
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    threshold: float
    may_fall_short: bool  # in BGEN 1.1, a person's probabilities need not sum to 1
    offsets: Ints
    rows: Ints | None = None  # those that `offsets` belong to; None is all

    def narrowed(self, rows: Ints) -> "BgenCalls":
        return replace(self, offsets=self._offsets(rows), rows=rows)

    def __getitem__(self, rows: Ints) -> Array:
        calls = np.empty((len(rows), *self.shape[1:]), self.dtype)
        for row, offset, out in zip(rows, self._offsets(rows).tolist(), calls, strict=True):
            try:
                variant = self.handle.reader().at(offset)
                if len(ploidy := variant.ploidy) != self.shape[1]:
                    raise ValueError(f"it now holds {len(ploidy):,} people")
                dosages = None if ploidy.max() > 2 else self._dosages(variant, ploidy)
            except FAILURES as error:
                cause = f"the file is damaged or unreadable ({error}){OR_CHANGED}"
                raise DpdaskError(f"{self.origin}, variant {row + 1:,}: {cause}") from None
            if dosages is None:
                cause = f"has a ploidy of {ploidy.max()}, but BGEN is read up to 2"
                raise DpdaskError(f"{self.origin}, variant {row + 1:,}: {cause}")
            hard_calls(dosages, ploidy, self.threshold, out)
        return calls

    def _dosages(self, variant: Any, ploidy: Array) -> Array:
        if not self.may_fall_short:
            return _dosages(variant, ploidy)
        none, one, two = variant.probabilities.T
        total = none + one + two
        total[total < least_total(self.threshold)] = np.nan
        return np.asarray((one + 2 * two) / total)[:, None]

    def _offsets(self, rows: Ints) -> Ints:
        return self.offsets[rows if self.rows is None else np.searchsorted(self.rows, rows)]


def _dosages(variant: Any, ploidy: Array) -> Array:
    """People × every allele but the first."""
    alleles = len(variant.alleles)
    if alleles == 2:
        return variant.alt_dosage[:, None]
    chances = variant.probabilities  # padded with NaN for a lower ploidy
    dosages = chances[:, 1:alleles].copy()  # right for a haploid, or a first haplotype
    diploid = ploidy == 2
    if diploid.any() and variant.is_phased:
        dosages[diploid] += chances[diploid, alleles + 1 :]
    elif diploid.any():
        later, earlier = np.tril_indices(alleles)  # 00, 01, 11, 02, 12, 22
        copies = (later[:, None] == np.arange(1, alleles)) * 1.0
        copies += earlier[:, None] == np.arange(1, alleles)
        dosages[diploid] = chances[diploid] @ copies
    return dosages
