import re

import numpy as np

import dpdask
from dpdask.cli.progress import Clock
from dpdask.compute.job import as_command
from tests import support

TABLE = support.genotypes(300, 3000, seed=2)


def test_a_scan_reports_one_course_across_its_stages():
    reports = []
    with as_command(lambda *report: reports.append(report)):
        dpdask.inspect(TABLE, min_distance=50)
    done, totals = np.transpose([each[1:] for each in reports if each[0] == "scanning pairs"])
    assert len(set(totals)) > 1  # there were several stages
    assert (np.diff(done) >= 0).all()
    assert (done <= totals).all()


def test_the_time_left_follows_from_the_pace_since_the_activity_began(monkeypatch):
    shown, times = [], iter([0, 1, 100, 110, 130])
    monkeypatch.setattr("dpdask.cli.progress.time.monotonic", lambda: next(times))
    clock = Clock(lambda *state: shown.append(state))
    clock.report("read", 9, 9)
    for report in [(0, 100), (40, 100), (50, 100), (70, 1070)]:
        clock.report("scan", *report)
    monkeypatch.undo()
    assert [left for _, _, left in shown] == ["", "", "", "about 50 s left", "about 17 min left"]


def test_off_a_terminal_it_goes_to_log_lines(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("dpdask.cli.progress.SECONDS_BETWEEN_LINES", 0)
    np.save(tmp_path / "a.npy", TABLE[:, :600])
    lines = cli("inspect", tmp_path / "a.npy", "--exhaustive").err
    assert re.search(r"^\d{4}-\S+Z scanning pairs: \d+%, about \d+ \w+ left$", lines, re.MULTILINE)
