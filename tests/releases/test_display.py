import io

import pandas as pd
import pytest

import dpdask
from tests import support

NAME = "<script>$x$ & \x1b[2J"
QUESTION = {"threshold": 0.3, "rho": 50, "seed": 0}
FLAGS = [f"--{name}={value}" for name, value in QUESTION.items()]


@pytest.fixture
def table(tmp_path):
    frame = pd.DataFrame(support.with_strong_pairs(300, 5), columns=["v", NAME, "x", "y", "z"])
    return support.write(tmp_path / "a.csv", frame.to_csv(index=False))


def test_results_print_as_the_command_does_and_names_stay_text(table, cli):
    for result, arguments in (
        (dpdask.relevance_test(table, **QUESTION), ["test", table, *FLAGS]),
        (dpdask.locate(table, **QUESTION), ["locate", table, *FLAGS]),
        (dpdask.inspect(table), ["inspect", table]),
    ):
        assert f"{result}\n" == f"{result!r}\n" == cli(*arguments).out
        page = result._repr_html_()
        assert "&lt;script&gt;$x$ &amp; \\x1b[2J" in page
        assert "<script" not in page


def test_results_turn_into_data_frames(table):
    release = dpdask.relevance_test(table, **QUESTION)
    (row,) = release.to_frame().itertuples()
    assert (row.lower_bound, row.pairs, row.rho) == (release.lower_bound, ((NAME, "z"),), 50)
    assert dpdask.locate(table, **QUESTION).to_frame().to_numpy().tolist() == [[NAME, "z"]]


@pytest.mark.parametrize("top", [0, 2])
def test_an_inspection_says_not_private_in_every_form(table, top):
    found = dpdask.inspect(table, top=top)
    frame = found.to_frame()
    forms = [str(found), repr(found), found._repr_html_(), found.to_json(), frame._repr_html_()]
    assert all("NOT PRIVATE" in form for form in forms)
    assert list(pd.read_csv(io.StringIO(frame.to_csv()))["warning"]) == ["NOT PRIVATE"] * top


def test_a_report_takes_releases_as_well_as_files_but_no_inspection(table, tmp_path):
    release = dpdask.relevance_test(table, **QUESTION)
    saved = support.write(tmp_path / "mine.json", release.to_json())
    dpdask.write_report(saved, tmp_path / "a.html")
    dpdask.write_report({"mine": release}, tmp_path / "b.html")
    assert (tmp_path / "a.html").read_text() == (tmp_path / "b.html").read_text()
    with pytest.raises(dpdask.DpdaskError, match="not Inspection"):
        dpdask.write_report([dpdask.inspect(table)], tmp_path / "c.html")
