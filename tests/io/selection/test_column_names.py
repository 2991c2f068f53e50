"""Columns whose names hold an option's own punctuation."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import dpdask
from tests.io.selection.people_files import NAMED, TABLE, bed, lines, opened, vcf
from tests.support import write

PRESSURE = "Pressure, systolic, automated | Instance 0"
COLUMNS = {
    PRESSURE: np.arange(12) + 0.5,
    "Pressure, diastolic": np.arange(12) + 100.5,
    "BMI >= 30, ever": ["yes", "no"] * 6,
    "LDL=a/b": np.arange(12) + 200.5,
    "FA 18:1": ["lo"] * 6 + ["hi"] * 6,
    "Age, y: 1": [41, 45, 52] * 4,
    "site (1=in, 2=out)": [1] * 11 + [2],
    "Sex, genetic": ["F"] * 12,
}
PEOPLE = pd.DataFrame({"id": NAMED} | COLUMNS)
OPTIONS = {
    "trait": [f"{PRESSURE},Pressure, diastolic", "BMI >= 30, ever=yes/no,LDL=a/b"],
    "strata": "FA 18:1,Age, y: 1:10",
    "where": "site (1=in, 2=out)=1",
    "sex": "Sex, genetic",
}
TRAITS = tuple(COLUMNS)[:4]


def sources(folder):
    """The input and the options that give it the columns."""
    data = vcf(folder)
    for name, delimiter in ("p.csv", ","), ("p.tsv", "\t"):
        text = "# A title, with a comma\n" + PEOPLE.to_csv(sep=delimiter, index=False)
        yield data, {"phenotypes": write(folder / name, text)}
    PEOPLE.to_excel(folder / "p.xlsx", index=False)
    yield data, {"phenotypes": folder / "p.xlsx"}
    yield data, {"phenotypes": PEOPLE, "labels": folder / "p.csv"}
    table = PEOPLE.join(pd.DataFrame(TABLE, columns=list("abcd")))
    yield table, {"id_column": "id"}
    yield write(folder / "t.csv", table.to_csv(index=False)), {"id_column": "id"}


def test_a_name_is_typed_as_it_is_headed(tmp_path):
    for data, options in sources(tmp_path):
        dataset = opened(data, **options, **OPTIONS)
        assert dataset.traits.names == TRAITS
        assert dataset.traits.binary == (False, False, True, False)
        assert_array_equal([row[0] for row in dataset.traits.values], [0.5, 100.5, 1, 200.5])
        assert (dataset.selected_ids, dataset.n_features) == (NAMED[:11], 4)
        assert dataset.strata.names[:2] == ("lo / 40 to <50 / F", "lo / 50 to <60 / F")


def test_the_plain_reading_comes_first_and_quotes_override_it(tmp_path):
    heading = 'id\ta\tb\ta,b\tc\tc:10\td"e\n'
    path = write(tmp_path / "p", lines(heading, lambda i: f"s{i}\t{i}\t{i}\t{i}\t5\tx\t{i}"))
    plain = opened(bed(tmp_path), phenotypes=path, trait="a,b", strata="c:10")
    assert (plain.traits.names, plain.strata.names) == (("a", "b"), ("0 to <10",))
    quoted = opened(bed(tmp_path), phenotypes=path, trait='"a,b",a,"d""e"', strata='"c:10"')
    assert (quoted.traits.names, quoted.strata.names) == (("a,b", "a", 'd"e'), ("x",))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trait": "Pressure, diastolik"}, "did you mean 'Pressure, diastolic'"),
        ({"trait": "Pressure, diastolic", "strata": "pressure, diastolic:50"}, "cannot also be"),
        ({"trait": "Pressure, diastolic,Pressure, diastolic"}, "twice"),
        ({"trait": PRESSURE, "where": ["FA 18:1=lo", "FA 18:1=hi"]}, "two values"),
    ],
)
def test_mistakes_are_named_by_the_whole_name(tmp_path, options, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(vcf(tmp_path), phenotypes=PEOPLE, **options)


def test_ignored_columns_follow_the_rule():
    table = pd.DataFrame(TABLE, columns=["a", "b, c", "d", "e"])
    assert opened(table, ignore_columns="a,b, c").names(np.arange(2)) == ["d", "e"]


def test_a_release_states_whole_names_and_a_ledger_knows_either_spelling(tmp_path, cli):
    ledger = dpdask.Ledger.create(tmp_path / "ledger", rho=1)
    path = write(tmp_path / "p.csv", PEOPLE.to_csv(index=False))

    def run(trait):
        flags = "--trait", trait, "--strata", "Age, y: 1:10", "--where", OPTIONS["where"]
        paying = "--rho", 1, "--ledger", tmp_path / "ledger", "--json"
        return cli("associate", vcf(tmp_path), "--phenotypes", path, *flags, *paying)

    first, again = run(PRESSURE), run(f'"{PRESSURE}"')
    stated = json.loads(first.out)["options"]
    assert (stated["trait"], stated["strata"]) == ([PRESSURE], ["Age, y: 1:10"])
    assert stated["where"] == {"site (1=in, 2=out)": "1"}
    assert (again.out, "takes the same people" in again.err) == (first.out, False)
    assert len(ledger.entries) == 1
