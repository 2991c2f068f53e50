"""Groups of people who have the same parents, by PLINK's columns PAT and MAT."""

from collections.abc import Sequence

from dpdask.exact import Ints
from dpdask.io.selection.person_columns import PersonColumns
from dpdask.io.selection.person_layout import is_pedigree
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.strata_options import Stratum

NO_PARENT = "0"
PARENTS = ("PAT", "MAT")


def parent_columns(origin: str, grouping: Sequence[Stratum]) -> list[Stratum]:
    """The strata that name a parent. Outside a .fam or .psam, MAT alone may be anything."""
    named = [each for each in grouping if each.column.upper() in PARENTS and not each.width]
    return named if len(named) == len(PARENTS) or is_pedigree(origin) else []


def parents_as_labels(
    roster: Roster, labels: PersonColumns, people: Ints, parents: list[str]
) -> list[str]:
    """A number for each person's parent, so that a release shows no id. A founder has none."""
    fids = [] if labels.families is None else labels.families[people].tolist()
    if all(fid == roster.ids[person] for fid, person in zip(fids, people, strict=False)):
        fids = [""] * len(people)  # a set made from a VCF has no families
    numbers: dict[tuple[str, str], int] = {}  # an id is distinct within its family only
    return [
        "" if each[1] in ("", NO_PARENT) else f"#{numbers.setdefault(each, len(numbers) + 1)}"
        for each in zip(fids, parents, strict=True)
    ]
