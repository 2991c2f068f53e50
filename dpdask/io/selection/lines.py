"""The lines of a list, from a file or from Python."""

import hashlib
import json
import os
from collections.abc import Iterable
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.support.declared import PathLike
from dpdask.support.text import read_lines

NameList = PathLike | Iterable[str]  # a file, or the names themselves


class Line(NamedTuple):
    place: str  # for errors
    text: str


def lines_of(option: str, source: NameList) -> list[Line]:
    """Those that are not blank."""
    given = not isinstance(source, str | os.PathLike)
    texts = read_lines(source) if isinstance(source, str | os.PathLike) else source
    prefix = f"{option}, item" if given else f"{source}, line"
    numbered = enumerate((text.strip() for text in texts), 1)
    lines = [Line(f"{prefix} {n}", text) for n, text in numbered if text.strip(',;"\t ')]
    if not lines:
        raise DpdaskError(f"{option if given else source}: the list is empty")
    return lines


def fingerprint(kind: str, entries: object) -> str:
    """An item of `Dataset.lists`."""
    return f"{kind}:{hashlib.sha256(json.dumps(entries).encode()).hexdigest()}"
