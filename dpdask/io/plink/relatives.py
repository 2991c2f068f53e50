"""A warning of the close relatives that a .fam or .psam shows among the selected people."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator

from dpdask.errors import DpdaskError, warn
from dpdask.io.data.dataset import Dataset
from dpdask.io.plink.fields import FieldLines
from dpdask.io.reading.line_blocks import blocks_of
from dpdask.io.reading.site_text import decode_lines
from dpdask.io.selection.person_layout import is_pedigree
from dpdask.io.selection.roster import Roster
from dpdask.io.selection.sibships import NO_PARENT, PARENTS

_FAM_COLUMNS = ["FID", "IID", *PARENTS]
_UNKNOWN = {NO_PARENT, "", ".", "NA", "-9"}


def warn_of_relatives(dataset: Dataset, *others: object) -> None:
    """Warn of parents, children and sibs, unless people are compared within sibships.

    The input's own file of people is looked at, and any of `others` that is a .fam or .psam.
    """
    if dataset.strata and {name.upper() for name in dataset.strata.columns}.issuperset(PARENTS):
        return
    for path in filter(is_pedigree, dict.fromkeys(map(str, (dataset.people_file, *others)))):
        with contextlib.suppress(DpdaskError):  # a file of labels need not be laid out as PLINK's
            if count := _count_related(dataset, list(_children(path))):
                warn(
                    f"{path}: {count:,} of the {dataset.n_samples:,} selected people have a "
                    "parent, child or sib among them. Tests take people to be unrelated, and the "
                    "privacy guarantee is for one person, not a family; keep one of each family "
                    "with --remove, or compare sibs with each other with --strata PAT,MAT"
                )
                return


def _children(path: str) -> Iterator[tuple[str, ...]]:
    """The FID, IID, PAT and MAT of each person who has a known parent."""
    table = FieldLines(path, blocks_of(path))
    heading = [word.lstrip(b"#").decode(errors="replace") for word in table.heading]
    heading = heading if "IID" in heading else _FAM_COLUMNS
    if set(heading).issuperset(PARENTS):
        wanted = [heading.index(name) for name in _FAM_COLUMNS if name in heading]
        for block in table.columns(len(heading), wanted, more=True):
            for row in zip(*map(decode_lines, block.values), strict=True):
                if not _UNKNOWN.issuperset(row[-2:]):
                    yield row if "FID" in heading else ("0", *row)


def _count_related(dataset: Dataset, children: list[tuple[str, ...]]) -> int:
    if not children:
        return 0
    roster, has_families = Roster(dataset), any(fid != own for fid, own, *_ in children)
    selected = set(range(roster.size) if dataset.people is None else dataset.people.tolist())
    kin = defaultdict(set)  # each parent, with their children
    for fid, own, *parents in children:
        for parent in set(parents) - _UNKNOWN:
            family = fid if has_families else None
            found = [*roster.find((family, own)), *roster.find((family, parent))]
            kin[family, parent].update(selected.intersection(found))
    return len(set().union(*(people for people in kin.values() if len(people) > 1)))
