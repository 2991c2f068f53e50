"""Traits from a pattern, or from a list of names."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import dpdask
from tests.io.selection.people_files import NAMED, bed, lines, opened
from tests.support import write

HEADING = "IID,eid,SEX,pop,age,PC1,PC2,PC3,m2,M1,m*x,d_a,d_b\n"
ADJUSTED = {"strata": "pop", "match": "age:50", "covariates": "PC1-PC3"}


def row(at):
    numbers = ",".join(str(at * each) for each in range(1, 8))
    return f"s{at},{900 + at},1,{'AB'[at % 2]},{numbers},{1 + at % 2},{1 + (at > 3)}"


@pytest.fixture
def files(tmp_path):
    return bed(tmp_path), write(tmp_path / "p.csv", "# by ID, 2020\n" + lines(HEADING, row))


@pytest.mark.parametrize(
    ("trait", "names"),
    [
        ("m*", ["m2", "M1", "m*x"]),
        ("m*x", ["m*x"]),
        ("m*x,*1", ["m*x", "M1"]),
        ("m*,m2", ["M1", "m*x", "m2"]),
        (["d_*=2/1", "*"], ["d_a", "d_b", "m2", "M1", "m*x"]),
    ],
)
def test_a_pattern_takes_no_id_label_or_covariate(files, trait, names):
    traits = opened(files[0], phenotypes=files[1], trait=trait, **ADJUSTED).traits
    assert list(traits.names) == names
    assert list(traits.binary) == [name.startswith("d_") for name in names]
    assert_array_equal(traits.values[names.index("m*x")], 7 * np.arange(12))


@pytest.mark.parametrize(("trait", "cause"), [("PC*", "matches no column"), ('"m*"', "no column")])
def test_a_pattern_that_finds_nothing(files, trait, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(files[0], phenotypes=files[1], trait=trait, **ADJUSTED)


def test_a_pattern_never_takes_somebodys_values_for_names(tmp_path):
    body = lines("x x case 1.5\n", lambda at: f"s{at} s{at} case 1.{at}")
    with pytest.raises(dpdask.DpdaskError, match="needs a row of headings that names the ids"):
        opened(bed(tmp_path), phenotypes=write(tmp_path / "p.txt", body), trait="1*")
    path = write(tmp_path / "q.txt", lines("who a b\n", lambda at: f"s{at} {at} 1.{at}"))
    dataset = opened(bed(tmp_path), phenotypes=path, trait="*", phenotypes_id="who")
    assert dataset.traits.names == ("a", "b")


def test_a_pattern_in_a_frame_and_in_a_table(tmp_path):
    frame = pd.DataFrame({name: np.arange(12.0) for name in ("y1", "x", "y2", "y3")}, NAMED)
    assert opened(bed(tmp_path), phenotypes=frame, trait="y*").traits.names == ("y1", "y2", "y3")
    frame.to_csv(path := tmp_path / "t.csv")
    for table in (frame, path):
        dataset = opened(table, trait="y*", ignore_columns="y2")
        assert (dataset.traits.names, dataset.n_features) == (("y1", "y3"), 1)
        assert dataset.names(np.arange(1)) == ["x"]


def test_a_release_states_the_names_and_a_list_repeats_them(files, tmp_path):
    listed = write(tmp_path / "names.txt", "m2\r\n\r\nM1\r\nd_a=2/1\r\nd_b=2/1\r\n")
    dpdask.Ledger.create(ledger := tmp_path / "ledger", rho=1)
    common = {"data": files[0], "phenotypes": files[1], "rho": 1}
    typed = dpdask.associate(**common, trait="m2,M1,d_a=2/1,d_b=2/1", ledger=ledger)
    assert dpdask.associate(**common, trait_list=listed, ledger=ledger) == typed
    with pytest.warns(dpdask.DpdaskWarning, match="NOT PRIVATE"):
        named, matched = (
            json.loads(dpdask.associate(**common, **traits, seed=1).to_json())
            for traits in ({"trait_list": listed}, {"trait": "m*2,M1,d*=2/1"})
        )
    assert matched["options"]["trait"] == ["m2", "M1", "d_a=2/1", "d_b=2/1"]
    assert matched["findings"] == named["findings"]
