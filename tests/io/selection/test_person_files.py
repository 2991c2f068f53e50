"""Files with a row for each person, as people write them, and lists of people to remove."""

import gzip
import json

import openpyxl
import pytest

import dpdask
from tests import support
from tests.io.selection.people_files import FAMILIES, NAMED, NUMBERS, bed, lines, opened, vcf
from tests.support import write

CASES = [0, 3, 6, 9]


def y(person):
    return 2 if person in CASES else 1


def picked(data, text, name="l.txt", where="Y=2", **options):
    return opened(data, labels=write(data.parent / name, text), where=where, **options)


FORMS = {
    "spaces, then a tab": lines("FID IID\tY\n", lambda i: f"s{i} s{i}\t{y(i)}"),
    "tabs above spaces": lines("#FID\tIID\tY\n", lambda i: f"s{i}  s{i} {y(i)}"),
    "a spaced #": lines("# FID IID Y\n", lambda i: f"s{i} s{i} {y(i)}"),
    "ID1 and ID2": lines("ID1 ID2 Y\n", lambda i: f"0 s{i} {y(i)}"),
    "joined ids": lines("FID_IID,Y\n", lambda i: f"s{i}_s{i},{y(i)}"),
    "UK Biobank's": lines("participant.eid,50-0.0,Y\n", lambda i: f"s{i},,{y(i)}"),
    "All of Us": lines("Y\tresearch_id\tblood type\n", lambda i: f"{y(i)}\ts{i}\tA pos"),
    ".sample": lines("ID_1 ID_2 missing Y\n0 0 0 D\n", lambda i: f"s{i} s{i} 0 {y(i)}"),
    "dbGaP's": lines(
        "# Study accession: phs1\n# Y of the subject\n\n##\tphv1\tphv2\n"
        "dbGaP_Subject_ID\tSUBJECT_ID\tY\n",
        lambda i: f"{900 + i}\ts{i}\t{y(i)}",
    ),
    "R's row names": lines('"Y" "age"\n', lambda i: f'"s{i}" {y(i)} NA'),
    "a title that has the name": lines("Y by sample\n\nkit,Y\n", lambda i: f"s{i},{y(i)}"),
    "a delimiter at each end": lines("id;Y\n", lambda i: f"s{i};{y(i)};"),
    "notes on two lines": lines("id,note,Y\n", lambda i: f's{i},"a,\nb",{y(i)}'),
    "errors that start with #": lines("bmi,id,Y\n", lambda i: f"#N/A,s{i},{y(i)}"),
    "rows that agree": lines("id,visit,Y\n", lambda i: f"s{i},1,{y(i)}\ns{i},2,{y(i)}"),
    "Excel's hint": lines("sep=;\nid;Y\n", lambda i: f"s{i};{y(i)}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    assert picked(bed(tmp_path), FORMS[form]).people.tolist() == CASES


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode("cp1252")),
    ],
)
def test_encodings(tmp_path, saved):
    (labels := tmp_path / "l").write_bytes(saved(lines("id,Y\n", lambda i: f"s{i},é{y(i)}")))
    assert opened(bed(tmp_path), labels=labels, where="Y=é2").people.tolist() == CASES


def test_a_workbook_is_read_from_the_sheet_that_has_the_column(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About", "this study"])
    sheet = book.create_sheet("people")
    for row in [["id", "Y"], *([f"s{i}", y(i)] for i in range(12))]:
        sheet.append(row)
    book.save(labels := tmp_path / "l.xlsx")
    assert opened(bed(tmp_path), labels=labels, where="Y=2").people.tolist() == CASES


@pytest.mark.parametrize(
    ("name", "column", "row"),
    [
        ("l.pheno", "PHENO1", lambda i: f"s{i} s{i} {y(i)}"),
        ("l.pheno", "PHENO2", lambda i: f"s{i}\ts{i}\t\t{y(i)}"),
        ("l.csv", "PHENO1", lambda i: f"s{i},{y(i)}"),
        ("l.fam", "PHENO1", lambda i: f"s{i} s{i} s{i // 2} s1 1 {y(i)} 1"),
        ("l.fam", "PHENO2", lambda i: f"s{i}\ts{i}\t0\t0\t1\t-9\t{y(i)}"),
        ("l.fam", "SEX", lambda i: f"s{i} s{i} 0 0 {y(i)}"),
    ],
)
def test_columns_without_a_heading_have_plinks_names(tmp_path, name, column, row):
    assert picked(bed(tmp_path), lines("", row), name, f"{column}=2").people.tolist() == CASES


def test_a_sets_own_file_gives_labels(tmp_path):
    data = bed(tmp_path, pheno=[y(i) for i in range(12)])
    assert opened(data, where="PHENO1=2").people.tolist() == CASES


TWO_IDS = lines("SUBJECT_ID SAMPLE_ID Y\n", lambda i: f"{12 - i} {i + 1} {y(i)}")


@pytest.mark.parametrize(
    ("text", "where", "cause"),
    [
        (TWO_IDS, "Y", "'SUBJECT_ID' and 'SAMPLE_ID' both hold ids.*--labels-id"),
        (lines("id kit Y\n", lambda i: f"{i + 9} {i + 1} {y(i)}"), "Y", "both hold ids"),
        (lines("id Y\n", lambda i: f"{i + 1:02} {y(i)}"), "Y", "'01' where .* leading zeros"),
        (lines("id Y\n", lambda i: f"{i + 1}.0 {y(i)}"), "Y", "'1.0' where .* has '1'"),
        (lines("Y age\n", lambda i: f"{y(i)} {i % 3}"), "Y", "never by row order"),
        (lines("Y\n", y), "Y", "never by row order"),
        (lines(",Y\n", lambda i: f"{11 - i},{y(i)}"), "Y", "never by row order"),
        (lines("", lambda i: f"{i + 1} {y(i)} 1"), "PHENO1", "must be FID and IID"),
        (lines("FID IID Y\n", lambda i: f"0 {i + 1} 2"), "PHENO1", "no column 'PHENO1'; it has"),
        ("id Y\n", "Y", "followed by no rows"),
        ("\n", "Y", "is empty"),
        ('id,Y\n1,"2\n2,1\n', "Y", "line 2: a quotation mark"),
    ],
)
def test_doubt_is_refused(tmp_path, text, where, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        picked(bed(tmp_path, NUMBERS, NUMBERS), text, where=f"{where}=2")


def test_the_user_settles_which_column_holds_the_ids(tmp_path):
    data = bed(tmp_path, NUMBERS, NUMBERS)
    assert picked(data, TWO_IDS, labels_id="SAMPLE_ID").people.tolist() == CASES
    with pytest.warns(dpdask.DpdaskWarning, match=r"both hold ids.*'IID' is used"):
        assert picked(data, TWO_IDS.replace("SAMPLE_ID", "IID")).people.tolist() == CASES
    keep = write(tmp_path / "keep", "SUBJECT_ID SAMPLE_ID\n1 2\n3 4\n")
    with pytest.raises(dpdask.DpdaskError, match=r"both hold ids.*head the right one IID"):
        opened(data, samples=keep)


def test_naming_iid_sets_aside_families_that_differ(tmp_path):
    data, text = bed(tmp_path, FAMILIES), lines("FID IID Y\n", lambda i: f"s{i} s{i} {y(i)}")
    with pytest.raises(dpdask.DpdaskError, match=r"has the FID 's11' here, but '4'.*-id IID"):
        picked(data, text)
    assert picked(data, text, labels_id="IID").people.tolist() == CASES
    data = bed(tmp_path, FAMILIES, ["1", "2", "3"] * 4)
    text = lines("FID IID Y\n", lambda i: f"{FAMILIES[i]} {i % 3 + 1} {y(i)}")
    assert picked(data, text, labels_id="IID").people.tolist() == CASES


@pytest.mark.parametrize(
    "text",
    [
        "3\n99\n6\n",
        "eid\n99\n3\n6\n",
        "9 99\n1 3\n2 6\n",
        "99 1\n3 1\n6 1\n",
        "3,x\n6,x\n" + "99,x\n" * 300,
    ],
)
def test_removed_people_need_not_be_in_the_input(tmp_path, text):
    dataset = opened(bed(tmp_path, FAMILIES, NUMBERS), remove=write(tmp_path / "gone", text))
    assert dataset.selected_ids == [name for name in NUMBERS if name not in ("3", "6")]


def test_a_list_that_removes_too_few_is_never_silent(tmp_path):
    data = bed(tmp_path, FAMILIES, [f"{i:03}" for i in range(12)])
    with pytest.raises(dpdask.DpdaskError, match="leading zeros"):
        opened(data, remove=["001", "5"])
    for names, cause in ((["1 001", "7 005"], "FID '7' .* NOT removed"), ([], "names nobody")):
        with pytest.warns(dpdask.DpdaskWarning, match=cause):
            opened(data, remove=names)
    with pytest.raises(dpdask.DpdaskError, match="removes every selected person"):
        opened(data, samples=["001"], remove=["001"])


def test_people_who_withdrew(tmp_path, cli):
    data, gone = vcf(tmp_path, ["-1", "-2", *NAMED[2:]]), write(tmp_path / "secret", "-2\n-1\n")
    asked = ["test", data, "--threshold", 0.1, "--rho", 1, "--json"]
    assert "2 people have a negative id" in cli(*asked).err
    result = cli(*asked, "--remove", gone)
    assert json.loads(result.out)["n_samples"] == 10
    assert '"remove_list": true' in result.out
    assert "negative id" not in result.err
    assert "secret" not in result.out
    assert opened(data, remove=gone).lists == opened(data, samples=NAMED[2:]).lists
    with pytest.raises(dpdask.DpdaskError, match="--remove is chosen when the store is read"):
        dpdask.convert(data, tmp_path / "a.zarr", remove=gone)
    support.assert_refused(cli(*asked, "--remove", tmp_path / "absent"), "no such file")


def traits(data, **options):
    return opened(data, **options).traits.values[0].tolist()


HALVES = [person + 0.5 for person in range(12)]


@pytest.mark.parametrize("families", [["sample"] * 12, ["case", "control"] * 6, ["ID"] * 12])
def test_a_fid_may_be_a_word_that_heads_ids(tmp_path, families):
    data = bed(tmp_path, families, [f"{i:03}" for i in range(12)], pheno=HALVES)
    text = lines(f"{families[0]} 999 1\n", lambda i: f"{families[i]} {i:03} {HALVES[i]}")
    assert traits(data, trait="PHENO1") == HALVES
    assert traits(data, trait="PHENO1", phenotypes=write(tmp_path / "t", text)) == HALVES


def test_ids_that_r_quoted_match_with_or_without_their_marks(tmp_path):
    data = bed(
        tmp_path, [f'"{each}"' for each in FAMILIES], [f'"{n}"' for n in NAMED], pheno=HALVES
    )
    text = lines("FID,IID,Y\n", lambda i: f"{FAMILIES[i]},s{i},{HALVES[i]}")
    assert traits(data, trait="PHENO1") == HALVES
    assert traits(data, trait="Y", phenotypes=write(tmp_path / "t", text)) == HALVES
    assert opened(data, samples=["s3", '"s1"']).people.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("iids", "heading", "named"),
    [
        (["1"] * 12, "FamID", "FamID"),
        (["1"] * 12, "eid", None),
        (NAMED, "FID", None),
        (NAMED, "subject", "subject"),
        (NUMBERS[::-1], "FID", None),
        (NUMBERS[::-1], "Family ID", "Family ID"),
    ],
)
def test_people_are_matched_by_a_fid_that_is_theirs_alone(tmp_path, iids, heading, named):
    path = write(tmp_path / "t", lines(f"{heading},Y\n", lambda i: f"{i + 1},{HALVES[i]}"))
    data = bed(tmp_path, NUMBERS, iids)
    assert traits(data, trait="Y", phenotypes=path, phenotypes_id=named) == HALVES
    if heading == "FID":
        assert opened(data, samples=["FID", "2", "5"]).people.tolist() == [1, 4]


@pytest.mark.parametrize(
    ("families", "iids", "named", "cause"),
    [
        (FAMILIES, NAMED, "eid", "is a FID in .*give FID and IID"),
        (NUMBERS, NAMED, None, "is a FID in .*head that column FID"),
        (NUMBERS, ["12", *NAMED[1:]], "eid", "'eid' holds both FIDs and IIDs"),
    ],
)
def test_a_fid_in_doubt_matches_nobody(tmp_path, families, iids, named, cause):
    path = write(tmp_path / "t", lines("eid,Y\n", lambda i: f"{i + 1},{HALVES[i]}"))
    with pytest.raises(dpdask.DpdaskError, match=cause):
        opened(bed(tmp_path, families, iids), trait="Y", phenotypes=path, phenotypes_id=named)


def test_a_fathers_row_is_not_that_of_the_family_named_after_him(tmp_path):
    data = bed(tmp_path, [f"dad{i}" for i in range(12)])
    path = write(tmp_path / "t", lines("id,Y\n", lambda i: f"dad{i},99\ns{i},{HALVES[i]}"))
    assert traits(data, trait="Y", phenotypes=path, phenotypes_id="id") == HALVES


@pytest.mark.parametrize("people", [range(12), [4]])
def test_a_psams_surplus_cells_are_ignored(tmp_path, people):
    text = lines("#IID\tY\n", lambda i: f"s{i}\t{HALVES[i]}" + "\textra" * (i in people))
    with pytest.warns(dpdask.DpdaskWarning, match="cells after the first 2 are ignored"):
        assert (
            traits(vcf(tmp_path), trait="Y", phenotypes=write(tmp_path / "t.psam", text)) == HALVES
        )


@pytest.mark.parametrize(("heading", "named"), [("Taxa", None), ("<Trait>", "<Trait>")])
def test_some_ids_may_be_numbers(tmp_path, heading, named):
    ids = ["7301", "7302", *NAMED[2:]]
    path = write(tmp_path / "t", lines(f"{heading}\tY\n", lambda i: f"{ids[i]}\t{HALVES[i]}"))
    assert traits(vcf(tmp_path, ids), trait="Y", phenotypes=path, phenotypes_id=named) == HALVES
