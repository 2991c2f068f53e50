"""Datasets in and out of our own stores."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dpdask.compute.tasks import Compute
from dpdask.errors import DpdaskError
from dpdask.io.chunking import chunk_length
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Genotypes, Sites, all_rows, texts
from dpdask.io.matrices import Columns, Numbers
from dpdask.io.stores.building import building
from dpdask.io.stores.chunks import TEXT, ChunkedArray
from dpdask.io.stores.layout import StoreBuilder, open_own_store
from dpdask.support import files


def from_store(label: str, url: str, arrays: Mapping[str, ChunkedArray]) -> Dataset:
    try:
        samples = texts(all_rows(arrays["sample_id"]))
        if values := arrays.get("values"):
            matrix = Numbers(url, values, values.chunk_length, 2 if values.dtype == "i1" else None)
            groups = {}
            if "labels" in arrays:
                names = texts(all_rows(arrays["label_id"]))
                groups = dict(zip(names, map(texts, all_rows(arrays["labels"])), strict=True))
            picked_by = tuple(texts(all_rows(arrays["picked_by"]))) if "picked_by" in arrays else ()
            header = Columns(arrays["feature_id"])
            return Dataset(label, matrix, header, samples, groups=groups, picked_by=picked_by)
        calls = arrays["call_genotype"]
        columns = (arrays[f"variant_{name}"] for name in ("contig", "position", "id", "allele"))
        sites = Sites(texts(all_rows(arrays["contig_id"])), *columns)
    except KeyError as name:
        raise DpdaskError(f"{label}: the store is damaged: it has no array {name}") from None
    return Dataset(label, Genotypes(url, calls, calls.chunk_length), sites, samples)


def reopen(label: str, url: str) -> Dataset:
    """A store that was just written."""
    return from_store(label, url, open_own_store(url) or {})


def write_store(dataset: Dataset, output: files.PathLike, force: bool = False) -> None:
    """Copy the selected people and features, a chunk at a time."""
    with building(output, force) as store:
        if isinstance(dataset.matrix, Genotypes) and isinstance(dataset.labels, Sites):
            _write_genotypes(dataset, dataset.matrix, dataset.labels, store)
        else:
            _write_table(dataset, store)


def readable_by_workers(dataset: Dataset, compute: Compute) -> Dataset:
    """Data in memory goes to a scratch store, so that no matrix sits in a task."""
    if dataset.matrix.url:
        return dataset
    url = compute.scratch("array.zarr")
    write_store(replace(dataset, people=None), url)
    return replace(dataset, matrix=reopen(dataset.label, url).matrix)


def _write_table(dataset: Dataset, store: StoreBuilder) -> None:
    n, features = dataset.n_samples, np.arange(dataset.n_features)
    store.write_text("sample_id", "samples", dataset.selected_ids)
    store.write_text("feature_id", "features", dataset.names(features))
    if dataset.picked_by:
        store.write_text("picked_by", "picking_columns", dataset.picked_by)
    if dataset.groups:
        store.write_text("label_id", "label_columns", list(dataset.groups))
        labels = np.array(list(dataset.groups.values()), object)
        store.declare("labels", TEXT, 1, label_columns=len(labels), samples=n)
        store.write("labels", labels if dataset.people is None else labels[:, dataset.people])
    counts = dataset.matrix.max_count
    length = chunk_length(len(features), 8 * n)
    as_counts = counts is not None and counts <= 2
    store.declare(
        "values", "|i1" if as_counts else "<f8", length, features=len(features), samples=n
    )
    for part in dataset.parts(features, length):
        values = np.concatenate(list(part.pieces()))
        if counts and not as_counts:
            values = np.where(values < 0, np.nan, values)
        store.write("values", values)


def _write_genotypes(
    dataset: Dataset, genotypes: Genotypes, sites: Sites, store: StoreBuilder
) -> None:
    rows = np.arange(dataset.n_features) if dataset.rows is None else dataset.rows
    arrays = store.declare_genotypes(
        dataset.selected_ids,
        sites.contigs,
        variants=len(rows),
        ploidy=genotypes.max_count,
        alleles=sites.allele.shape[1],
        last_position=int(sites.position[rows].max()),
    )
    length, width = arrays["variant_allele"].chunks
    for start in range(0, len(rows), length):
        some = rows[start : start + length]
        calls = genotypes.calls[some]
        store.write("call_genotype", calls if dataset.people is None else calls[:, dataset.people])
        store.write("variant_contig", sites.contig[some])
        store.write("variant_position", sites.position[some])
        store.write("variant_id", np.array(sites.identifiers(some), object))
        padded = [(texts(alleles) + [""] * width)[:width] for alleles in sites.allele[some]]
        store.write("variant_allele", np.array(padded, object))
