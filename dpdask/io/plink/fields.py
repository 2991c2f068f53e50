"""The columns of PLINK's text files, whose fields are set apart by spaces or tabs."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.exact import Array, Ints
from dpdask.support.compiled import compiled_in_place, inlined

_COMMENTS = re.compile(rb"(?:[ \t]*(?:#[^\r\n]*)?(?:\r\n|\r|\n))*+")
_LINE = re.compile(rb"[^\r\n]*")


class FieldColumns(NamedTuple):
    values: list[bytes]  # for each wanted column, with a newline after each value
    line_numbers: Ints


class FieldLines:
    """The lines of a file, after those that start with #."""

    def __init__(self, path: str, blocks: Iterable[bytes]) -> None:
        self.path, self._blocks = path, iter(blocks)
        self._line, self._first = 1, b""
        self.heading: list[bytes] = []  # the words of the last line that starts with #
        self.comments = b""  # all such lines
        for block in self._blocks:
            end = _COMMENTS.match(block).end()  # type: ignore[union-attr]
            if comments := block[:end].strip():
                self.heading = comments.splitlines()[-1].split()
                self.comments += comments + b"\n"
            self._line, self._first = self._line + block.count(b"\n", 0, end), block[end:]
            if self._first:
                break
        self.first_row = _LINE.match(self._first)[0].split()  # type: ignore[index]

    def columns(self, width: int, wanted: Sequence[int], *, more: bool) -> Iterator[FieldColumns]:
        """Some of the `width` fields of each line, a block of lines at a time.

        With `more`, a line may have further fields.
        """
        limits = np.empty((width + 1, 2), np.int64)  # of one line's fields
        block, line = self._first, self._line
        while block:
            text = np.frombuffer(block, np.uint8)
            out = np.empty((len(wanted), len(text)), np.uint8)
            sizes, lines = np.zeros(len(wanted), np.int64), np.empty(len(text), np.int64)
            rows, line, fields = _split(
                text, line, width, more, np.array(wanted), limits, out, sizes, lines
            )
            if fields:
                cause = f"has {fields} fields, but needs {width}"
                raise DpdaskError(f"{self.path}, line {line}: {cause}")
            if rows:
                values = [data[:size].tobytes() for data, size in zip(out, sizes, strict=True)]
                yield FieldColumns(values, lines[:rows])
            block = next(self._blocks, b"")


@compiled_in_place
def _split(
    text: Array,
    line: int,
    width: int,
    more: bool,
    wanted: Ints,
    limits: Ints,
    out: Array,
    sizes: Ints,
    lines: Ints,
) -> tuple[int, int, int]:
    """The rows read, the line reached, and that line's count of fields if it is wrong."""
    rows = at = 0
    while at < len(text):
        fields, end = _words(text, at, limits)
        if fields:
            # Between tabs, a field may be empty or hold spaces.
            tabbed = fields != width and _between_tabs(text, at, end, limits) == width
            if not tabbed and fields != width:
                if fields < width or not more:
                    return rows, line, fields
                _words(text, at, limits)
            for slot in range(len(wanted)):
                size = sizes[slot]
                for index in range(limits[wanted[slot], 0], limits[wanted[slot], 1]):
                    out[slot, size] = text[index]
                    size += 1
                out[slot, size], sizes[slot] = 10, size + 1
            lines[rows] = line
            rows += 1
        line += text[end] == 10
        at = end + 1
    return rows, line, 0


@inlined
def _words(text: Array, at: int, limits: Ints) -> tuple[int, int]:
    """Their count, and where the line ends. The last row of `limits` takes any surplus."""
    count = 0
    while text[at] != 10 and text[at] != 13:
        if text[at] <= 32:
            at += 1
            continue
        slot = min(count, len(limits) - 1)
        limits[slot, 0] = at
        while text[at] > 32:
            at += 1
        limits[slot, 1] = at
        count += 1
    return count, at


@inlined
def _between_tabs(text: Array, start: int, end: int, limits: Ints) -> int:
    count = 0
    for at in range(start, end + 1):
        if at == end or text[at] == 9:
            slot = min(count, len(limits) - 1)
            limits[slot, 0], limits[slot, 1] = start, at
            count, start = count + 1, at + 1
    return count
