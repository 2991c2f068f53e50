"""Quotation marks, in tables and in files of labels and traits alike."""

import random
from collections import Counter

import numpy as np
import pytest

import dpdask
from dpdask.io.data.matrices import from_array
from dpdask.io.options import InputOptions
from dpdask.io.tables.table import read_table
from dpdask.io.traits.joining import select_with_traits
from dpdask.kernels.floats import as_floats
from tests.io.selection.people_files import AllOptions
from tests.support import write

IDS = [f"s{person}" for person in range(8)]


def as_table(path, name="y"):
    dataset = read_table(path, InputOptions(id_column="id", ignore_columns=["note", "more"]))
    assert [" ".join(each.split()) for each in dataset.names(np.arange(1))] == [name]
    return dict(zip(dataset.sample_ids, as_floats(dataset.values(np.arange(1)))[0], strict=True))


def as_traits(path, name="y"):
    dataset = from_array(np.zeros((len(IDS), 2)), sample_ids=IDS)
    (values,) = select_with_traits(dataset, AllOptions(phenotypes=path, trait=name)).traits.values
    return dict(zip(IDS, values, strict=True))


EVERYONE = {name: person + 0.5 for person, name in enumerate(IDS)}
readers = pytest.mark.parametrize("read", [as_table, as_traits])


def text(notes, order=("id", "y", "more", "note"), mark=",", after=None):
    """`notes` are raw cells by person and column, and `after` holds lines that follow people."""
    lines = [mark.join(order)]
    for person, name in enumerate(IDS):
        plain = {"id": name, "y": str(EVERYONE[name]), "note": "ok", "more": "ok"}
        lines.append(mark.join(notes.get((person, column), plain[column]) for column in order))
        lines += [after[person]] if person in (after or {}) else []
    return "\n".join([*lines, ""])


@readers
@pytest.mark.parametrize("mark", ",\t ")
@pytest.mark.parametrize("between", [None, "", "wave2", "a,b,c,d,e,f"])
def test_two_stray_marks_hide_nobody(tmp_path, read, mark, between):
    notes = {(2, "note"): '"fasted', (5, "note"): '6"'}
    path = write(tmp_path / "a", text(notes, mark=mark, after=between is not None and {3: between}))
    with pytest.raises(dpdask.DpdaskError, match="line 4: a quotation mark"):
        read(path)


@readers
@pytest.mark.parametrize("order", [("id", "y", "more", "note"), ("note", "id", "y", "more")])
def test_a_cell_may_have_lines_that_are_no_rows(tmp_path, read, order):
    notes = {(0, "note"): '"one\n\ntwo ""2""\nthree"', (3, "note"): '"a\n"', (6, "more"): '6"'}
    assert read(write(tmp_path / "a", text(notes, order))) == EVERYONE


@readers
@pytest.mark.parametrize("mark", ",\t;")
@pytest.mark.parametrize("order", [("id", "y", "more", "note"), ("y", "id", "more", "note")])
def test_a_heading_may_have_a_line_break(tmp_path, read, mark, order):
    content = text({(4, "note"): '6"'}, order, mark).replace("y", '"LDL\n(mmol; L)"', 1)
    assert read(write(tmp_path / "a", content), "LDL (mmol; L)") == EVERYONE


@readers
def test_a_heading_takes_in_no_person(tmp_path, read):
    content = text({(0, "note"): '6"'}).replace("note", '"note', 1)
    with pytest.raises(dpdask.DpdaskError, match="line 1: a quotation mark"):
        read(write(tmp_path / "a", content))


@readers
def test_a_stray_mark_in_a_title_does_no_harm(tmp_path, read):
    assert read(write(tmp_path / "a", '"Lipids\n' + text({(1, "note"): '6"'}))) == EVERYONE


def test_a_stray_mark_takes_no_half_of_the_next_persons_label(tmp_path):
    notes = {(2, "more"): '"x', (3, "note"): '"\nb"'}
    with pytest.raises(dpdask.DpdaskError, match="a quotation mark"):
        as_table(write(tmp_path / "a", text(notes, ("note", "id", "y", "more"))))


MARKED = ['"a', 'a"', '"', '""', '"a""', '"a\nb"', '"\n"', '"a,\nb"', '"a b"', '6"', '"a"b"']


@readers
def test_one_persons_marks_change_nobody_else(tmp_path, read, runs=400):
    """Whatever a person's notes are, the file is refused or gives everyone their own value."""
    outcomes = Counter()
    for seed in range(runs):
        rng = random.Random(seed)
        order, first = rng.sample(["id", "y", "note", "more"], 4), rng.randrange(6)
        people = [first, first, first + 1, rng.randrange(8)][: rng.randint(2, 4)]
        notes = {(person, rng.choice(["note", "more"])): rng.choice(MARKED) for person in people}
        after = {rng.randrange(8): rng.choice(["", "", "# x"])}
        content = text(notes, order, rng.choice(",\t; "), after)
        try:
            found = read(write(tmp_path / "a", content))
        except dpdask.DpdaskError:
            found = None
        assert found in (None, EVERYONE), content
        outcomes[found is None] += 1
    assert min(outcomes.values()) > runs / 10
