"""Two trait files that differ in one person: one is refused, or only their traits differ."""

import csv
import io
import random
from collections import Counter

import numpy as np
from numpy.testing import assert_array_equal

import dpdask
from dpdask.io.data.matrices import from_array
from dpdask.io.traits.joining import select_with_traits
from tests.io.selection.people_files import AllOptions

STYLES = [
    lambda rng: str(rng.randint(1, 2)),
    lambda rng: str(rng.randint(1, 12)),  # which look like ids
    lambda rng: f"{rng.uniform(1, 99):.3f}",
    lambda rng: f"{rng.uniform(1, 99):.{rng.choice([1, 3])}f}".replace(".", ","),
    lambda rng: "",
]
ODD = ["", "", "", "NA", "-9", "0", "1", "2", "3", "s2", "0,5", "1,250", "1.250", "#N/A", "#DIV/0!"]
ODD += ["PHENO1", "PHENO2", "x", "y", "IID", "# 1", "1 2", "a\tb", "1;2", '5"', "3\n4", "ö", "B"]
ODD += ['"a', '"', '"2"']


def draw(rng):
    """The input's ids, the two files as rows, the options, and who differs."""
    n = rng.randint(3, 9)
    ids = rng.choice([[f"s{i}" for i in range(n)], [str(i + 1) for i in range(n)]])
    styles = rng.choices(STYLES, k=2)
    people = rng.sample(range(n), rng.randint(2, n))
    first = {person: [style(rng) for style in styles] for person in people}
    person = rng.choice([people[0], people[-1], rng.choice(people)])
    second = first | {person: [rng.choice([*ODD, cell]) for cell in first[person]]}

    headed, labelled = rng.random() < 0.75, rng.random() < 0.4
    order = rng.choice([["FID", "IID"], ["IID"], ["eid"], ["kit"], [""], [None]])
    order = [*(order if headed else ["FID", "IID"]), *["pop"] * labelled, "x", "y"]
    if headed and order[0] and rng.random() < 0.4:
        rng.shuffle(order)
    if not labelled and rng.random() < 0.3:
        del second[person]
    names = {name: name if headed else f"PHENO{at - 1}" for at, name in enumerate(order)}
    traits = [names[name] + rng.choice(["", "=2/1", "=2/1"]) for name in "xy"]
    options = {"trait": traits[: rng.randint(1, 2)], "strata": names.get("pop")}

    def rows(values):
        cells = ({"x": x, "y": y, "pop": "AB"[i % 2], "id": ids[i]} for i, (x, y) in values.items())
        heading = [[name for name in order if name is not None]] * headed
        return heading + [[row.get(name, row["id"]) for name in order] for row in cells]

    return ids, rows(first), rows(second), options, person


def saver(rng, path):
    delimiter, title = rng.choice(",\t; "), rng.choice(["", "", "", "# Lipids\n\n"])
    ends, quotes = rng.random() < 0.1, rng.random() < 0.8

    def save(rows):
        if delimiter == " ":  # spaces cannot set off an empty cell
            rows = [row if row[-2:] == ["x", "y"] else [c or "NA" for c in row] for row in rows]
        rows = [[*row, ""] if ends and number else row for number, row in enumerate(rows)]
        buffer = io.StringIO()
        if quotes:
            csv.writer(buffer, delimiter=delimiter).writerows(rows)
        else:  # and no cell can hold a line's end
            buffer.writelines(delimiter.join(row).replace("\n", "") + "\n" for row in rows)
        path.write_text(title + buffer.getvalue())
        return path

    return save


def read(ids, path, options):
    dataset = from_array(np.zeros((len(ids), 2)), sample_ids=ids)
    try:
        return select_with_traits(dataset, AllOptions(phenotypes=path, **options))
    except dpdask.DpdaskError:
        return None


def public(dataset):
    strata = dataset.strata
    groups = strata and (strata.names, strata.group.tolist(), strata.unlabelled)
    traits = dataset.traits.names, dataset.traits.binary
    return dataset.selected_ids, dataset.lists, dataset.assumed, dataset.picked_by, groups, traits


def test_one_persons_traits_change_nothing_else(tmp_path, monkeypatch, runs=1500):
    # So few people often lack a case, and such files are worth comparing too.
    monkeypatch.setattr("dpdask.io.traits.values.refuse_empty", lambda *_: None)
    compared = Counter()
    for seed in range(runs):
        rng = random.Random(seed)
        ids, *files, options, person = draw(rng)
        save = saver(rng, tmp_path / "traits")
        one, other = (read(ids, save(rows), options) for rows in files)
        compared[bool(one and other)] += 1
        if one and other:
            assert public(one) == public(other), (seed, files, options)
            others = np.array(one.selected_ids) != ids[person]
            values = (np.array(each.traits.values)[:, others] for each in (one, other))
            assert_array_equal(*values, err_msg=str((seed, files, options)))
    assert min(compared.values()) > runs / 5


def test_one_persons_private_labels_and_covariates_change_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdask.io.traits.values.refuse_empty", lambda *_: None)
    compared = Counter()
    for seed in range(500):
        rng = random.Random(seed)
        ids, *files, options, person = draw(rng)
        save, (x, y) = (
            saver(rng, tmp_path / "traits"),
            ("x", "y") if "x" in files[0][0] else ("PHENO1", "PHENO2"),
        )
        options |= {"trait": x} | rng.choice(
            [{"match": y}, {"match": f"{y}:2"}, {"covariates": y}, {"covariates": f"{y}-{y}"}]
        )
        one, other = (read(ids, save(rows), options) for rows in files)
        compared[bool(one and other)] += 1
        if one and other:
            assert public(one) == public(other), (seed, files, options)
            others = np.array(one.selected_ids) != ids[person]
            first, second = (each.traits.of_people(others).adjustment for each in (one, other))
            assert first.names == second.names
            assert_array_equal(first.covariates, second.covariates)
            together = ((a.labels == a.labels[:, None]) & (a.labels >= 0) for a in (first, second))
            assert_array_equal(*together, err_msg=str((seed, files, options)))
    assert min(compared.values()) > 50
