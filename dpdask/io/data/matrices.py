"""Numeric matrices, in memory, in a .npy file or in a store."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import chunk_length
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Rows, texts
from dpdask.io.data.readings import changed
from dpdask.support import files


@dataclass(frozen=True)
class Numbers:
    """A `Matrix` over an array of features × people."""

    url: str | None
    array: Rows
    chunk_length: int
    max_count: int | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.array.shape[0], self.array.shape[1]

    def narrowed(self, rows: Ints) -> "Numbers":
        return self

    def read(self, rows: Ints) -> Array:
        return np.ascontiguousarray(self.array[rows], np.int8 if self.max_count else np.float64)

    def read_alleles(self, rows: Ints, alleles: tuple[int, ...]) -> Array:
        raise TypeError("a table has no alleles")


@dataclass(frozen=True)
class ColumnNames:
    """The `FeatureNames` of a table. Without a header, a feature's name is its number, from 0."""

    header: Rows | None = None

    def names(self, rows: Ints) -> list[str]:
        return texts(rows if self.header is None else self.header[rows])

    def places(self, rows: Ints) -> None:
        return None


@dataclass(frozen=True)
class NpyColumns:
    """The columns of a .npy file, mapped into memory by whichever process reads them."""

    path: str
    shape: tuple[int, ...]

    def __getitem__(self, rows: Ints) -> Array:
        try:
            array = np.load(self.path, mmap_mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise DpdaskError(f"{self.path}: can no longer be read ({error})") from None
        if array.shape != self.shape[::-1]:
            raise changed(self.path, f"its shape is now {array.shape}")
        return array[:, rows].T


def numbered(count: int) -> list[str]:
    return [str(index) for index in range(count)]


def check_numeric(origin: str, array: Any) -> None:
    if len(array.shape) != 2 or 0 in array.shape:
        raise DpdaskError(f"{origin}: must be samples × features, but its shape is {array.shape}")
    if np.dtype(array.dtype).kind not in "biuf":
        raise DpdaskError(f"{origin}: must hold real numbers, but its type is {array.dtype}")


def from_array(
    data: Any,
    origin: str = "the array",
    names: Sequence[str] | None = None,
    sample_ids: Sequence[str] | None = None,
) -> Dataset:
    """Samples × features in memory. NaN and masked cells are missing."""
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise DpdaskError(f"{origin}: is not rectangular ({error})") from None
    check_numeric(origin, array)
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    values = np.asarray(array).T
    matrix = Numbers(None, values, chunk_length(len(values), 8 * values.shape[1]))
    if all(map(_are_counts, (values[:1], values))):  # the first row settles it for most tables
        counts = np.nan_to_num(values, nan=-1).astype(np.int8, order="C")
        matrix = replace(matrix, array=counts, max_count=2)
    header = None if names is None else np.array(names, object)
    return Dataset(origin, matrix, ColumnNames(header), sample_ids or numbered(values.shape[1]))


def open_npy(path: files.PathLike) -> Dataset:
    url = files.as_url(path)
    if not files.is_local(url):
        raise DpdaskError(f"{path}: .npy is read from local files only")
    try:
        array = np.load(url, mmap_mode="r")
    except ValueError as error:
        raise DpdaskError(
            f"{path}: is truncated, or is not an array of numbers ({error})"
        ) from None
    check_numeric(str(path), array)
    n, features = array.shape
    matrix = Numbers(url, NpyColumns(url, (features, n)), chunk_length(features, 8 * n))
    return Dataset(str(path), matrix, ColumnNames(), numbered(n))


def _are_counts(values: Array) -> bool:
    """Values 0, 1 and 2 alone can take the faster kernel, which gives the same scores."""
    return bool(((values == 0) | (values == 1) | (values == 2) | np.isnan(values)).all())
