"""Selection of people and features by public facts alone, never by their values."""

from collections import Counter
from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Sites
from dpdask.io.data.region import Regions, contig_key
from dpdask.io.selection.labels import labelled_people, rows_where
from dpdask.io.selection.lines import fingerprint, lines_of
from dpdask.io.selection.listed_variants import select_listed
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.sample_list import listed_people
from dpdask.io.selection.variant_list import canonical, parse_entries


def select(dataset: Dataset, options: SelectionOptions) -> Dataset:
    if options.conditions or options.samples is not None:
        dataset = _select_people(dataset, options)
    name, count = Counter(dataset.selected_ids).most_common(1)[0]
    if count > 1:
        raise DpdaskError(f"{dataset.origin}: duplicate sample {name!r}: each must be one person")

    sites, regions = dataset.feature_names, options.regions
    if not isinstance(sites, Sites):
        options.refuse(dataset.origin, ("region", "variants"), "needs variants with positions")
        return dataset
    _warn_of_other_species(dataset.origin, sites)
    if options.variants is not None:
        entries = parse_entries(lines_of("variants", options.variants))
        dataset = select_listed(dataset, sites, entries, regions)
        dataset = _stating(dataset, fingerprint("variants", list(map(canonical, entries))))
    elif regions:
        dataset = _select_regions(dataset, sites, regions)
    return _stating(dataset, f"regions:{regions.digest}") if regions else dataset


def _stating(dataset: Dataset, selection: str) -> Dataset:
    return replace(dataset, lists=(*dataset.lists, selection))


def _select_people(dataset: Dataset, options: SelectionOptions) -> Dataset:
    """In the order of the input, so the order of a list changes nothing."""
    roster, notes = Roster(dataset), []
    chosen = set(range(roster.size) if dataset.people is None else dataset.people.tolist())
    where = " and ".join(map("=".join, options.conditions))
    if options.labels is not None:
        people, note = labelled_people(roster, options.labels, options)
        chosen &= people
        notes.append(("labels", f"{note}; {len(people):,} have {where}"))
    elif options.conditions:
        if not dataset.labels:
            raise DpdaskError(f"{dataset.origin}: has no labels for --where; give --labels FILE")
        chosen &= set(rows_where(dataset.origin, dataset.labels, options.conditions).tolist())
        notes.append(("labels", f"{len(chosen):,} people have {where}"))
    if options.samples is not None:
        people = listed_people(roster, lines_of("samples", options.samples))
        chosen &= people
        note = f"all {len(people):,} listed people are among the input's {roster.size:,}"
        notes.append(("sample list", note + (f"; {len(chosen):,} have {where}" if where else "")))
    if not chosen:
        raise DpdaskError(f"{dataset.origin}: the sample list selects nobody who has {where}")
    columns = dict.fromkeys((*dataset.picked_by, *(column for column, _ in options.conditions)))
    dataset = replace(
        dataset,
        people=np.array(sorted(chosen)),
        picked_by=tuple(columns),
        notes=(*dataset.notes, *notes),
    )
    return _stating(dataset, fingerprint("people", sorted(dataset.selected_ids)))


def _select_regions(dataset: Dataset, sites: Sites, regions: Regions) -> Dataset:
    kept, filled = [], set()
    for rows in sites.batches():
        numbers = regions.which(sites.contigs, sites.contig[rows], sites.position[rows])
        kept.append(rows[numbers >= 0])
        filled.update(np.unique(numbers[numbers >= 0]).tolist())
    rows = np.concatenate(kept)
    if not len(rows):
        known = set(map(contig_key, sites.contigs))
        lacking = all(contig_key(each.contig) not in known for each in regions)
        reason = f"there is no contig {regions[0].contig!r}" if lacking else "it holds no variants"
        raise DpdaskError(f"{dataset.origin}: region {regions} is empty: {reason}")
    if empty := [each for number, each in enumerate(regions) if number not in filled]:
        warn(
            f"{dataset.origin}: {len(empty):,} of the {len(regions):,} regions hold no variants, "
            f"such as {empty[0]}"
        )
    note = f"{len(filled):,} of {len(regions):,} hold variants, {len(rows):,} in all"
    return replace(dataset, rows=rows, notes=(*dataset.notes, ("regions", note)))


def _warn_of_other_species(origin: str, sites: Sites) -> None:
    """Only a species with more autosomes has a chromosome 27."""
    if "27" in map(contig_key, sites.contigs):
        warn(
            f"{origin}: has a chromosome 27, but 23 to 26 are taken for X, Y, XY and MT, as in "
            "humans; rename them if they are autosomes"
        )
