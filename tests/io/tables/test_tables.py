import gzip
import io

import numpy as np
import pandas as pd
import pytest
import zarr
from numpy import nan
from numpy.testing import assert_array_equal

import dpdask
from tests import support
from tests.support import read, write

NAMES, IDS = ["größe", "b c", "d"], ["p1", "p2", "p3", "p4"]
VALUES = np.array([[1.5, -2, 1e-7], [nan, 1234.5, 3], [0.25, 7, nan], [4, 5, 6]])
FRAME = pd.DataFrame(VALUES, pd.Index(IDS, name="id"), NAMES)
CLEAN = FRAME.to_csv()


def workbook(**options):
    FRAME.to_excel(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


FORMS = {
    "csv": CLEAN,
    "tsv": FRAME.to_csv(sep="\t"),
    "crlf and a bom": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "semicolons": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "excel's hint": "sep=;\n" + FRAME.to_csv(sep=";"),
    "utf-16": FRAME.to_csv(sep="\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a title": "Serum study\n\n" + CLEAN,
    "a padded title": "Serum study,,,\n,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("p3", ",,,\n\np3") + ",,,\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "another case": CLEAN.replace("id", "ID", 1),
    "spaces": CLEAN.replace(",", " , "),
    "all quoted": FRAME.to_csv(quoting=1),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "xlsx": workbook(),
    "xlsx with margins": workbook(startrow=2, startcol=1),
    **{f"missing as {na}": FRAME.to_csv(na_rep=na) for na in ("NA", "NaN", "#N/A", "null", ".")},
}


def assert_clean(path, **options):
    values, names, ids = read(path, **options)
    assert_array_equal(values, VALUES)
    assert (names, ids) == (NAMES, IDS)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(tmp_path, form):
    assert_clean(write(tmp_path / "table.dat", FORMS[form]), id_column="id")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (FRAME.rename_axis(None).to_csv(), {}),
        (FRAME.to_csv(index_label=False, sep=" ", na_rep="NA", quoting=2), {}),  # R's write.table
        (FRAME.T.to_csv(index_label="gene"), {"transpose": True}),
        (FRAME.T.to_csv(index_label=False, sep="\t", na_rep="NA"), {"transpose": True}),
        (FRAME.reset_index().to_csv(), {"id_column": "id"}),
        (CLEAN.encode("mac-roman"), {"id_column": "id", "encoding": "mac-roman"}),
    ],
)
def test_row_names_and_features_in_rows(tmp_path, text, options):
    assert_clean(write(tmp_path / "a.csv", text), **options)


def test_labels_pick_rows_and_are_not_features_also_in_a_store(tmp_path, cli):
    frame = FRAME.assign(group=["a", "b", "a", "a"], age=[50, 60, 70, 80])
    csv, store = write(tmp_path / "a.csv", frame.to_csv()), tmp_path / "a.zarr"
    cli("convert", csv, store, "--id-column", "id", "--ignore-columns", "group,age")
    for values, names, ids in (
        read(csv, id_column="id", where="group=a", ignore_columns=["age"]),
        read(store, where="group=a"),
    ):
        assert_array_equal(values, VALUES[[0, 2, 3]])
        assert (names, ids) == (NAMES, ["p1", "p3", "p4"])
    cli("convert", store, picked := tmp_path / "b.zarr", "--where", "group=a")
    release = dpdask.relevance_test(picked, threshold=0.1, rho=1)
    assert "each person's label in the column 'group'" in release.assumed_public


def test_npy_and_2d_zarr(tmp_path):
    np.save(tmp_path / "a.npy", VALUES)
    zarr.create_array(tmp_path / "a.zarr", data=VALUES, chunks=(3, 2))
    for name in ("a.npy", "a.zarr"):
        dpdask.convert(tmp_path / name, tmp_path / "ours.zarr", force=True)
        assert_array_equal(read(tmp_path / name)[0], VALUES)
        assert_array_equal(read(tmp_path / "ours.zarr")[0], VALUES)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (CLEAN, [], "line 2, column 'id': 'p1' is not a number.*--id-column"),
        (CLEAN.replace("p3", "p1"), None, "line 4: duplicate id 'p1'"),
        (CLEAN.replace("7.0", "<5"), None, "line 4, column 'b c': '<5' is not a number"),
        (CLEAN.replace("7.0,", "7.0"), None, "line 4: the row has 3 cells"),
        (CLEAN.replace("7.0", '"7.0'), None, "line 4: a quotation mark"),
        (CLEAN.replace("b c", "d"), None, "2 columns are named 'd'"),
        (CLEAN + "Total,1,2,3\n", None, "line 6: 'Total' is a summary"),
        (CLEAN, ["--id-column", "ids"], "no column 'ids'; did you mean 'id'"),
        ("a;b\n1,234;2\n3;4\n", [], "line 2: '1,234' may have a decimal mark"),
        ("0.5,3\n1,2\n3,4\n", [], "line 1: the first row holds only numbers"),
        (",0.5,3\n1,2,3\n3,4,5\n", [], "line 1: the first row holds only numbers"),
        ("0.5,3,1\n7,2,2\n3,4,3\n", ["--transpose"], "the first column holds only numbers"),
        ("0.5,3,1\n7,2,2\n", ["--transpose", "--no-header"], "the first column holds only"),
        ("a\tb\n1.250\t1\n3\t2\n0,5\t3\n", [], "line 2: '1.250' may have a decimal mark"),
        ("a,b\n", [], "no rows"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], None, "truncated"),
        (workbook()[:-99], None, "not a readable xlsx"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, cli, text, options, cause):
    options = ["--id-column", "id"] if options is None else options
    result = cli("inspect", write(tmp_path / "a.csv", text), *options)
    support.assert_refused(result, rf"a\.csv.*{cause}")
