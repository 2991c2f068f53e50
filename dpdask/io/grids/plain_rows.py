"""Many ordinary lines cut into cells at once, with no string made for a cell that is not wanted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpdask.exact import Array, Ints
from dpdask.io.grids.splitting import BLANKS

CELL_END = "\0"  # which no text file holds
_NEWLINE, _SPACE, _COMMENT, _LAST_ASCII = b"\n #~"


class PlainRows(NamedTuple):
    """Lines that each have all their cells, and no quotation mark. None is blank or a comment."""

    lines: range
    text: Array
    edges: Ints  # −1, and then where each cell ends in `text`

    @classmethod
    def of(cls, start: int, lines: Sequence[str], delimiter: str, width: int) -> "PlainRows | None":
        """The cells that `cells_of` would give. None unless every line is plain."""
        joined = "\n".join([*lines, ""])
        if width < 2 or '"' in joined:
            return None
        mark = "\t" if delimiter == BLANKS and "\t" in joined else delimiter
        text = np.frombuffer(joined.encode(), np.uint8)
        # Python cuts at control characters too, and takes a run of spaces for one.
        is_end = text <= _SPACE if mark == BLANKS else (text == ord(mark)) | (text == _NEWLINE)
        edges = np.append(-1, np.flatnonzero(is_end))
        if len(edges) != len(lines) * width + 1 or (text[edges[width::width]] != _NEWLINE).any():
            return None
        if mark == BLANKS and (np.diff(edges).min() < 2 or np.sum(text < _SPACE) > len(lines)):
            return None
        firsts = text[edges[:-1:width] + 1]
        if ((firsts <= _COMMENT) | (firsts > _LAST_ASCII) | (firsts == ord(mark))).any():
            return None
        return cls(range(start, start + len(lines)), text, edges)

    def columns(self, numbers: Sequence[int]) -> list[bytes]:
        """Each of these columns in UTF-8, with `CELL_END` after each cell."""
        count = len(self.lines)
        cells = np.add.outer(numbers, np.arange(count) * (len(self.edges) // count)).ravel()
        stops = self.edges[cells + 1]
        sizes = stops - self.edges[cells]
        ends = np.cumsum(sizes) - 1
        picked = self.text[np.repeat(stops - ends, sizes) + np.arange(ends[-1] + 1)]
        picked[ends] = ord(CELL_END)
        data, cuts = picked.tobytes(), (ends[count - 1 :: count] + 1).tolist()
        return [data[start:stop] for start, stop in zip([0, *cuts], cuts, strict=False)]
