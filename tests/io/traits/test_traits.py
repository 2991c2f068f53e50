"""Traits, from a file, a data frame or the input's own columns."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.traits.joining import WHO_HAS_A_ROW
from tests.io.selection.people_files import NAMED, TABLE, bed, lines, opened, vcf
from tests.support import write

LDL = ["1.5", "NA", "", "-9", "0", "-9.0", "-3", "2e1", "NaN", "7", "8", "9"]
T2D = ["2", "1", "0", "-9", "2.0", "NA", "1", "1", "2", "1", "1", "2"]
EXPECTED = [
    [1.5, nan, nan, nan, 0, nan, -3, 20, nan, 7, 8, nan],
    [1, 0, nan, nan, 1, nan, 0, 0, 1, 0, 0, nan],
]
BOTH = "LDL,T2D=2/1"


def traits_file(folder, people=range(11)):
    def row(i):
        return f"s{i}\t{LDL[i]}\t{T2D[i]}\t{'FM'[i % 2]}\t{'xy'[i // 6]}"

    return write(folder / "t.tsv", lines("eid\tLDL\tT2D\tsex\tpop\n", row, people))


def test_a_missing_trait_or_row_leaves_the_people_as_they_are(tmp_path):
    path = traits_file(tmp_path)
    frame = pd.read_csv(path, sep="\t")
    for source in (path, frame, frame.set_index("eid"), frame.convert_dtypes()):
        dataset = opened(bed(tmp_path), phenotypes=source, trait=BOTH)
        assert (dataset.traits.names, dataset.traits.binary) == (("LDL", "T2D"), (False, True))
        assert_array_equal(dataset.traits.values, EXPECTED)
        assert (dataset.selected_ids, dataset.picked_by) == (NAMED, ())
        assert [each.partition(":")[0] for each in dataset.lists] == ["traits"]
        assert WHO_HAS_A_ROW not in dataset.assumed


def test_options_say_what_is_missing(tmp_path):
    options = {"phenotypes": traits_file(tmp_path), "trait": ["LDL"]}
    (values,) = opened(vcf(tmp_path), **options, missing="-3,7", keep_minus_nine=True).traits.values
    assert_array_equal(values, [1.5, nan, nan, -9, 0, -9, nan, 20, nan, nan, 8, nan])
    with pytest.raises(dpdask.DpdaskError, match="--missing applies to"):
        opened(bed(tmp_path), missing="-3")


def test_a_file_that_gives_labels_makes_its_rows_public(tmp_path):
    options = {"phenotypes": traits_file(tmp_path), "trait": BOTH, "strata": "pop", "sex": "sex"}
    dataset = opened(bed(tmp_path), **options, remove=["s0"])
    assert_array_equal(dataset.traits.values, np.array(EXPECTED)[:, 1:11])
    assert dataset.strata.names == ("x / M", "x / F", "y / F", "y / M")
    assert (dataset.strata.unlabelled, WHO_HAS_A_ROW in dataset.assumed) == (1, True)

    assert WHO_HAS_A_ROW in opened(bed(tmp_path), **options, labels=options["phenotypes"]).assumed

    labels = write(tmp_path / "l", lines("id pop sex\n", lambda i: f"s{i} x {i % 2}"))
    dataset = opened(bed(tmp_path), **options, labels=labels)
    assert_array_equal(dataset.traits.values, EXPECTED)
    assert WHO_HAS_A_ROW not in dataset.assumed


def test_traits_count_in_the_hash_of_the_data(tmp_path):
    def digest(people):
        dataset = opened(bed(tmp_path), phenotypes=traits_file(tmp_path, people), trait="LDL")
        with Job() as job:
            return dataset.digest_from(dataset.piece_digests(job))

    assert digest(range(12)) == digest([11, *range(3, 11), 0]) != digest(range(11))


def test_an_inputs_own_columns_are_traits_and_no_features(tmp_path):
    frame = pd.DataFrame(TABLE, columns=list("abcd"))
    frame.insert(1, "LDL", EXPECTED[0])
    frame["T2D"] = [{1: "case", 0: "control"}.get(value, "") for value in EXPECTED[1]]
    table = write(tmp_path / "a.csv", frame.to_csv(index=False))
    dpdask.convert(table, store := tmp_path / "a.zarr", ignore_columns="T2D")
    for data in (frame, table, store):
        dataset = opened(data, trait="LDL,T2D=case/control")
        assert_array_equal(dataset.traits.values, EXPECTED)
        assert dataset.names(np.arange(dataset.n_features)) == list("abcd")
        assert (len(dataset.lists), dataset.labels) == (1, {})
    data = bed(tmp_path, pheno=[*T2D[:11], "-9"], sex=[1, 2] * 6)
    dataset = opened(data, trait="PHENO1=2/1", sex="SEX")
    assert_array_equal(dataset.traits.values, EXPECTED[1:])
    assert dataset.strata.sizes.tolist() == [6, 6]


def test_decimal_commas(tmp_path):
    def values(cell, **options):
        path = write(tmp_path / "t.csv", lines("id;x\n", lambda i: f"s{i};{i + 1}{cell}"))
        return opened(bed(tmp_path), phenotypes=path, trait="x", **options).traits.values[0][0]

    assert values(",25") == values(",250", decimal=",") == 1.25
    with pytest.raises(dpdask.DpdaskError, match="pass --decimal"):
        values(",250")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"trait": "LDLc"}, "no column 'LDLc'; did you mean 'LDL'"),
        ({"trait": "sex"}, "line 12, column 'sex': 'F' is not a number.*sex=case/control"),
        ({"trait": "LDL", "strata": "ldl:5"}, "cannot also be a stratum"),
        ({"trait": "T2D=2/1", "where": "#T2D=2"}, "cannot also be a stratum"),
        ({"trait": "#LDL", "strata": "LDL:50"}, "cannot also be a stratum"),
        ({"trait": "sex=M/F", "sex": "sex"}, "cannot also be a stratum"),
        ({"trait": "LDL", "phenotypes_id": "LDL"}, "ids cannot be a trait"),
        ({"trait": "LDL", "phenotypes_id": "pop"}, "no id in the column 'pop'"),
        ({"trait": "LDL,LDL"}, "twice"),
        ({"trait": "T2D=case/1"}, "nobody has the code 'case'; it holds '2'"),
        ({"trait": "LDL", "samples": ["s1", "s2", "s3"]}, "none of the 3 selected people has a"),
        ({"trait": "T2D=2"}, "must be like"),
        ({"trait": "T2D=1/1.0"}, "the same code"),
        ({}, "needs --trait"),
        ({"trait": "x", "phenotypes": pd.DataFrame({"x": range(12)})}, "never by row order"),
        (
            {"trait": "x", "phenotypes": pd.DataFrame({"id": "s1", "x": [1, 2]})},
            "row 2: 's1' has another label or value in 'x' than on row 1",
        ),
    ],
)
def test_bad_input_is_refused(tmp_path, options, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(bed(tmp_path), **{"phenotypes": traits_file(tmp_path), **options})


@pytest.mark.parametrize(
    ("trait", "people", "cause"),
    [
        ("T2D", range(4, 12), "only two values.*T2D=2/1"),
        ("T2D=1/0", range(12), "have neither code"),
        ("LDL", range(7, 12), "only 5 of the 12 selected people have a row"),
    ],
)
def test_the_custodian_is_warned_of_a_likely_mistake(tmp_path, trait, people, cause):
    with pytest.warns(dpdask.DpdaskWarning, match=cause):
        opened(bed(tmp_path), phenotypes=traits_file(tmp_path, people), trait=trait)


def test_plinks_codes_for_a_disease_draw_a_warning_unless_declared(tmp_path):
    with pytest.warns(dpdask.DpdaskWarning, match="if 0 means missing.*PHENO1=2/1"):
        opened(bed(tmp_path, pheno=list("012") * 4), trait="PHENO1")


def test_a_trait_that_is_also_a_feature_draws_a_warning():
    frame = pd.DataFrame(TABLE, NAMED, list("abcd")).assign(LDL=EXPECTED[0])
    with pytest.warns(dpdask.DpdaskWarning, match="has a column 'LDL' too"):
        opened(frame, phenotypes=frame, trait="LDL")


@pytest.mark.parametrize("headings", [["id"], ["FID", "IID"]])
def test_ids_from_one_against_people_numbered_from_zero_are_refused(headings):
    traits = pd.DataFrame(dict.fromkeys(headings, range(1, 13)) | {"LDL": EXPECTED[0]})
    with pytest.raises(dpdask.DpdaskError, match="numbered from 0, so ids that count from 1"):
        opened(TABLE, phenotypes=traits, trait="LDL")


def test_the_people_may_come_far_down_a_file_whose_ids_have_an_odd_heading(tmp_path):
    others = "".join(f"z{i},trial,A\n" for i in range(300))
    rows = lines(f"in_vcf,study,pop\n{others}", lambda i: f"s{i},trial,{'AB'[i % 2]}")
    dataset = opened(vcf(tmp_path), labels=write(tmp_path / "l.csv", rows), where="pop=A")
    assert dataset.selected_ids == NAMED[::2]


@pytest.mark.parametrize("strata", [None, "SEX"])
def test_a_third_label_of_sex_draws_a_warning(tmp_path, strata):
    traits = pd.DataFrame({"id": NAMED, "LDL": EXPECTED[0], "sex": list("012") * 4})
    with pytest.warns(dpdask.DpdaskWarning, match="has 3 labels.*write NA"):
        opened(bed(tmp_path), phenotypes=traits, trait="LDL", sex="sex", strata=strata)


def test_a_tables_row_names_cannot_be_its_trait():
    frame = pd.DataFrame({"LDL": np.arange(12) / 7, "a": TABLE[:, 0]})
    with pytest.raises(dpdask.DpdaskError, match="ids cannot be a trait"):
        opened(frame, trait="LDL", row_names=True)
