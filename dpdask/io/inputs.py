"""Any input as a `Dataset`. A file's kind is told from its content, not its name."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from dpdask.compute.tasks import Compute
from dpdask.errors import DpdaskError
from dpdask.io.call_options import CallOptions
from dpdask.io.chunking import chunk_length
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Genotypes
from dpdask.io.matrices import Columns, check_numeric, from_array, numbered, open_npy
from dpdask.io.options import TABLE_OPTIONS, InputOptions
from dpdask.io.plink.bed import BED_MAGIC, open_plink
from dpdask.io.region import Regions
from dpdask.io.selection.select import select
from dpdask.io.stores.building import check_target
from dpdask.io.stores.datasets import from_store, reopen, write_store
from dpdask.io.stores.foreign import check_calls, open_foreign_store, warn_of_short_calls
from dpdask.io.stores.layout import open_own_store
from dpdask.io.stores.location import is_zarr
from dpdask.io.tables.table import from_frame, read_table
from dpdask.io.vcf.importing import import_vcfs
from dpdask.io.vcf.transcode import BCF_MAGIC, first_bytes
from dpdask.support import files
from dpdask.support.text import wide_encoding

Kind = Literal["zarr", "vcf", "plink", "npy", "table"]
_ONLY_TABLES = "applies to CSV, TSV and xlsx tables only"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as xlsx or CSV",
    b"BZh9": "compressed with bzip2; use gzip or bgzip",
    b"\xfd7zXZ": "compressed with xz; use gzip or bgzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; use gzip or bgzip",
    b"PAR1\x15": "a Parquet file; read it with pandas and pass the data frame",
}


class Inputs:
    """Opens the inputs of one job, and converts each VCF once."""

    def __init__(self, compute: Compute, *, reused: Collection[str] = ()) -> None:
        self._compute = compute
        self._reused = reused  # URLs that several analyses read, so not just one region of them
        self._converted: dict[tuple[str, Regions | None, CallOptions], Dataset | DpdaskError] = {}

    def open(self, data: Any, options: InputOptions) -> Dataset:
        if isinstance(data, str | os.PathLike):
            return select(self._open_file(data, options), options)
        return select(self._wrap(data, options), options)

    def _open_file(self, path: files.PathLike, options: InputOptions) -> Dataset:
        kind = kind_of(path)
        label, url = str(path), files.as_url(path)
        if kind == "table":
            return read_table(path, options)
        if kind == "npy":
            options.refuse(label, set(TABLE_OPTIONS) - {"transpose"}, _ONLY_TABLES)
            dataset = open_npy(path)
            return from_array(np.load(url).T, label) if options.transpose else dataset
        if kind == "zarr" and (arrays := open_own_store(path)) is not None:
            dataset = from_store(label, url, arrays)
            # Repeating the options that a table was converted with does no harm.
            named = {options.id_column, *",".join(options.ignore_columns).split(",")} - {None, ""}
            if named <= dataset.groups.keys():
                options = replace(options, id_column=None, ignore_columns=())
            options.refuse(label, TABLE_OPTIONS, _ONLY_TABLES)
            return dataset
        options.refuse(label, TABLE_OPTIONS, _ONLY_TABLES)
        if kind == "vcf":
            whole = url in self._reused or options.variants is not None
            return self._convert(
                path, None if whole else options.regions, options.only(CallOptions)
            )
        return open_plink(path) if kind == "plink" else open_foreign_store(path)

    def _convert(
        self, path: files.PathLike, regions: Regions | None, calls: CallOptions
    ) -> Dataset:
        key = files.as_url(path), regions, calls
        if key not in self._converted:
            url = self._compute.scratch("input.zarr")
            try:
                import_vcfs([path], url, self._compute, regions=regions, calls=calls)
                self._converted[key] = reopen(str(path), url)
            except DpdaskError as error:
                self._converted[key] = error
        if isinstance(converted := self._converted[key], DpdaskError):
            raise converted
        return converted

    def _wrap(self, data: Any, options: InputOptions) -> Dataset:
        label, library = "the array", type(data).__module__.partition(".")[0]
        if library == "pandas" and hasattr(data, "columns"):
            return from_frame(data, options)
        options.refuse(label, set(TABLE_OPTIONS) - {"transpose"}, _ONLY_TABLES)
        if library == "allel" and data.ndim == 3:
            return _from_genotype_array(data)
        if library == "dask" and hasattr(data, "to_zarr"):
            return self._from_dask(data.T if options.transpose else data)
        return from_array(np.transpose(data) if options.transpose else data)

    def _from_dask(self, array: Any) -> Dataset:
        """Its own chunks write it to a scratch store, so it never passes through the driver."""
        label = "the Dask array"
        if np.isnan(array.shape).any():
            array = array.compute_chunk_sizes()
        check_numeric(label, array)
        n, features = array.shape
        folder = self._compute.scratch("dask")
        files.make_private_folder(folder)
        filled = array.astype(np.float64).map_blocks(np.ma.filled, np.nan, meta=np.empty((0, 0)))
        filled.rechunk((n, chunk_length(features, 8 * n))).to_zarr(f"{folder}/array.zarr")
        return replace(open_foreign_store(f"{folder}/array.zarr"), label=label)


def _from_genotype_array(data: Any) -> Dataset:
    label = "the GenotypeArray"
    calls = np.asarray(data)
    check_calls(label, calls)
    if getattr(data, "mask", None) is not None:
        calls = np.where(np.asarray(data.mask)[:, :, None], -1, calls.astype(np.int16))
    genotypes = Genotypes(None, calls, chunk_length(len(calls), calls[0].nbytes))
    warn_of_short_calls(label, genotypes)
    return Dataset(label, genotypes, Columns(), numbered(calls.shape[1]))


def convert_files(
    paths: Sequence[files.PathLike],
    output: files.PathLike,
    options: InputOptions,
    compute: Compute,
    force: bool,
) -> Dataset:
    if not paths:
        raise DpdaskError("give at least one input, and then the store to write")
    options.refuse(str(output), ("samples", "variants"), "is chosen when the store is read")
    check_target(output, force)
    kinds = [kind_of(path) for path in paths]
    for path, kind in zip(paths, kinds, strict=True):
        if f"{files.as_url(path)}/".startswith(f"{files.as_url(output)}/"):
            raise DpdaskError(f"{path}: the store {output} would replace its own input")
        if kind != "vcf" and len(paths) > 1:
            raise DpdaskError(f"{path}: is not a VCF or BCF, and only those can be joined")
    if kinds[0] == "vcf":
        options.refuse(str(paths[0]), TABLE_OPTIONS, _ONLY_TABLES)
        options.refuse(str(output), ("where", "labels"), "is chosen when the store is read")
        calls = options.only(CallOptions)
        import_vcfs(paths, output, compute, regions=options.regions, calls=calls, force=force)
    else:
        write_store(Inputs(compute).open(paths[0], options), output, force)
    return reopen(str(output), files.as_url(output))


def files_of(data: files.PathLike | Sequence[files.PathLike]) -> list[str]:
    """The URLs that an input names. It fails if one is absent or of no known kind."""
    paths = [data] if isinstance(data, str | os.PathLike) else data
    for path in paths:
        kind_of(path)
    return list(map(files.as_url, paths))


def kind_of(path: files.PathLike) -> Kind:
    url = files.as_url(path)
    if files.is_folder(url):
        if not is_zarr(url):
            raise DpdaskError(f"{path}: is a folder, but not a zarr store")
        return "zarr"
    if not files.size_of(files.require_file(path)):
        raise DpdaskError(f"{path}: the file is empty")
    start = first_bytes(url)
    for magic, description in _UNREADABLE.items():
        if start.startswith(magic):
            raise DpdaskError(f"{path}: is {description}")
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(BED_MAGIC):
        return "plink"
    text = start.decode(wide_encoding(start) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    if start.startswith(BCF_MAGIC) or text.startswith(("##fileformat=VCF", "#CHROM")):
        return "vcf"
    # A damaged VCF should get a VCF's errors, but a table may be named anything.
    named_vcf = url.lower().removesuffix(".gz").removesuffix(".bgz").endswith((".vcf", ".bcf"))
    first_line = text.partition("\n")[0]
    if "\n#CHROM\t" in text or (named_vcf and (text[:1] == "#" or "," not in first_line)):
        return "vcf"
    return "table"
