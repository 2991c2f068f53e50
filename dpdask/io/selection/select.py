"""Selection of people and features by public facts alone, never by their values."""

from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.region import Regions
from dpdask.io.selection.listed_columns import select_columns
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.people import select_people
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.variants.exclusion import exclude_entries, exclude_records
from dpdask.io.selection.variants.listed import select_listed
from dpdask.io.selection.variants.reading import read_variant_list
from dpdask.io.selection.variants.table import VariantList
from dpdask.support.chromosomes import contig_key


def select(
    dataset: Dataset, options: SelectionOptions, labels: PersonColumns | None = None
) -> Dataset:
    """`labels` are the options' label columns, if they have been read already."""
    dataset = select_people(dataset, options, labels)
    sites, regions = dataset.feature_names, options.regions
    if not isinstance(sites, Sites):
        by_position = "region", "variant_columns", "exclude", "build", "autosomes"
        options.refuse(dataset.origin, by_position, "needs variants with positions")
        return dataset if options.variants is None else select_columns(dataset, options.variants)
    regions = regions and regions.with_autosomes(dataset.autosomes)
    excluded = None if options.exclude is None else _read(options, "exclude", dataset.autosomes)
    if options.variants is not None:
        variants = _read(options, "variants", dataset.autosomes)
        if excluded is not None:
            dataset, variants = exclude_entries(dataset, variants, excluded)
        dataset = select_listed(dataset, sites, variants, regions)
    else:
        dataset = _select_regions(dataset, sites, regions) if regions else dataset
        dataset = dataset if excluded is None else exclude_records(dataset, sites, excluded)
    return dataset.stating(f"regions:{regions.digest}") if regions else dataset


def _read(options: SelectionOptions, name: str, autosomes: int) -> VariantList:
    """The named columns are those of `variants`, if there is such a list."""
    columns = options.named_columns if name == "variants" or options.variants is None else {}
    variants = read_variant_list(getattr(options, name), columns, option=name, autosomes=autosomes)
    variants.require_build(options.build)
    return variants


def _select_regions(dataset: Dataset, sites: Sites, regions: Regions) -> Dataset:
    kept, filled = [], set()
    for rows in sites.batches():
        numbers = regions.which(sites.contigs, sites.contig[rows], sites.position[rows])
        kept.append(rows[numbers >= 0])
        filled.update(np.unique(numbers[numbers >= 0]).tolist())
    rows = np.concatenate(kept)
    if not len(rows):
        known = {contig_key(name, dataset.autosomes) for name in sites.contigs}
        lacking = all(contig_key(each.contig, dataset.autosomes) not in known for each in regions)
        reason = f"there is no contig {regions[0].contig!r}" if lacking else "it holds no variants"
        raise DpdaskError(f"{dataset.origin}: region {regions} is empty: {reason}")
    if empty := [each for number, each in enumerate(regions) if number not in filled]:
        warn(
            f"{dataset.origin}: {len(empty):,} of the {len(regions):,} regions hold no variants, "
            f"such as {empty[0]}"
        )
    note = f"{len(filled):,} of {len(regions):,} hold variants, {len(rows):,} in all"
    return replace(dataset, rows=rows, notes=(*dataset.notes, ("regions", note)))
