"""Who a BGEN's people are, by the ids inside it or by an Oxford .sample file."""

import os
import re
from collections.abc import Sequence

from dpdask.errors import DpdaskError, warn
from dpdask.io.shards.people import People, pasted_ids
from dpdask.support import files
from dpdask.support.text import read_lines

_PLACEHOLDER = re.compile(r"\(?(?:anonymous_)?sample_([0-9]+)\)?")
_HEADING = re.compile(r"#?(f\.|participant\.)?([eif]?id|(sample|subject)([_.]?id)?)(_?[12])?", re.I)


def people_of(path: str, n: int, inside: Sequence[str], given: files.PathLike | None) -> People:
    """A file that was `given` may rename the people. One that merely lies beside it may not."""
    listing = sample_file(path, given)
    if listing is None:
        if not inside:
            raise DpdaskError(
                f"{path}: holds no sample ids, and there is no {os.path.splitext(path)[0]}.sample; "
                "name that file with --bgen-sample"
            )
        return People(inside)
    people = _read(listing, n)
    if len(people.ids) != n:
        raise DpdaskError(
            f"{path}: has {n:,} people, but {listing} lists {len(people.ids):,}; "
            "that file is truncated or belongs to another set"
        )
    if inside and inside != people.ids and not _are_placeholders(inside):
        _check_other_ids(path, inside, listing, people, may_rename=given is not None)
    return people


def sample_file(path: str, given: files.PathLike | None) -> str | None:
    if given is not None:
        return os.fspath(given)
    beside = (os.path.splitext(path)[0] + ".sample", path + ".sample")
    return next((each for each in beside if files.exists(files.as_url(each))), None)


def _check_other_ids(
    path: str, inside: Sequence[str], listing: str, people: People, *, may_rename: bool
) -> None:
    pairs = people.families or [(each, each) for each in people.ids]
    differing = [
        number
        for number, (own, (fid, iid)) in enumerate(zip(inside, pairs, strict=True))
        if own not in (fid, iid) and not (own.startswith(fid) and own[len(fid) + 1 :] == iid)
    ]
    if not differing:
        return
    first = differing[0]
    found = (
        f"{path}: its person {first + 1:,} is {inside[first]!r}, but {pairs[first][1]!r} in "
        f"{listing}"
    )
    # Two sets of numbers share a few by chance. If they share most, the order is what differs.
    listed = {*people.ids, *(iid for _, iid in pairs), *pasted_ids(pairs)}
    if 2 * sum(inside[number] in listed for number in differing) > len(differing):
        raise DpdaskError(f"{found}; that file has them in another order")
    if not may_rename:
        raise DpdaskError(
            f"{found}; that file belongs to another set, or if it renames the same people, "
            "name it with --bgen-sample"
        )
    warn(f"{found}; {len(differing):,} ids differ, and that file's are used, line by line")


def _read(path: str, n: int) -> People:
    """A line of names, a line of types, and then the people; or else one id on each line."""
    lines = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    names, types = (line.split() for _, line in [*lines, (0, ""), (0, "")][:2])
    if lines and all(len(line.split()) == 1 for _, line in lines):
        headed = bool(_HEADING.fullmatch(names[0]))
        typed = types == ["0"] and (headed or len(lines) != n)
        return People([line.strip() for _, line in lines[2 if typed else int(headed) :]])
    if types[:1] != ["0"] or len(types) != len(names):
        raise DpdaskError(
            f"{path}: a .sample file's second line must give each column's type, "
            "unless the file is a bare list with one id on each line"
        )
    columns = 2 if types[1:2] == ["0"] and names[1].lower() != "missing" else 1  # ids have type 0
    rows = [line.split(None, columns) for _, line in lines[2:]]
    for (number, _), row in zip(lines[2:], rows, strict=True):
        if len(row) < columns:
            raise DpdaskError(f"{path}, line {number}: has no {names[1]}")
    ids = [row[columns - 1] for row in rows]
    return People(ids) if columns == 1 else People.of_families([row[0] for row in rows], ids)


def _are_placeholders(ids: Sequence[str]) -> bool:
    """qctool numbers people whom it cannot name."""
    numbers = [match and int(match[1]) for match in map(_PLACEHOLDER.fullmatch, ids)]
    return numbers in (list(range(len(ids))), list(range(1, len(ids) + 1)))
