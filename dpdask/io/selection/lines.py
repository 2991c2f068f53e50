"""The lines of a list, from a file or from Python."""

import hashlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.reading.line_blocks import ZSTD_MAGIC, blocks_of
from dpdask.support.files import PathLike, read_bytes, require_file
from dpdask.support.text import decode_name, read_lines

NameList = PathLike | Iterable[str]  # a file, or the names themselves
_BLOCK_LINES = 1 << 16


class Line(NamedTuple):
    place: str  # for errors
    text: str


def lines_of(option: str, source: NameList) -> list[Line]:
    """Those that are not blank."""
    texts = _file_lines(source) if isinstance(source, str | os.PathLike) else source
    prefix, numbered = place_prefix(option, source), enumerate(texts, 1)
    lines = [Line(f"{prefix} {n}", text.strip()) for n, text in numbered if not is_blank(text)]
    if not lines:
        name = source if isinstance(source, str | os.PathLike) else option
        raise DpdaskError(f"{name}: the list is empty")
    return lines


def text_blocks(source: NameList) -> Iterator[str]:
    """All the lines, many to a block and each ending in a newline, for a list too long to hold."""
    done = 0
    if isinstance(source, str | os.PathLike):
        require_file(source)
        for block in blocks_of(str(source)):
            if (text := _plain_text(block)) is None:
                break
            done += text.count("\n")
            yield text
        else:
            return
        source = _file_lines(source)  # it knows the other encodings
    rest = itertools.islice(source, done, None)
    while lines := [line.replace("\n", " ") for line in itertools.islice(rest, _BLOCK_LINES)]:
        yield "\n".join(lines) + "\n"


def is_blank(text: str) -> bool:
    return not text.strip().strip(',;"\t ')


def place_prefix(option: str, source: NameList) -> str:
    """What stands before a line's number in an error."""
    return f"{source}, line" if isinstance(source, str | os.PathLike) else f"{option}, item"


def _plain_text(block: bytes) -> str | None:
    """None unless it is ordinary UTF-8."""
    if b"\0" in block or b"\x1a" in block:
        return None
    try:
        text = block.decode()
    except UnicodeDecodeError:
        return None
    return re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text


def _file_lines(path: PathLike) -> list[str]:
    if read_bytes(require_file(path), len(ZSTD_MAGIC)) == ZSTD_MAGIC:  # PLINK 2's .pvar.zst
        return decode_name(b"".join(blocks_of(str(path)))).split("\n")
    return read_lines(path)


def fingerprint(kind: str, entries: object) -> str:
    """An item of `Dataset.lists`."""
    return f"{kind}:{hashlib.sha256(json.dumps(entries).encode()).hexdigest()}"
