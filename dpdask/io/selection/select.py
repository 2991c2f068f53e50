"""Selection of people and features by public facts alone, never by their values."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError, suggestion
from dpdask.exact import Ints
from dpdask.io.dataset import Dataset
from dpdask.io.genotypes import Sites
from dpdask.io.region import Regions, find_contigs
from dpdask.io.selection.options import NameList, SelectionOptions
from dpdask.io.selection.variant_list import parse_entries, select_listed
from dpdask.support.text import read_lines

_HEADINGS = {"sample", "samples", "sample_id", "sampleid", "sample id", "id", "name", "x", "fid"}


def select(dataset: Dataset, options: SelectionOptions) -> Dataset:
    if options.conditions:
        people = rows_where(dataset.label, dataset.groups, options.conditions)
        columns = dict.fromkeys((*dataset.picked_by, *(column for column, _ in options.conditions)))
        dataset = replace(dataset, people=people, picked_by=tuple(columns))
    if options.samples is not None:
        dataset = replace(dataset, people=_listed_people(dataset, options.samples))
    name, count = Counter(dataset.selected_ids).most_common(1)[0]
    if count > 1:
        raise DpdaskError(f"{dataset.label}: duplicate sample {name!r}: each must be one person")

    sites = dataset.labels
    if not isinstance(sites, Sites):
        options.refuse(dataset.label, ("region", "variants"), "needs variants with positions")
    elif options.variants is not None:
        entries = parse_entries(_lines("variants", options.variants))
        dataset = select_listed(dataset, sites, entries, options.regions)
    elif options.regions:
        dataset = replace(dataset, rows=_rows_in(dataset.label, sites, options.regions))
    return dataset


def rows_where(
    label: str, groups: Mapping[str, Sequence[str]], where: Sequence[tuple[str, str]]
) -> Ints:
    meets = []
    for column, value in where:
        if column not in groups:
            raise DpdaskError(f"{label}: no label column {column!r}{suggestion(column, groups)}")
        if value not in groups[column]:
            hint = suggestion(value, set(groups[column]))
            raise DpdaskError(f"{label}: no row has {column}={value}{hint}")
        meets.append([cell == value for cell in groups[column]])
    rows = np.flatnonzero(np.all(meets, axis=0))
    if not len(rows):
        raise DpdaskError(f"{label}: no row meets every --where condition")
    return rows


def _lines(option: str, source: NameList) -> list[tuple[str, str]]:
    """The lines of a list that are not blank, each with its place."""
    given = not isinstance(source, str | os.PathLike)
    lines = read_lines(source) if isinstance(source, str | os.PathLike) else source
    prefix = f"{option}, item" if given else f"{source}, line"
    numbered = [(f"{prefix} {n}", line.strip()) for n, line in enumerate(lines, 1) if line.strip()]
    if not numbered:
        raise DpdaskError(f"{option if given else source}: the list is empty")
    return numbered


def _listed_people(dataset: Dataset, source: NameList) -> Ints:
    """In the order of the input, so the order of a list changes nothing."""
    everyone = set(dataset.sample_ids)
    column = 0
    names = set()
    for index, (place, line) in enumerate(_lines("samples", source)):
        # A name may hold spaces or commas, so wider readings of the line come first.
        readings = [[line], *(re.split(mark, line) for mark in ("\t", "[\t,;]", r"[\s,;]+"))]
        cells = [r[column].strip().strip("\"'") for r in readings if len(r) > column] or [line]
        if name := next((cell for cell in cells if cell in everyone), None):
            names.add(name)
        elif index == 0 and line.upper().lstrip("#").split()[:2] == ["FID", "IID"]:
            column = 1
        elif not line.startswith("#") and (index or not {c.lower() for c in cells} & _HEADINGS):
            raise DpdaskError(f"{place}: unknown sample {cells[-1]!r}, not in {dataset.label}")
    people = range(dataset.n_samples) if dataset.people is None else dataset.people
    chosen = [person for person in people if dataset.sample_ids[person] in names]
    if not chosen:
        raise DpdaskError(f"{dataset.label}: the sample list selects nobody")
    return np.array(chosen)


def _rows_in(label: str, sites: Sites, regions: Regions) -> Ints:
    rows = np.concatenate(
        [
            rows[regions.mask(sites.contigs, sites.contig[rows], sites.position[rows])]
            for rows in sites.batches()
        ]
    )
    if not len(rows):
        lacking = [each.contig for each in regions if not find_contigs(each.contig, sites.contigs)]
        reason = f"there is no contig {lacking[0]!r}" if lacking else "it holds no variants"
        raise DpdaskError(f"{label}: region {regions} is empty: {reason}")
    return rows
