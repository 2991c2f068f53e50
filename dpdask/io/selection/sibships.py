"""Groups of people who have the same parents, by PLINK's columns PAT and MAT."""

from collections import Counter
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
    """Each person's parent, or nothing for a founder.

    An id is distinct within its family only, so one that several families use gets their FID.
    """
    parents = ["" if parent == NO_PARENT else parent for parent in parents]
    fids = [] if labels.families is None else labels.families[people].tolist()
    if all(fid == roster.ids[person] for fid, person in zip(fids, people, strict=False)):
        return parents  # a set made from a VCF has no families
    pairs = list(zip(fids, parents, strict=True))
    families = Counter(parent for _, parent in set(pairs))
    return [f"{fid}_{each}" if each and families[each] > 1 else each for fid, each in pairs]
