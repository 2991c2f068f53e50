"""The people of an input that the options select, and their groups."""

import os
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from dpdask.errors import DpdaskError, warn
from dpdask.exact import Array
from dpdask.io.data.dataset import Dataset
from dpdask.io.reading.text_lines import stream_lines
from dpdask.io.selection.grouping import grouped
from dpdask.io.selection.labels import rows_where
from dpdask.io.selection.lines import NameList, fingerprint, lines_of
from dpdask.io.selection.options import Conditions, SelectionOptions
from dpdask.io.selection.own_columns import own_columns
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.person_file import Wanted, read_people
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.sample_list import listed_people, removed_people
from dpdask.io.selection.strata_options import StrataOptions

_WITHDRAWN = re.compile("-[0-9]+(_-[0-9]+)?")


def select_people(
    dataset: Dataset, options: SelectionOptions, labels: PersonColumns | None = None
) -> Dataset:
    """In the order of the input, so the order of a list or a label file changes nothing.

    `labels` are the options' label columns, if they have been read already.
    """
    if options.selects_people or options.label_columns or options.labels_everyone:
        dataset = _selected(dataset, options, labels)
    name, count = Counter(dataset.selected_ids).most_common(1)[0]
    if count > 1:
        raise DpdaskError(f"{dataset.origin}: duplicate sample {name!r}: each must be one person")
    if withdrawn := list(filter(_WITHDRAWN.fullmatch, dataset.selected_ids)):
        warn(
            f"{dataset.origin}: {len(withdrawn):,} people have a negative id, such as "
            f"{withdrawn[0]}, which is how biobanks mark those who withdrew; "
            "leave them out with --remove"
        )
    return dataset


def _selected(dataset: Dataset, options: SelectionOptions, labels: PersonColumns | None) -> Dataset:
    roster, notes = Roster(dataset), []
    chosen = np.zeros(roster.size, bool)
    chosen[slice(None) if dataset.people is None else dataset.people] = True
    if labels is None and options.label_columns:
        dataset, labels = _read_labels(dataset, roster, options)
    where = " and ".join(map("=".join, options.conditions))
    if labels is not None:
        _warn_of_people_without_a_row(roster, labels)
        found = [labels.note] if labels.note else []
        if options.conditions:
            chosen &= (meets := _meeting(labels, options.conditions))
            found.append(f"{meets.sum():,} {'have' if labels.note else 'people have'} {where}")
        notes += [("labels", "; ".join(found))] if found else []
    if options.samples is not None:
        listed = listed_people(roster, lines_of("samples", options.samples))
        chosen &= np.isin(np.arange(roster.size), list(listed))
        note = f"all {len(listed):,} listed people are among the input's {roster.size:,}"
        notes.append(("sample list", note + (f"; {chosen.sum():,} have {where}" if where else "")))
    if not chosen.any():
        raise DpdaskError(f"{dataset.origin}: the sample list selects nobody who has {where}")
    if options.remove is not None:
        notes.append(("removed", _remove(roster, chosen, options.remove)))

    people, strata = np.flatnonzero(chosen), None
    if isinstance(options, StrataOptions) and (options.grouping or options.labels_everyone):
        people, strata = grouped(roster, people, labels, options)
    given = strata.columns[:1] if strata and options.labels_everyone else ()
    dataset = replace(
        dataset,
        strata=strata,
        picked_by=tuple(dict.fromkeys((*dataset.picked_by, *options.label_columns, *given))),
        notes=(*dataset.notes, *notes),
    )
    if options.selects_people or len(people) < dataset.n_samples:
        dataset = replace(dataset, people=people)
        dataset = dataset.stating(fingerprint("people", sorted(dataset.selected_ids)))
    return dataset.stating(fingerprint("groups", strata.group.tolist())) if strata else dataset


def _read_labels(
    dataset: Dataset, roster: Roster, options: SelectionOptions
) -> tuple[Dataset, PersonColumns]:
    wanted = Wanted(options.label_columns, ids=options.labels_id)
    if options.labels is not None:
        return dataset, read_people(roster, options.labels, wanted)
    purpose = "--where" if options.conditions else "--strata"
    return own_columns(dataset, roster, wanted, f"has no labels for {purpose}; give --labels FILE")


def _warn_of_people_without_a_row(roster: Roster, labels: PersonColumns) -> None:
    if lacking := roster.size - int(labels.has_row.sum()):
        warn(
            f"{lacking:,} of the {roster.size:,} people of {roster.origin} have no row in "
            f"{labels.origin}, and are left out"
            + (f"; {labels.lacking_because}" if labels.lacking_because else "")
        )


def _meeting(labels: PersonColumns, conditions: Conditions) -> Array:
    people, meets = np.flatnonzero(labels.has_row), np.zeros_like(labels.has_row)
    columns = {column: labels.cells(column, people) for column, _ in conditions}
    meets[people[rows_where(labels.origin, columns, conditions)]] = True
    return meets


def _remove(roster: Roster, chosen: Array, names: NameList) -> str:
    """Unmark them in `chosen`, and give a note."""
    origin, texts = "remove", names
    if isinstance(texts, str | os.PathLike):
        origin, texts = str(texts), stream_lines(texts)
    lines = lines_of("remove", names) if any(map(str.strip, texts)) else []  # nobody withdrew yet
    people, listed = removed_people(roster, origin, lines)
    selected = int(chosen[list(people)].sum())
    chosen[list(people)] = False
    if not chosen.any():
        raise DpdaskError(f"{origin}: removes every selected person of {roster.origin}")
    return f"{selected:,}; the list names {listed:,}, of whom the input has {len(people):,}"
