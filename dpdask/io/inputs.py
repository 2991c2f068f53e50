"""Any input as a `Dataset`."""

import contextlib
import itertools
import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from dpdask.compute.tasks import Compute
from dpdask.errors import DpdaskError, warn
from dpdask.io.bgen.opening import open_bgen
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.filled import FilledGenotypes
from dpdask.io.data.genotypes import Genotypes, Sites
from dpdask.io.data.matrices import from_array, open_npy
from dpdask.io.data.readings import Readings, Stamp, stamps_of
from dpdask.io.data.region import Region, Regions
from dpdask.io.in_memory import from_dask, from_genotype_array
from dpdask.io.kinds import KIND_NAMES
from dpdask.io.options import TABLE_OPTIONS, InputOptions
from dpdask.io.plink.relatives import warn_of_relatives
from dpdask.io.plink.sets import open_plink
from dpdask.io.reading import uncertain
from dpdask.io.reading.call_options import CallOptions
from dpdask.io.reading.dosages import NEAREST
from dpdask.io.selection.options import CHOSEN_WHEN_READ
from dpdask.io.selection.species import warn_of_other_species, with_autosomes
from dpdask.io.selection.variants.loci import listed_loci
from dpdask.io.shards.joined import Joined, join
from dpdask.io.sources import File, InputFiles, Paths, names_files, resolve
from dpdask.io.stores.building import check_target
from dpdask.io.stores.datasets import from_store, reopen, write_store
from dpdask.io.stores.foreign import open_foreign_store
from dpdask.io.stores.layout import open_own_store
from dpdask.io.stores.zipped import is_our_store, unzip
from dpdask.io.tables.roles import ignored_columns
from dpdask.io.tables.table import from_frame, read_table
from dpdask.io.traits.joining import select_with_traits
from dpdask.io.vcf.importing import import_vcfs
from dpdask.io.vcf.sources import open_sources, runs_of_equal_people
from dpdask.support import files
from dpdask.support.chromosomes import HUMAN_AUTOSOMES

_ONLY_TABLES = "applies to CSV, TSV and xlsx tables only"
_Conversion = tuple[tuple[str, ...], tuple[Region, ...] | None, CallOptions, bool]


class Inputs:
    """Opens the inputs of one job, and converts each VCF once."""

    def __init__(self, compute: Compute, *, reused: Collection[Any] = ()) -> None:
        self._compute = compute
        self._reused = reused  # inputs that several analyses read, so not just one region of them
        self._converted: dict[_Conversion, tuple[Dataset, int] | DpdaskError] = {}
        self._warned_of_dosages = False  # once is enough, of many shards

    def open(self, data: Any, options: InputOptions, *, for_sums: bool = False) -> Dataset:
        """`for_sums` keeps every record, as for a list, and gives each dosage its nearest call."""
        if not names_files(data):
            return select_with_traits(self._wrapped(data, options), options)
        reused = (tuple(data) if isinstance(data, list) else data) in self._reused
        return self.open_source(resolve(data), options, reused, for_sums)

    def open_for_sums(self, data: Any, options: InputOptions, autosomes: int) -> Dataset:
        """An input that is open already, once more: `for_sums`, and with nothing selected."""
        if not names_files(data):
            return replace(self._wrapped(data, options), autosomes=autosomes)
        source = resolve(data)
        stamps = stamps_of(files.as_url(file.path) for file in source.files)
        dataset = self._join(source, options, reused=True, for_sums=True).dataset
        return _guarded(replace(dataset, origin=source.origin, autosomes=autosomes), stamps)

    def open_source(
        self,
        source: InputFiles,
        options: InputOptions,
        reused: bool = False,
        for_sums: bool = False,
    ) -> Dataset:
        kinds = Counter(file.kind for file in source.files)
        _refuse_idle_options(source.origin, options, kinds)
        stamps = stamps_of(files.as_url(file.path) for file in source.files)
        joined = self._join(source, options, reused, for_sums)
        is_listed = for_sums or options.variants is not None
        notes = [("format", ", ".join(KIND_NAMES[kind] for kind in kinds))]
        if len(source.files) > 1:
            notes.append(("files", f"{len(source.files):,}"))
            if not is_listed:
                notes.append(("repeats dropped", f"{joined.repeats:,}"))
        dataset = replace(
            joined.dataset, origin=source.origin, notes=(*notes, *joined.dataset.notes)
        )
        may_infer = len(source.files) == 1 and not is_listed
        dataset = with_autosomes(dataset, options.autosomes, may_infer=may_infer)
        dataset = select_with_traits(_guarded(_filled(dataset, options), stamps), options)
        joined.check_selected(dataset.selected_ids)
        warn_of_relatives(dataset, options.labels, getattr(options, "phenotypes", None))
        return dataset

    def _join(
        self, source: InputFiles, options: InputOptions, reused: bool, for_sums: bool
    ) -> Joined:
        is_listed = for_sums or options.variants is not None
        options = replace(options, hard_call_threshold=NEAREST) if for_sums else options
        # Whether two records are repeats can hang on one person's allele, so a list sees them all.
        keep_repeats = is_listed and len(source.files) > 1
        people_may_differ = options.selects_people or bool(options.label_columns)
        runs = _runs(source.files, people_may_differ)
        # Among other files, some VCFs may well hold nothing of a region.
        whole = reused or is_listed or len(runs) > 1
        repeats: list[int] = []

        def opened(run: list[File]) -> Dataset:
            if run[0].kind != "vcf":
                return self._open_file(run[0], options)
            paths, regions = [file.path for file in run], None if whole else options.regions
            listed = None if reused else self._convert_listed(paths, options, keep_repeats)
            dataset, dropped = listed or self._convert(
                paths, regions, options.only(CallOptions), keep_repeats
            )
            repeats.append(dropped)
            return dataset

        if len(runs) == 1:
            joined = Joined(opened(runs[0]))
        else:
            joined = join(
                source.origin,
                map(opened, runs),
                keep_repeats=keep_repeats,
                people_may_differ=people_may_differ,
                autosomes=options.autosomes,
            )
        return joined._replace(repeats=joined.repeats + sum(repeats))

    def _open_file(self, file: File, options: InputOptions) -> Dataset:
        if file.kind == "zip" and is_our_store(file.path):
            unzip(file.path, url := self._compute.scratch("unzipped.zarr"))
            return replace(_open_in_place(File(url, "zarr"), options), origin=file.path)
        dataset = _open_in_place(file, options)
        if not self._warned_of_dosages and (variant := uncertain.uncertain_variant(dataset)):
            warn(f"{file.path}: {uncertain.WARNING.format(variant)}")
            self._warned_of_dosages = True
        return dataset

    def _convert_listed(
        self, paths: Sequence[str], options: InputOptions, keep_repeats: bool
    ) -> tuple[Dataset, int] | None:
        """Only the records at a list's positions. None if the whole files must be read.

        They must also after an error or if nothing is there, so that the cause can be named.
        """
        if options.variants is not None:
            with contextlib.suppress(DpdaskError):
                autosomes = open_sources(paths, None, options.autosomes).declared_autosomes
                if loci := listed_loci(options, autosomes or HUMAN_AUTOSOMES):
                    calls = options.only(CallOptions)
                    return self._convert(paths, loci, calls, keep_repeats, any_order=True)
        return None

    def _convert(
        self,
        paths: Sequence[str],
        regions: Regions | None,
        calls: CallOptions,
        keep_repeats: bool,
        any_order: bool = False,
    ) -> tuple[Dataset, int]:
        # No VCF's store depends on these.
        calls = replace(calls, missing_calls="missing", bgen_sample=None, bgen_chromosome=None)
        key = tuple(map(files.as_url, paths)), regions and regions.given, calls, keep_repeats
        if key not in self._converted:
            url = self._compute.scratch("input.zarr")
            try:
                repeats, kept = import_vcfs(
                    paths,
                    url,
                    self._compute,
                    regions=regions,
                    calls=calls,
                    keep_repeats=keep_repeats,
                    any_order=any_order,
                )
                self._converted[key] = replace(reopen(paths[0], url), files=kept), repeats
            except DpdaskError as error:
                self._converted[key] = error
        if isinstance(converted := self._converted[key], DpdaskError):
            raise converted
        return converted

    def _wrapped(self, data: Any, options: InputOptions) -> Dataset:
        return _guarded(_filled(self._wrap(data, options), options), {})

    def _wrap(self, data: Any, options: InputOptions) -> Dataset:
        origin, library = "the array", type(data).__module__.partition(".")[0]
        is_calls = library == "allel" and data.ndim == 3
        _refuse_idle_options(origin, options, ["zarr"] if is_calls else [])
        if library == "pandas" and hasattr(data, "columns"):
            return from_frame(data, options)
        options.refuse(origin, set(TABLE_OPTIONS) - {"transpose"}, _ONLY_TABLES)
        if is_calls:
            return from_genotype_array(data, options.half_calls)
        if library == "dask" and hasattr(data, "to_zarr"):
            return from_dask(data.T if options.transpose else data, self._compute)
        return from_array(np.transpose(data) if options.transpose else data)


def _runs(inputs: list[File], people_may_differ: bool) -> list[list[File]]:
    """What is opened together: adjacent VCFs of the same people, or one other file."""
    runs: list[list[File]] = []
    for kind, group in itertools.groupby(inputs, lambda file: file.kind):
        run = list(group)
        if kind != "vcf":
            runs += [[file] for file in run]
        elif people_may_differ and len(run) > 1:
            equal = runs_of_equal_people([file.path for file in run])
            runs += [[File(path, kind) for path in paths] for paths in equal]
        else:
            runs.append(run)
    return runs


def _open_in_place(file: File, options: InputOptions) -> Dataset:
    (path, kind, companions), url = file, files.as_url(file.path)
    if kind == "table":
        return read_table(path, options)
    if kind == "npy":
        options.refuse(path, set(TABLE_OPTIONS) - {"transpose"}, _ONLY_TABLES)
        dataset = open_npy(path)
        return from_array(np.load(url).T, path) if options.transpose else dataset
    if kind == "zarr" and (arrays := open_own_store(path)) is not None:
        dataset = from_store(path, url, arrays)
        # Repeating the options that a table was converted with does no harm.
        named = {options.id_column, *ignored_columns(options, list(dataset.labels))} - {None, ""}
        if named <= dataset.labels.keys():
            options = replace(options, id_column=None, ignore_columns=())
        options.refuse(path, TABLE_OPTIONS, _ONLY_TABLES)
        options.refuse(path, ["half_calls"], "is settled when the store is converted")
        return dataset
    options.refuse(path, TABLE_OPTIONS, _ONLY_TABLES)
    if kind in ("bed", "pgen"):
        return open_plink(path, options.hard_call_threshold, companions)
    if kind == "bgen":
        return open_bgen(
            path,
            options.hard_call_threshold,
            options.bgen_sample,
            options.bgen_chromosome,
            options.autosomes,
        )
    return open_foreign_store(path, options.half_calls)


def _filled(dataset: Dataset, options: InputOptions) -> Dataset:
    if options.missing_calls == "reference" and isinstance(dataset.matrix, Genotypes):
        return replace(dataset, matrix=FilledGenotypes.of(dataset.matrix))
    options.refuse(dataset.origin, ["missing_calls"], "applies to genotype calls only")
    return dataset


def _guarded(dataset: Dataset, stamps: dict[str, Stamp]) -> Dataset:
    return replace(dataset, readings=Readings(dataset.origin, dataset.matrix.shape[0], stamps))


def _refuse_idle_options(origin: str, options: InputOptions, kinds: Collection[str]) -> None:
    for name, users, reason in (
        ("hard_call_threshold", {"vcf", "pgen", "bgen"}, "the dosages of a VCF, .pgen or BGEN"),
        ("half_calls", {"vcf", "zarr", "zip"}, "VCF and VCF Zarr"),
        ("bgen_sample", {"bgen"}, "BGEN"),
        ("bgen_chromosome", {"bgen"}, "BGEN"),
    ):
        if users.isdisjoint(kinds):
            options.refuse(origin, [name], f"applies to {reason} only")
    if "vcf" in kinds:
        options.refuse(origin, TABLE_OPTIONS, _ONLY_TABLES)


def convert_files(
    paths: Paths, output: files.PathLike, options: InputOptions, compute: Compute, force: bool
) -> Dataset:
    if not paths:
        raise DpdaskError("give at least one input, and then the store to write")
    options.refuse(str(output), CHOSEN_WHEN_READ, "is chosen when the store is read")
    options.refuse(str(output), ["missing_calls"], "is given when the store is read")
    check_target(output, force)
    source, url = resolve(paths), files.as_url(output)
    named = (path for file in source.files for path in (file.path, *file.companions))
    for path in (*source.lists, *named):
        if f"{files.as_url(path)}/".startswith(f"{url}/"):
            raise DpdaskError(f"{path}: the store {output} would replace its own input")
    picks_people = options.conditions or options.labels is not None
    if all(file.kind == "vcf" for file in source.files) and not picks_people:
        _refuse_idle_options(source.origin, options, ["vcf"])
        vcfs, calls = [file.path for file in source.files], options.only(CallOptions)
        import_vcfs(vcfs, output, compute, regions=options.regions, calls=calls, force=force)
        stored = reopen(os.fspath(output), url)
        if stored.declared_autosomes is None:
            warn_of_other_species(source.origin, cast(Sites, stored.feature_names).contigs)
        return stored
    write_store(Inputs(compute).open_source(source, options), output, force)
    return reopen(os.fspath(output), url)
