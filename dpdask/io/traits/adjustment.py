"""People's private labels and covariates. Each follows from that person's own cells alone.

They never choose people, and nothing is refused for what they add up to. The warnings go to the
custodian.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dpdask.errors import warn
from dpdask.exact import Ints
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.traits import Adjustment
from dpdask.io.selection.grouping import labels_in
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.person_file import Wanted, read_people
from dpdask.io.selection.person_layout import is_eigenvec
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.sibships import NO_PARENT, parent_columns
from dpdask.io.selection.spelling import has_column
from dpdask.io.traits.options import TraitOptions
from dpdask.io.traits.values import covariate_values


class AdjustmentColumns(NamedTuple):
    """Which file gives which columns. The options and the headings decide."""

    with_traits: tuple[str, ...]
    with_labels: tuple[str, ...]

    @classmethod
    def of(cls, dataset: Dataset, options: TraitOptions) -> "AdjustmentColumns":
        """Those that these options ask for."""
        matched, (first, *others) = [each.column for each in options.matching], options.match_files
        apart = [] if first is options.phenotypes else matched
        apart = (
            [name for name in matched if not has_column(dataset, first, name)] if others else apart
        )
        covariates = options.covariate_names if options.covariates_file is None else ()
        together = [*(name for name in matched if name not in apart), *covariates]
        return cls(tuple(dict.fromkeys(together)), tuple(apart))

    def read(
        self, roster: Roster, traits: PersonColumns, people: Ints, options: TraitOptions
    ) -> tuple[Adjustment, list[tuple[str, str]]]:
        """These people's adjustment, and a dry run's notes. `traits` holds `with_traits`."""
        labels, covariates, notes = dict.fromkeys(self.with_traits, traits), traits, []
        if self.with_labels:
            assert options.labels is not None
            wanted = Wanted(traits=self.with_labels, ids=options.labels_id)
            labels |= dict.fromkeys(self.with_labels, read_people(roster, options.labels, wanted))
        if options.covariates_file is not None:
            wanted = Wanted((), options.covariate_names, options.covariates_id, "--covariates-id")
            covariates = read_people(roster, options.covariates_file, wanted)
            notes.append(("covariates file", covariates.note))
        if is_eigenvec(covariates.origin):
            warn(
                f"{covariates.origin}: if these components were computed on this cohort, each "
                "person's depend on everyone's genotypes, and the guarantee does NOT hold; "
                "project each person with the weights of a public panel instead"
            )
        values = np.empty((len(options.covariate_names), len(people)))
        for row, name in zip(values, options.covariate_names, strict=True):
            row[:] = covariate_values(covariates, people, name, options)
        numbers = _label_numbers(roster, labels, people, options)
        return Adjustment(numbers, options.covariate_names, values), notes


def _label_numbers(
    roster: Roster, sources: Mapping[str, PersonColumns], people: Ints, options: TraitOptions
) -> Ints:
    """They go by each combination's first person, so that the labels' spelling is not in them."""
    columns = []
    for stratum in options.matching:
        source = sources[stratum.column]
        cells = labels_in(source, stratum, people)
        is_parent = stratum in parent_columns(source.origin, options.matching)
        columns.append(_parents(roster, source, people, cells) if is_parent else cells)
    if not columns:
        return np.zeros(len(people), np.int64)
    numbers: dict[tuple[str, ...], int] = {}
    rows = zip(*columns, strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) if all(row) else -1 for row in rows])


def _parents(roster: Roster, source: PersonColumns, people: Ints, cells: list[str]) -> list[str]:
    """Each parent with the child's family. A FID that repeats the child's id names no family."""
    fids = [""] * len(people) if source.families is None else source.families[people].tolist()
    return [
        "" if parent in ("", NO_PARENT) else repr((fid * (fid != roster.ids[person]), parent))
        for person, fid, parent in zip(people, fids, cells, strict=True)
    ]
