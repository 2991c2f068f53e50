"""Lines that are cut many at once must read as they do one by one."""

import random
import tempfile
from collections import Counter

import pytest

import dpdask
from dpdask.io.grids import grid, text_columns
from dpdask.io.grids.grid import Grid, Row
from dpdask.io.grids.plain_rows import PlainRows
from dpdask.io.grids.text_columns import TextColumns
from dpdask.support import spill

ODD = [
    "",
    " ",
    "\t",
    ",",
    '"',
    '"a\nb"',
    '"q"',
    "#",
    "é",
    "\xa0",
    "\x0b",
    "\x1f",
    " x",
    "a b",
    "\n",
]


def outcome(read):
    try:
        return read()
    except dpdask.DpdaskError as error:
        return str(error)


@pytest.mark.parametrize(("delimiter", "mark"), ["\t\t", ",,", "||", "  ", " \t"])
def test_in_bulk_as_one_by_one(monkeypatch, delimiter, mark):
    monkeypatch.setattr(grid, "_BULK_CELLS", 4)
    monkeypatch.setattr(text_columns, "_GATHERED_BYTES", 20)
    monkeypatch.setattr(spill, "_HELD_BYTES", 30)
    chance, header, kinds = random.Random(0), Row(1, ["id", "x", "y"]), Counter()

    def cell():
        return chance.choice(ODD) if chance.random() < 0.1 else str(chance.randrange(300))

    def cells_by_line(rows):
        found = []
        for row in rows:
            kinds[type(row)] += 1
            if isinstance(row, Row):
                found.append((row.line, [each.strip() for each in row.cells]))
                continue
            columns = TextColumns([row], [0, 1, 2])
            cells = list(map(list, zip(*map(columns.column, range(3)), strict=True)))
            assert all(each[0] and not each[0].startswith("#") for each in cells)
            found += zip(columns.lines.tolist(), cells, strict=True)
        return found

    for _ in range(300):
        body = "\n".join(mark.join([cell(), cell(), cell()]) for _ in range(8)).split("\n")
        slow = Grid("f", delimiter, [mark.join(header.cells), *body], width=3)
        fast = slow._replace(lines=slow.lines[:2], unread=iter(slow.lines[2:]))
        expected = outcome(lambda: cells_by_line(slow.below(header)))  # noqa: B023
        assert outcome(lambda: cells_by_line(fast.in_bulk(header))) == expected  # noqa: B023
    assert kinds[PlainRows] > 200


def test_columns_keep_their_order_on_disk(monkeypatch):
    monkeypatch.setattr(text_columns, "_GATHERED_BYTES", 5)
    monkeypatch.setattr(spill, "_HELD_BYTES", 10)
    rows = [Row(1, ["a", "-", "1\n2"]), PlainRows.of(3, ["b,-, é", "c,-,"], ",", 3)]
    columns = TextColumns([*rows, Row(6, ["d", "-", "4"])], [0, 2])
    assert columns.lines.tolist() == [1, 3, 4, 6]
    assert (columns.column(2), columns.column(0)) == (["1\n2", "é", "", "4"], list("abcd"))


def test_a_temporary_folder_that_fails_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(spill, "_HELD_BYTES", 1)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(dpdask.DpdaskError, match=r"gone: cannot hold .* set TMPDIR"):
        TextColumns([Row(1, ["abc"])], [0])
