"""Any values as counts from 0 to a public ploidy, each by a rule on that value alone."""

from dataclasses import dataclass, replace

import numpy as np

from dpdask.errors import warn
from dpdask.exact import Array, Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.excerpts import Matrix

_FEATURES_LOOKED_AT = 200


def as_counts(dataset: Dataset, ploidy: int) -> Dataset:
    """Each value rounded and clipped. Where that would change none, the faster reader stays."""
    if 0 < (dataset.matrix.max_count or 0) <= ploidy:
        return dataset
    return replace(dataset, matrix=_Counts(dataset.matrix, ploidy))


def warn_of_other_values(dataset: Dataset, ploidy: int) -> None:
    """The first features are enough to show a table of measurements, or −9 for missing."""
    if 0 < (dataset.matrix.max_count or 0) <= ploidy:
        return
    values = dataset.values(np.arange(min(dataset.n_features, _FEATURES_LOOKED_AT)))
    if values.dtype == np.int8 and np.isin(values, (-1, 0, 2)).all():
        return  # haploid calls, which lose nothing as 0 and 1
    below = values < -0.5 if values.dtype != np.int8 else False
    if len(outside := values[below | (values > ploidy + 0.5)]):
        warn(
            f"{dataset.origin}: values such as {outside[0]:g} are clipped to counts from 0 to "
            f"{ploidy}; a code for missing must be NaN or named in --missing, and --ploidy "
            "allows higher counts"
        )


@dataclass(frozen=True)
class _Counts:
    source: Matrix
    max_count: int

    @property
    def url(self) -> str | None:
        return self.source.url

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape

    @property
    def chunk_length(self) -> int:
        return self.source.chunk_length

    def read(self, rows: Ints) -> Array:
        return self.converted(self.source.read(rows))

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        return self.converted(self.source.read_alleles(rows, alleles))

    def narrowed(self, rows: Ints) -> "_Counts":
        return replace(self, source=self.source.narrowed(rows))

    def converted(self, values: Array) -> Array:
        if values.dtype == np.int8:
            return np.minimum(values, self.max_count)
        return np.nan_to_num(np.clip(np.rint(values), 0, self.max_count), nan=-1).astype(np.int8)
