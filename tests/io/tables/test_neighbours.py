"""Two tables that differ in one person: one is refused, or they differ in that person alone."""

import csv
import io
import random
import warnings
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import dpdask
from dpdask.io.options import InputOptions
from dpdask.io.tables.table import from_frame, read_table
from dpdask.kernels.floats import as_floats
from tests.io.selection import people_files
from tests.support import read

STYLES = [
    lambda rng: str(rng.randrange(3)),
    lambda rng: str(rng.randrange(1000)),
    lambda rng: f"{rng.uniform(0, 99):.2f}",
    lambda rng: f"{rng.uniform(1, 99):.3f}",
    lambda rng: f"{rng.uniform(1, 99):.{rng.choice([1, 3])}f}".replace(".", ","),
    lambda rng: f"1 {rng.uniform(100, 999):.3f}",
    lambda rng: "",
]
READABLE = ["", "", "NA", ".", "-9", "0", "7", "0,5", "1.250", "1,250", "1.234,5", "1e3", "inf"]
UNREADABLE = ["<0.5", ">100", "ND", "#DIV/0!", "1;2", "a\tb", '5"', "# 1", "1 2", "3\n4", "ö"]


def draw(rng, kind):
    """Two tables as rows of cells, their options and names, and who differs."""
    n, d = rng.randint(5, 8), rng.randint(2, 5)
    styles = rng.sample(STYLES, 2)
    columns = [rng.choice(styles) for _ in range(d)]
    first = [[style(rng) for style in columns] for _ in range(n)]
    person, second = rng.choice([0, 0, n - 1, rng.randrange(n)]), [list(row) for row in first]
    odd = rng.choice([READABLE, READABLE, READABLE + UNREADABLE, [""]])
    second[person] = [rng.choice(odd) if rng.random() < 0.7 else cell for cell in first[person]]
    if rng.random() < 0.1:
        second[person] = [str(number) for number in range(d)]

    names = rng.choice([None, [f"f{j}" for j in range(d)], [f"{500 + j}.5" for j in range(d)]])
    ids = rng.choice([None, [f"P{i}" for i in range(n)], range(1, n + 1), "ABCDEFGH"[:n]])
    corner = rng.choice(["id", "", None if kind == "text" else ""])
    options = {"transpose": rng.random() < 0.4}
    if rng.random() < 0.2:
        options["missing"] = "ND,<0.5,-9"

    def laid_out(values):
        rows = [[str(ids[i]), *row] if ids else row for i, row in enumerate(values)]
        rows = [[corner, *names] if ids else names, *rows] if names else rows
        rows = list(zip(*rows, strict=True)) if options["transpose"] else rows
        return [[cell for cell in row if cell is not None] for row in rows]

    # The user either says what the table lacks, or follows an error's advice about the ids.
    has_header, has_row_names = (ids, names) if options["transpose"] else (names, ids)
    if rng.random() < 0.5:
        options |= {} if has_header else {"header": False}
        options |= {"row_names": bool(has_row_names)} if rng.random() < 0.7 else {}
    elif ids and not options["transpose"] and (corner or not names):
        options["id_column"] = corner if names else str(ids[0])
    return laid_out(first), laid_out(second), options, names, person


def as_text(rng, path):
    delimiter, title = rng.choice(",\t; "), rng.choice(["", "", "", "Serum\n\n"])
    ends = rng.random() < 0.1

    def save(rows):
        ended = [[*row, ""] if ends and number else row for number, row in enumerate(rows)]
        if delimiter == " ":  # spaces cannot set off an empty cell
            ended = [row[:1] + [cell or "NA" for cell in row[1:]] for row in rows]
            ended[1:] = [[row[0] or "NA", *row[1:]] for row in ended[1:]]
        csv.writer(buffer := io.StringIO(), delimiter=delimiter).writerows(ended)
        path.write_text(title + buffer.getvalue())
        return path

    return save


def as_workbook(_, path):
    def save(rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
        book.save(path)
        return path

    return save


def opened(reader, source, options):
    """None if it is refused, or if the custodian is told that an empty row was no person."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            dataset = reader(source, InputOptions(**options))
        except dpdask.DpdaskError:
            return None
    if any("empty row" in str(each.message) for each in caught):
        return None
    features = np.arange(dataset.n_features)
    return as_floats(dataset.values(features)).T, dataset.names(features)


def assert_neighbours(one, other):
    (a, names), (b, other_names) = one, other
    assert (a.shape, names) == (b.shape, other_names)
    assert ((a != b) & ~(np.isnan(a) & np.isnan(b))).any(axis=1).sum() <= 1


@pytest.mark.parametrize(
    ("kind", "writer", "runs"), [("text", as_text, 2500), ("xlsx", as_workbook, 120)]
)
def test_one_person_changes_nothing_else(tmp_path, kind, writer, runs):
    outcomes = Counter()
    for seed in range(runs):
        rng = random.Random(seed)
        first, second, options, names, _ = draw(rng, kind)
        save = writer(rng, tmp_path / "table")
        both = [opened(read_table, save(rows), options) for rows in (first, second)]
        for _, found in filter(None, both):
            numbers = [[str(j + start) for j in range(len(found))] for start in (0, 1)]
            assert set(found) <= {*(names or ()), "id"} or found in numbers, (seed, found)
            assert names or options.get("row_names" if options["transpose"] else "header") is False
        if all(both):
            try:
                assert_neighbours(*both)
            except AssertionError:
                pytest.fail(f"seed {seed}: {first} and {second} with {options}")
        outcomes[all(both)] += 1
    assert min(outcomes.values()) > runs / 5


def test_one_person_changes_nothing_else_in_a_data_frame():
    rng, compared = random.Random(0), 0
    for _ in range(150):
        first = [[rng.choice([0, 1, 2, 2.5, None]) for _ in range(3)] for _ in range(5)]
        second, person = [list(row) for row in first], rng.randrange(5)
        second[person] = rng.choices([None, np.nan, -9, 7.5, np.inf, 0, "ND", "0,5", True], k=3)
        options = {"missing": rng.choice([(), "-9,ND"]), "transpose": rng.random() < 0.5}
        frames = [pd.DataFrame(rows, columns=list("abc")) for rows in (first, second)]
        frames = [frame.T if options["transpose"] else frame for frame in frames]
        if all(both := [opened(from_frame, frame, options) for frame in frames]):
            assert_neighbours(*both)
            assert_array_equal(*(np.delete(values, person, 0) for values, _ in both))
            compared += 1
    assert compared > 40


FRAMINGS = {
    "transpose=True": lambda people: (pd.DataFrame(people), True),
    "nullable types": lambda people: (pd.DataFrame(people).convert_dtypes(), True),
    "transposed by the caller": lambda people: (pd.DataFrame(people).T, False),
}


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("odd", [1, np.nan, None, pd.NA, 2.5, "ND"])
@pytest.mark.parametrize("cell", ["y", "a"])
def test_one_persons_type_changes_no_group_and_no_id(framing, odd, cell):
    rows = [{"id": 70 + i, "pop": 1 + i % 2, "y": i, "a": i % 3, "b": 5} for i in range(8)]
    rows[1][cell] = odd
    people = {f"p{i}": pd.Series(list(row.values()), list(row)) for i, row in enumerate(rows)}
    frame, transpose = FRAMINGS[framing](people)
    options = {"id_column": "id", "strata": "pop", "trait": "y", "missing": "ND"}
    dataset = people_files.opened(frame, transpose=transpose, **options)
    assert dataset.strata.names == ("1", "2")
    picked = people_files.opened(frame, transpose=transpose, where="pop=2.0", **options)
    assert picked.selected_ids == dataset.selected_ids[1::2]
    named = people_files.opened(frame, transpose=transpose, samples=["72", "74", "70"], **options)
    assert named.people.tolist() == [0, 2, 4]
    assert np.delete(dataset.traits.values[0], 1).tolist() == [0, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("in_column", [False, True])
def test_float_ids_keep_the_spelling_that_ledgers_know_and_match_in_either(in_column):
    frame = pd.DataFrame({"id": [1.0, 2.0, 3.0], "a": [0, 1, 2], "b": [2, 0, 1]})
    frame, options = (frame, {"id_column": "id"}) if in_column else (frame.set_index("id"), {})
    for samples in (["1.0", "3.0"], ["1", "3"], [1.0, 3.0]):
        assert people_files.opened(frame, samples=samples, **options).selected_ids == ["1.0", "3.0"]


def test_one_persons_word_in_a_frame_makes_no_thousand_of_anothers_number():
    frame = pd.DataFrame({"a": [1.234, "ND", 2.5], "b": [1, 2, 3]})
    assert_array_equal(read(frame, missing="ND", decimal=",")[0][:, 0], [1.234, np.nan, 2.5])
    with pytest.raises(dpdask.DpdaskError, match="'1,234' may have a decimal mark"):
        read(frame.assign(a=["1,234", "ND", "2"]), missing="ND")


@pytest.mark.parametrize(
    "text", ["id,01,02,03\na,1,ND,2\nb,1,2,3\n", f"id,{2**53 + 1},8,9\na,NA,1,2\nb,1,2,3\n"]
)
def test_an_id_that_its_persons_values_respelt_is_refused(text):
    frame = pd.read_csv(io.StringIO(text), header=None, index_col=0, dtype=None)
    options = {"transpose": True, "id_column": "id", "missing": "ND"}
    with pytest.raises(dpdask.DpdaskError, match=r"took ids or labels in 'id' for numbers.*=str"):
        read(frame, **options)
    frame = pd.read_csv(io.StringIO(text), header=None, index_col=0, dtype=str)
    assert read(frame, **options)[2] == text.split("\n")[0].split(",")[1:]


def test_a_label_that_its_persons_trait_respelt_is_refused():
    turned = pd.read_csv(io.StringIO("id,0,1,2\npop,01,01,01\ny,1,ND,2\n"), index_col=0)
    with pytest.raises(dpdask.DpdaskError, match=r"labels in 'pop' for numbers.*like '01'"):
        people_files.opened(np.eye(3), phenotypes=turned.T, trait="y", strata="pop", missing="ND")
