"""Which row is names, which column is ids, and what a cell means."""

import io
import shutil
import subprocess
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

import dpdask
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from dpdask.io.options import InputOptions
from tests import support
from tests.support import read, write

VALUES = [[1.5, 2, 3], [4, 5.5, 6], [7, 8, 9.5]]


def table(header, starts=("", "", ""), end=""):
    rows = [
        start + ",".join(map(str, row)) + end for start, row in zip(starts, VALUES, strict=True)
    ]
    return "\n".join([header, *rows, ""] if header else rows)


IDS, COUNTED, LETTERS = ("P1,", "P2,", "P3,"), ("1,", "2,", "3,"), ("Ann,", "Bo,", "Cy,")
MZ = ["100.5", "101.5", "102"]


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        (table("id,100.5,101.5,102", IDS), {"id_column": "id"}, MZ),
        (table("Sample name,100.5,101.5,102", LETTERS), {"id_column": "Sample name"}, MZ),
        (table("spectrum,100.5,101.5,102", COUNTED), {"id_column": "spectrum"}, MZ),
        (table("group,100.5,101.5,102", LETTERS), {"ignore_columns": "group"}, MZ),
        (table(",100.5,101.5,102", IDS), {}, MZ),
        (table("100.5,101.5,102", IDS), {}, MZ),
        (table("100.5,101.5,102"), {"header": True}, MZ),
        (table(",0,1,2", ("0,", "1,", "5,")), {}, "012"),
        (table("age,bmi,2020"), {}, ["age", "bmi", "2020"]),
        (table("Na,K,7SK"), {}, ["Na", "K", "7SK"]),
        (table(""), {"header": False}, "012"),
        (table("", IDS), {"header": False, "id_column": "0"}, "123"),
        (table("", IDS), {"header": False, "row_names": True}, "123"),
        (table("a,b,c", COUNTED), {}, "abc"),
        (table("a,b,c", end=","), {}, "abc"),
        (table("id,a,b,c", COUNTED, end=","), {"id_column": "id"}, "abc"),
        ("Serum, wave 2, all\n" + table("id,a,b,c", IDS), {"id_column": "id"}, "abc"),
        (table("a b c").replace(",", " ").replace(".", ","), {}, "abc"),
        (table("a,b,c").replace(",", "|"), {"delimiter": "bar"}, "abc"),
    ],
)
def test_names_are_found(tmp_path, text, options, names):
    values, found, _ = read(write(tmp_path / "a.csv", text), **options)
    assert_array_equal(values, VALUES)
    assert found == list(names)


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        (table("m/z,A,B,C", [f"{name}," for name in MZ]), {}, MZ),
        (table("A,B,C", [f"{name}," for name in MZ]), {}, MZ),
        (table("z,A,B,C", [f"{name}," for name in MZ]), {"row_names": True}, MZ),
        (table(",7,3,5", [f"{name}," for name in MZ]), {"header": True}, MZ),
        (table("gene,A,B,C", IDS, end=","), {}, ["P1", "P2", "P3"]),
        (table("", IDS), {"header": False}, ["P1", "P2", "P3"]),
        (table("A,B,C"), {"row_names": False}, "012"),
        (table(""), {"row_names": False, "header": False}, "012"),
    ],
)
def test_names_are_found_in_a_transposed_table(tmp_path, text, options, names):
    values, found, _ = read(write(tmp_path / "a.csv", text), transpose=True, **options)
    assert_array_equal(values.T, VALUES)
    assert found == list(names)


@pytest.mark.parametrize(
    ("text", "options", "cure"),
    [
        (table("0,1,2"), [], "--no-header"),
        (table("1,1,2"), [], "--no-header"),
        (table("3,4,<0.5"), [], "--no-header"),
        (table("<0.5,ND,>100"), [], "--no-header"),
        (table("3,,4"), [], "--no-header"),
        (table("clotted,haemolysed,4"), [], "--no-header"),
        (table("3.5,4.5"), [], "--no-header"),
        (table("P0,3,4,5", IDS), [], "--no-header.*--id-column 0"),
        (table("P0,3,4,5", IDS), ["--id-column", "P0"], "--no-header"),
        (table("P0,3,4,5", IDS), ["--ignore-columns", "P0"], "--no-header"),
        (table("P0,low,high,odd", IDS), ["--id-column", "P0"], "--no-header"),
        (table("Al,3,4,5", LETTERS), ["--id-column", "Al"], "--no-header"),
        (table("Al,3,4", LETTERS), [], "--no-header"),
        (table("P0,P1,P2"), ["--transpose"], "--no-row-names"),
        (table("P0,P1,P2"), ["--transpose", "--header"], "--no-row-names"),
        (table("Blank,P1,P2"), ["--transpose"], "--no-row-names"),
        (table("ldl,3.5,2.5,4", IDS), ["--transpose"], "people's ids, or --no-header"),
        ("a,b,c\n1,2,3,\n2,4,5,\n3,6,7,\n", [], "--row-names.*--no-row-names"),
        ("a,b,c\n1,2,3,\n2,4,5,9\n3,6,7,\n", [], "--row-names.*--no-row-names"),
        ("a\tb\n1,234\t1\n3\t2\n0,5\t3\n", [], "--decimal"),
        ("a;b\n1,5;-99,9\n2,5;9\n", ["--missing", "-99,9"], "one code or two"),
        ('a,note\n1,"tall\n2,x\n3,"thin"\n4,y\n', ["--ignore-columns", "note"], "quotation mark"),
    ],
)
def test_a_layout_in_doubt_is_refused_with_its_cure(tmp_path, cli, text, options, cure):
    result = cli("inspect", write(tmp_path / "a.csv", text), *options)
    support.assert_refused(result, rf"a\.csv.*{cure}")


def test_a_first_person_without_values_is_no_title(tmp_path):
    values, names, ids = read(write(tmp_path / "a.csv", "a,b,c\nP1,,,\nP2,1,2,3\nP3,4,5,6\n"))
    assert_array_equal(values, [[nan] * 3, [1, 2, 3], [4, 5, 6]])
    assert (names, ids) == (list("abc"), ["P1", "P2", "P3"])


def test_one_decimal_comma_changes_no_other_cell(tmp_path):
    text = "a\tb\n1 092.212\t1\n0,5\t0\n998.125\t1\n1 105.793\t0\n"
    with pytest.warns(dpdask.DpdaskWarning, match="both decimal points and decimal commas"):
        values, *_ = read(write(tmp_path / "a.tsv", text))
    assert_array_equal(values[:, 0], [1092.212, 0.5, 998.125, 1105.793])


def test_one_byte_that_is_not_unicode_changes_no_name(tmp_path):
    content = "größe,b\n1,2\n3,".encode() + "–\n".encode("cp1252")
    values, names, _ = read(write(tmp_path / "a.csv", content))
    assert_array_equal(values, [[1, 2], [3, nan]])
    assert names == ["größe", "b"]


@pytest.mark.parametrize("missing", ["-9,nd", ["-9", "ND"], [-9, "ND"]])
def test_missing_adds_words_and_codes(tmp_path, missing):
    path = write(tmp_path / "a.csv", "a,b\n-9,1\n-9.0,ND\n9,-90\n")
    for source in (path, pd.read_csv(path)):
        assert_array_equal(read(source, missing=missing)[0], [[nan, 1], [nan, nan], [9, -90]])


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (table("age,45,61,33", IDS), {"transpose": True}, "taken for ids.*--no-header"),
        (",,\n" + table(""), {"header": False}, "line 1: an empty row is taken for no person"),
        (table("eid,a,b,c", COUNTED), {}, "'eid' looks like ids.*--id-column"),
        ("n,a\n" + "".join(f"{3 * i},0.5\n" for i in range(12)), {}, "'n' looks like ids"),
        (table("g,a,b,c", ("case,", "CASE,", "case,")), {"where": "g=case"}, "1 labelled 'CASE'"),
        (table("g,a,b,c", ("1,", "1.0,", "1,")), {"where": "g=1"}, "1 labelled '1.0'"),
    ],
)
def test_the_custodian_is_warned(tmp_path, text, options, warning):
    with pytest.warns(dpdask.DpdaskWarning, match=warning):
        read(write(tmp_path / "a.csv", text), **options)


def test_a_data_frame_that_took_a_person_for_its_names_draws_a_warning():
    with pytest.warns(dpdask.DpdaskWarning, match="look like a person's values"):
        read(pd.read_csv(io.StringIO(table(""))))
    with warnings.catch_warnings(action="error"):
        read(pd.read_csv(io.StringIO(table("")), header=None))
        read(pd.read_csv(io.StringIO(table("id,100.5,101.5,102", IDS)), index_col="id"))


def workbook(path, rows, stored=None):
    """`stored` is the XML that follows the cell's address, as another writer would put it."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            part = source.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            target.writestr(name, part.replace("><f>A3*2</f><v></v>", stored) if stored else part)
    return path


FORMULA = [["a", "b", "c"], [1, 2, 3], [4, 5, "=A3*2"]]


@pytest.mark.parametrize("stored", [None, "><f>A3*2</f><v>0</v>"])
def test_a_formula_that_was_never_computed_is_refused(tmp_path, stored):
    path = workbook(tmp_path / "a.xlsx", FORMULA, stored)
    with pytest.raises(dpdask.DpdaskError, match="cell C3: the formula has no stored value"):
        read(path)
    assert read(path, ignore_columns="c")[1] == ["a", "b"]


@pytest.mark.parametrize(
    ("stored", "value"), [("><f>A3*2</f><v>8</v>", 8), (' t="str"><f>A3*2</f><v></v>', nan)]
)
def test_a_formulas_stored_value_is_read(tmp_path, stored, value):
    assert_array_equal(read(workbook(tmp_path / "a.xlsx", FORMULA, stored))[0][1], [4, 5, value])


def test_one_person_cannot_widen_a_worksheet(tmp_path):
    with pytest.raises(dpdask.DpdaskError, match="only one person has a value for the last"):
        read(workbook(tmp_path / "a.xlsx", [[1, 2], [3, 4, 5], [6, 7]]), header=False)


def test_the_notes_show_the_layout(tmp_path):
    path = write(tmp_path / "a.csv", "id;g;a;b\np;x;1,5;2\nq;y;2,5;3\n")
    with Job() as job:
        dataset = Inputs(job).open(path, InputOptions(id_column="id", ignore_columns=["g"]))
    assert dict(dataset.notes) == {
        "format": "table",
        "layout": "semicolon-separated, a row for each person, header on line 1, decimal comma",
        "names": "a, b",
        "ids": "id",
        "not features": "g",
    }


R_SCRIPT = """
x <- data.frame(a = c(NA, 1.5, 2.25, 1234.5), b = c(NA, 3, 4.125, 5), c = c(NA, NA, 7, 8.5))
named <- x; rownames(named) <- paste0("P", 1:4)
for (name in c("x", "named")) {
  d <- get(name); file <- function(kind) paste0(name, "-", kind, ".txt")
  write.table(d, file("plain")); write.table(d, file("commas"), dec = ",")
  write.table(d, file("tabs"), sep = "\\t", quote = FALSE, na = "")
  write.table(d, file("corner"), sep = "\\t", col.names = NA)
  write.table(d, file("bare"), row.names = FALSE)
  write.csv(d, file("csv"), na = ""); write.csv2(d, file("csv2"))
  write.csv(t(d), file("turned-csv"))
}
write.table(t(named), "named-turned-tabs.txt", sep = "\\t", quote = FALSE, na = "")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_r_writes(tmp_path):
    subprocess.run(["Rscript", write(tmp_path / "a.R", R_SCRIPT)], cwd=tmp_path, check=True)
    paths = sorted(tmp_path.glob("*.txt"))
    expected = np.array([[nan, 1.5, 2.25, 1234.5], [nan, 3, 4.125, 5], [nan, nan, 7, 8.5]]).T
    assert len(paths) == 17
    for path in paths:
        values, names, _ = read(path, transpose="turned" in path.name)
        assert_array_equal(values, expected, path.name)
        assert names == ["a", "b", "c"], path.name


@pytest.mark.parametrize("first", ["refused,Declined,unsure", "refused,x,y"])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_word_for_missing_is_no_name(tmp_path, first, transpose):
    rows = [first.split(","), *(["0", "1", "2"], ["1", "2", "2"]) * 3]
    rows = list(zip(*rows, strict=True)) if transpose else rows
    path = support.write(tmp_path / "a.csv", "".join(",".join(row) + "\n" for row in rows))
    options = {"missing": "refused,declined,unsure,x,y", "transpose": transpose}
    for data in [path] if transpose else [path, pd.read_csv(path)]:
        with pytest.raises(dpdask.DpdaskError, match=r"may be a person's values.* of --missing"):
            dpdask.inspect(data, **options, **({"header": False} if transpose else {}))
    assert dpdask.inspect(path, **options, header=False, row_names=False).n_samples == 7


def test_a_row_of_words_for_missing_does_not_make_the_header_a_title(tmp_path):
    text = "a b\np0 refused refused\np1 1 2\np2 0 1\np3 2 2\n"
    path = support.write(tmp_path / "a.txt", text)
    assert support.read(path, missing="refused", header=True)[1] == ["a", "b"]
