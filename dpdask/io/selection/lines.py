"""The lines of a list, from a file or from Python."""

import hashlib
import json
import os
from collections.abc import Iterable
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.reading.line_blocks import ZSTD_MAGIC, blocks_of
from dpdask.support.files import PathLike, read_bytes, require_file
from dpdask.support.text import decode_name, read_lines

NameList = PathLike | Iterable[str]  # a file, or the names themselves


class Line(NamedTuple):
    place: str  # for errors
    text: str


def lines_of(option: str, source: NameList) -> list[Line]:
    """Those that are not blank."""
    given = not isinstance(source, str | os.PathLike)
    texts = _file_lines(source) if isinstance(source, str | os.PathLike) else source
    prefix = f"{option}, item" if given else f"{source}, line"
    numbered = enumerate((text.strip() for text in texts), 1)
    lines = [Line(f"{prefix} {n}", text) for n, text in numbered if text.strip(',;"\t ')]
    if not lines:
        raise DpdaskError(f"{option if given else source}: the list is empty")
    return lines


def _file_lines(path: PathLike) -> list[str]:
    if read_bytes(require_file(path), len(ZSTD_MAGIC)) == ZSTD_MAGIC:  # PLINK 2's .pvar.zst
        return decode_name(b"".join(blocks_of(str(path)))).split("\n")
    return read_lines(path)


def fingerprint(kind: str, entries: object) -> str:
    """An item of `Dataset.lists`."""
    return f"{kind}:{hashlib.sha256(json.dumps(entries).encode()).hexdigest()}"
