"""Other libraries' arrays as a `Dataset`."""

from dataclasses import replace
from typing import Any

import numpy as np

from dpdask.compute.tasks import Compute
from dpdask.io.data.chunking import chunk_length
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.data.matrices import ColumnNames, check_numeric, numbered
from dpdask.io.stores.foreign import check_calls, open_foreign_store, settle_half_calls
from dpdask.support import files


def from_dask(array: Any, compute: Compute) -> Dataset:
    """Its own chunks write it to a scratch store, so it never passes through the driver."""
    origin = "the Dask array"
    if np.isnan(array.shape).any():
        array = array.compute_chunk_sizes()
    check_numeric(origin, array)
    n, features = array.shape
    folder = compute.scratch("dask")
    files.make_private_folder(folder)
    filled = array.astype(np.float64).map_blocks(np.ma.filled, np.nan, meta=np.empty((0, 0)))
    filled.rechunk((n, chunk_length(features, 8 * n))).to_zarr(f"{folder}/array.zarr")
    return replace(open_foreign_store(f"{folder}/array.zarr"), origin=origin)


def from_genotype_array(data: Any, half_calls: str | None) -> Dataset:
    origin = "the GenotypeArray"
    calls = np.asarray(data)
    check_calls(origin, calls)
    if getattr(data, "mask", None) is not None:
        calls = np.where(np.asarray(data.mask)[:, :, None], -1, calls.astype(np.int16))
    genotypes = Genotypes(None, calls, chunk_length(len(calls), calls[0].nbytes))
    genotypes = settle_half_calls(origin, genotypes, half_calls, from_allel=True)
    return Dataset(origin, genotypes, ColumnNames(), numbered(calls.shape[1]))
