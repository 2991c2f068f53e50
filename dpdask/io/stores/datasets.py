"""Datasets in and out of our own stores."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dpdask.compute.tasks import Compute
from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.io.data.chunking import chunk_length, rows_fitting
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes, Sites, all_rows, texts
from dpdask.io.data.matrices import ColumnNames, Numbers
from dpdask.io.stores.building import building
from dpdask.io.stores.chunks import TEXT, ChunkedArray
from dpdask.io.stores.layout import StoreBuilder, open_own_store
from dpdask.io.stores.planes import Planes, plane_bytes, planes_of, planes_of_packed
from dpdask.io.stores.vcz import MISSING_FLOAT, Batch, SiteTotals, declare_genotypes, record_runs
from dpdask.support import files

_BATCH_CALLS = 1 << 25
_LONGEST_REF = 1 << 28  # so that 32 bits are chosen only if they hold a variant's end too


def from_store(origin: str, url: str, arrays: Mapping[str, ChunkedArray]) -> Dataset:
    def optional(name: str) -> tuple[str, ...]:
        return tuple(texts(all_rows(arrays[name]))) if name in arrays else ()

    picked_by = optional("picked_by")
    try:
        samples = texts(all_rows(arrays["sample_id"]))
        if values := arrays.get("values"):
            matrix = Numbers(url, values, values.chunk_length, 2 if values.dtype == "i1" else None)
            groups = {}
            if "labels" in arrays:
                names = texts(all_rows(arrays["label_id"]))
                groups = dict(zip(names, map(texts, all_rows(arrays["labels"])), strict=True))
            header = ColumnNames(arrays["feature_id"])
            return Dataset(origin, matrix, header, samples, labels=groups, picked_by=picked_by)
        calls = arrays["call_genotype"]
        columns = (arrays[f"variant_{name}"] for name in ("contig", "position", "id", "allele"))
        sites = Sites(texts(all_rows(arrays["contig_id"])), *columns)
    except KeyError as name:
        raise DpdaskError(f"{origin}: the store is damaged: it has no array {name}") from None
    return Dataset(
        origin,
        Genotypes(url, calls, calls.chunk_length),
        sites,
        samples,
        picked_by=picked_by,
        families=tuple(zip(optional("sample_family"), optional("sample_individual"), strict=True)),
        assumed=optional("assumed"),
        repeats_at=all_rows(arrays["repeat_position"]) if "repeat_position" in arrays else None,
        declared_autosomes=next(map(int, optional("autosomes")), None),
    )


def reopen(origin: str, url: str) -> Dataset:
    """A store that was just written."""
    return from_store(origin, url, open_own_store(url) or {})


def write_store(dataset: Dataset, output: files.PathLike, force: bool = False) -> None:
    """Copy the selected people and features, a chunk at a time."""
    with building(output, force) as store:
        if dataset.picked_by:
            store.write_text("picked_by", "picking_columns", dataset.picked_by)
        if isinstance(dataset.matrix, Genotypes) and isinstance(dataset.feature_names, Sites):
            _write_genotypes(dataset, dataset.matrix, dataset.feature_names, store)
        else:
            _write_table(dataset, store)


def readable_by_workers(dataset: Dataset, compute: Compute) -> Dataset:
    """Data in memory goes to a scratch store, so that no matrix sits in a task."""
    if dataset.matrix.url:
        return dataset
    url = compute.scratch("array.zarr")
    write_store(replace(dataset, people=None), url)
    return replace(dataset, matrix=reopen(dataset.origin, url).matrix, readings=None)


def _write_table(dataset: Dataset, store: StoreBuilder) -> None:
    n, features = dataset.n_samples, np.arange(dataset.n_features)
    length = chunk_length(len(features), 8 * n)
    store.write_text("sample_id", "samples", dataset.selected_ids, n)
    store.write_text("feature_id", "features", dataset.names(features), length)
    if dataset.labels:
        store.write_text("label_id", "label_columns", list(dataset.labels), 1)
        labels = np.array(list(dataset.labels.values()), object)
        store.declare("labels", TEXT, 1, label_columns=len(labels), samples=n)
        store.write("labels", labels if dataset.people is None else labels[:, dataset.people])
    counts = dataset.matrix.max_count
    as_counts = counts is not None and counts <= 2
    store.declare(
        "values", "|i1" if as_counts else "<f8", length, features=len(features), samples=n
    )
    for excerpt in dataset.excerpts(features, length):
        values = np.concatenate(list(excerpt.pieces()))
        if counts and not as_counts:
            values = np.where(values < 0, np.nan, values)
        store.write("values", values)


def _write_genotypes(
    dataset: Dataset, genotypes: Genotypes, sites: Sites, store: StoreBuilder
) -> None:
    rows = np.arange(dataset.n_features) if dataset.rows is None else dataset.rows
    if dataset.assumed:
        store.write_text("assumed", "assumptions", dataset.assumed)
    if dataset.repeats_at is not None:
        store.write_repeats(dataset.repeats_at)
    store.write_autosomes(dataset.declared_autosomes)
    last = int(sites.position[rows].max()) + _LONGEST_REF
    extent = SiteTotals(len(rows), max(2, genotypes.max_count), sites.allele.shape[1], last)
    target = declare_genotypes(store, dataset.selected_ids, sites.contigs, ["PASS"], extent)
    stored = target.arrays["call_genotype"]
    if dataset.families:
        people = range(dataset.n_samples) if dataset.people is None else dataset.people
        family, individual = zip(*(dataset.families[person] for person in people), strict=True)
        store.write_text("sample_family", "samples", family, stored.chunks[1])
        store.write_text("sample_individual", "samples", individual, stored.chunks[1])
    only_counts = genotypes.is_diploid and dataset.people is None

    def batch(some: Ints) -> Batch:
        alleles = np.full((len(some), target.alleles), "", object)
        for column, given in zip(alleles.T, sites.allele[some].T, strict=False):
            column[:] = texts(given)
        if only_counts and not alleles[:, 2:].any():
            planes = planes_of_packed(genotypes.read_packed(some), dataset.n_samples)
        else:
            planes = _planes_of_calls(genotypes.calls[some], dataset.people, stored.dtype)
        return {
            "call_genotype": planes,
            "call_genotype_phased": np.zeros_like(planes[:, 0, 0]),
            "variant_contig": sites.contig[some],
            "variant_position": sites.position[some],
            "variant_length": np.fromiter(map(len, alleles[:, 0]), int).clip(1),
            "variant_id": np.array(sites.identifiers(some), object),
            "variant_allele": alleles,
            "variant_quality": np.full(len(some), MISSING_FLOAT),
            "variant_filter": np.zeros((len(some), 1), bool),
        }

    length = min(stored.chunk_length, rows_fitting(_BATCH_CALLS, dataset.n_samples))
    batches = (batch(rows[start : start + length]) for start in range(0, len(rows), length))
    record_runs(store, [target.write(0, batches)])


def _planes_of_calls(calls: Array, people: Ints | None, dtype: np.dtype[Any]) -> Planes:
    if people is not None:
        calls = calls[:, people]
    if calls.dtype != dtype:  # another tool's store may call alleles that it does not list
        calls = calls.clip(max=np.iinfo(dtype).max)
    variants, n, ploidy = calls.shape
    by_copy = np.zeros((variants, ploidy, 8 * plane_bytes(n)), dtype)
    by_copy[:, :, :n] = calls.transpose(0, 2, 1)
    return planes_of(by_copy, int(by_copy.max()) + 1)
