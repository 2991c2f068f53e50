"""An input's selected people, with their traits.

Traits never choose people. Someone without a value, or without a row, stays and has NaN.
"""

import os
from dataclasses import replace

import numpy as np

from dpdask.errors import warn
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.matrices import ColumnNames
from dpdask.io.data.traits import TraitRows, Traits
from dpdask.io.selection.column_names import name_key
from dpdask.io.selection.lines import fingerprint
from dpdask.io.selection.options import SelectionOptions
from dpdask.io.selection.own_columns import own_columns
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.person_file import Wanted, read_people
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.select import select
from dpdask.io.selection.spelling import spelled_out
from dpdask.io.traits.adjustment import AdjustmentColumns
from dpdask.io.traits.options import TraitOptions
from dpdask.io.traits.values import trait_values
from dpdask.support.files import as_url

WHO_HAS_A_ROW = "who has a row in the file of phenotypes, since it also gives the labels"


def select_with_traits(dataset: Dataset, options: SelectionOptions) -> Dataset:
    """As `select`, and with `Dataset.traits` if the options name any."""
    dataset, options = spelled_out(dataset, options)
    if not isinstance(options, TraitOptions) or not options.trait:
        return select(dataset, options)
    declared = options.declared_traits
    names = tuple(each.name for each in declared)
    adjusting, roster = AdjustmentColumns.of(dataset, options), Roster(dataset)
    private, one_file = (*names, *adjusting.with_traits), _labels_come_with_traits(options)
    gives_labels = one_file and bool(options.label_columns)
    if options.phenotypes is not None:
        ids = options.phenotypes_id or (options.labels_id if one_file else None)
        labels = options.label_columns if gives_labels else ()
        wanted = Wanted(labels, private, ids, "--phenotypes-id")
        columns = read_people(roster, options.phenotypes, wanted)
        _warn_of_traits_among_features(dataset, names)
    else:
        otherwise = "has no columns for --trait; give --phenotypes FILE"
        dataset, columns = own_columns(dataset, roster, Wanted(traits=private), otherwise)
    dataset = select(dataset, options, columns if gives_labels else None)

    people = np.arange(dataset.n_samples) if dataset.people is None else dataset.people
    _warn_of_few_rows(columns, people)
    values = TraitRows.keeping(trait_values(columns, people, each, options) for each in declared)
    traits = Traits(names, tuple(each.codes is not None for each in declared), values)
    matched = [("phenotypes", columns.note)] if columns.note and not gives_labels else []
    lists = [fingerprint("traits", [*declared, options.keep_minus_nine])]
    if options.match or options.covariates:
        adjustment, notes = adjusting.read(roster, columns, people, options)
        traits, matched = replace(traits, adjustment=adjustment), [*matched, *notes]
        labels_named = sorted((name_key(s.column), str(s.width)) for s in options.matching)
        covariates_named = list(map(name_key, options.covariate_names))
        lists.append(fingerprint("adjustment", [labels_named, covariates_named]))
    hidden = set(map(name_key, options.private_columns))
    return replace(
        dataset,
        traits=traits,
        labels={n: cells for n, cells in dataset.labels.items() if name_key(n) not in hidden},
        assumed=(*dataset.assumed, *[WHO_HAS_A_ROW] * gives_labels),
        lists=(*dataset.lists, *lists),
        notes=(*dataset.notes, *matched),
    )


def _labels_come_with_traits(options: TraitOptions) -> bool:
    phenotypes, labels = options.phenotypes, options.labels
    if labels is None:
        return phenotypes is not None
    return isinstance(phenotypes, str | os.PathLike) and as_url(phenotypes) == as_url(labels)


def _warn_of_traits_among_features(dataset: Dataset, traits: tuple[str, ...]) -> None:
    """It is no error, since a protein may have the name of its gene."""
    if not isinstance(dataset.feature_names, ColumnNames):
        return
    features = set(map(str.casefold, dataset.names(np.arange(dataset.n_features))))
    for name in traits:
        if name.casefold() in features:
            warn(
                f"{dataset.origin}: has a column {name!r} too, which is tested as a feature; "
                "if it is the trait itself, name it in --ignore-columns"
            )


def _warn_of_few_rows(columns: PersonColumns, people: Ints) -> None:
    found = int(columns.has_row[people].sum())
    if 2 * found < len(people) or (found < len(people) and columns.lacking_because):
        warn(
            f"{columns.origin}: only {found:,} of the {len(people):,} selected people have a row; "
            "the traits of the others are missing"
            + (f"; {columns.lacking_because}" if columns.lacking_because else "")
        )
