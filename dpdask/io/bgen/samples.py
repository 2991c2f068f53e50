"""Who a BGEN's people are, by the ids inside it or by an Oxford .sample file."""

import os
import re
from collections.abc import Sequence

from dpdask.errors import DpdaskError
from dpdask.io.shards.people import People
from dpdask.support import files
from dpdask.support.text import read_lines

_PLACEHOLDER = re.compile(r"\(?(?:anonymous_)?sample_([0-9]+)\)?")


def sample_file(path: str, given: files.PathLike | None) -> str | None:
    if given is not None:
        return os.fspath(given)
    beside = (os.path.splitext(path)[0] + ".sample", path + ".sample")
    return next((each for each in beside if files.exists(files.as_url(each))), None)


def people_of(path: str, n: int, inside: Sequence[str], listing: str | None) -> People:
    if listing is None:
        if not inside:
            raise DpdaskError(
                f"{path}: holds no sample ids, and there is no {os.path.splitext(path)[0]}.sample; "
                "name that file with --bgen-sample"
            )
        return People(inside)
    people = _read(listing)
    if len(people.ids) != n:
        raise DpdaskError(
            f"{path}: has {n:,} people, but {listing} lists {len(people.ids):,}; "
            "that file is truncated or belongs to another set"
        )
    if inside and inside != people.ids and not _are_placeholders(inside):
        pairs = people.families or [(each, each) for each in people.ids]
        for number, (own, (fid, iid)) in enumerate(zip(inside, pairs, strict=True), 1):
            pasted = own.startswith(fid) and own[len(fid) + 1 :] == iid
            if own not in (fid, iid) and not pasted:
                raise DpdaskError(
                    f"{path}: its person {number:,} is {own!r}, but {iid!r} in {listing}; "
                    "that file belongs to another set"
                )
    return people


def _read(path: str) -> People:
    """A line of names, a line of types, and then the people. Only ids are of type 0."""
    lines = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    names, types = (line.split() for _, line in [*lines, (0, ""), (0, "")][:2])
    if types[:1] != ["0"] or len(types) != len(names):
        raise DpdaskError(f"{path}: a .sample file's second line must give each column's type")
    columns = 2 if types[1:2] == ["0"] and names[1].lower() != "missing" else 1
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
