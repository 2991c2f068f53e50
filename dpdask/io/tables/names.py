"""Whether a row is names, or may be a person, whose values a release would then publish.

These tests only ever choose between reading it as names and refusing the table.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dpdask.io.data.matrices import numbered
from dpdask.io.grids.cells import to_number
from dpdask.io.grids.headings import ROW_NAME_HEADINGS, is_id_heading

_RESULT = re.compile(
    r"[<>≤≥~=]=?\s*([-+−.,]*[0-9].*|[a-z. ]+)"
    r"|#[A-Z/0]+[!?]|[-+−.,0-9]+\s*[*?+]+|n\.?[adqr]\.?|b?[lu]?lo[dq]|b[dql][lq]"
    r"|true|false|missing|unknown|pending|trace|failed|error|not .*|below .*|above .*",
    re.I,
)
_HEADING = re.compile(
    r"(gene|entrez|transcript|feature|probe(set)?|variable|var|marker|analyte|metabolite|compound|"
    r"peptide|protein|snp|variant|pos|position|taxon|otu|item|peak|bin|mz|mass|ppm|time|wavelength|"
    r"wavenumber|channel|group|class|label|sex|gender|status|diagnosis)s?(gene)?(id|name|symbol)?"
    r"|symbol|idref"
)


class NamedColumn(NamedTuple):
    """Of ids or labels."""

    heading: str
    cells: Sequence[str]


def is_value(cell: str) -> bool:
    """A number, a missing value, or a laboratory's stand-in for one, such as <0.5 or ND."""
    if cell in ("Na", "Nd"):  # sodium and neodymium
        return False
    return to_number(cell) is not None or bool(_RESULT.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def count_up(names: Sequence[str]) -> bool:
    """From 0 or 1, as pandas and R number what has no name."""
    return list(names) in (numbered(len(names)), numbered(len(names) + 1)[1:])


def is_like(heading: str, ids: Sequence[str]) -> bool:
    """As P0 is like P1 and P2."""
    shape = re.sub("[0-9]+", "0", heading)
    return "0" in shape and 2 * sum(re.sub("[0-9]+", "0", each) == shape for each in ids) > len(ids)


def is_known_heading(name: str) -> bool:
    known = is_id_heading(name) or _HEADING.fullmatch(re.sub(r"[\W_]", "", name.lower()))
    return bool(known) or name in ROW_NAME_HEADINGS


def heads(heading: str, cells: Sequence[str]) -> bool:
    """Whether this is plainly the heading of these ids or labels, and not the first of them."""
    if not heading:
        return not any(map(is_value, cells))
    if heading in cells or is_value(heading) or is_like(heading, cells):
        return False
    has_digit = re.compile("[0-9]").search
    numbered_cells = not has_digit(heading) and all(map(has_digit, filter(None, cells)))
    return is_known_heading(heading) or numbered_cells or 2 * len(set(cells)) <= len(cells)


def are_names(
    names: Sequence[str],
    ids: NamedColumn | None,
    labels: Sequence[NamedColumn],
    values_of: Callable[[int], Sequence[str]],
) -> bool:
    if ids and is_like(*ids):
        return False
    doubtful = [number for number, name in enumerate(names) if is_value(name)]
    if not doubtful or any(heads(*column) for column in (*labels, *filter(None, [ids]))):
        return True
    if ids and not ids.heading and count_up(names) and all(map(is_whole, ids.cells)):
        return len(set(ids.cells)) == len(ids.cells)
    # A few names such as 2020 may stand among words, if no column could hold them as values.
    few = 2 * len(doubtful) < len(names)
    return few and not any(_could_hold(values_of(number), names[number]) for number in doubtful)


def _could_hold(cells: Sequence[str], name: str) -> bool:
    value = to_number(name)
    numbers = [x for x in map(to_number, cells) if x is not None and math.isfinite(x)]
    if value is None or math.isnan(value) or not numbers:
        return name.startswith(tuple("<>≤≥"))
    spread = max(numbers) - min(numbers)
    return min(numbers) - spread <= value <= max(numbers) + spread
