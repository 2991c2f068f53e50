"""A run is killed, or a write fails, at each step from the charge to the output file."""

import errno
import itertools
import os
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pytest

import dpdask
from dpdask.cli.app import execute
from tests import support

QUESTION = "--threshold 0.3 --rho 0.5 --ledger cohort.sqlite"
COMMANDS = {
    "test": f"test a.npy {QUESTION} --json --output out/a.json",
    "discover": f"discover a.npy {QUESTION} --json --output out/a.json --table out/a.tsv",
    "plan": "run plan.toml",
}
PLAN = """ledger = "cohort.sqlite"
output = "out"
analysis = [
  {name = "a", input = "a.npy", threshold = 0.3, rho = 0.25},
  {name = "b", input = "a.npy", threshold = 0.3, rho = 0.25, method = "discover"},
]"""
KILLED, UNHARMED = 137, 99


def run_with_fault(command, step, fault):
    """In a child process. A step is just before, or just after, a call that writes."""
    steps = itertools.count()

    def strike(error):
        if next(steps) == step:
            if fault == "kill":
                os._exit(KILLED)  # as abrupt as SIGKILL: nothing is flushed or tidied
            raise error

    def guarded(function, error):
        def call(*arguments, **keywords):
            strike(error)
            result = function(*arguments, **keywords)
            strike(error)
            return result

        return call

    class Connection(sqlite3.Connection):
        writing = False

        def execute(self, statement, *values):
            self.writing |= statement == "BEGIN IMMEDIATE"
            changes = self.writing and statement.startswith(("BEGIN", "INSERT", "COMMIT"))
            error = sqlite3.OperationalError("disk I/O error")
            return (guarded(super().execute, error) if changes else super().execute)(
                statement, *values
            )

    connect, full = sqlite3.connect, OSError(errno.ENOSPC, "No space left on device")
    sqlite3.connect = lambda *a, **k: connect(*a, **k, factory=Connection)
    os.fsync, os.replace = guarded(os.fsync, full), guarded(os.replace, full)
    with open("shown", "w", buffering=1) as sys.stdout, open("errors", "w") as sys.stderr:
        status = execute(command.split())
    os._exit(status if next(steps) > step else UNHARMED)


def published():
    """Each draw that anyone could have seen, in hidden or half-written files too."""
    paths = [Path("shown"), *Path("out").iterdir()]
    return {path.read_text() for path in paths if ".tsv" not in path.name} - {""}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("fault", ["kill", "error"])
@pytest.mark.parametrize("command", COMMANDS)
def test_no_step_overspends_shows_two_draws_or_loses_a_release(
    tmp_path, monkeypatch, cli, command, fault
):
    table = support.with_strong_pairs(60, 5)
    dpdask.discover(table, threshold=0.3, rho=1)  # so that the children find everything loaded
    charged_before_the_fault = set()
    for step in itertools.count():
        (tmp_path / str(step) / "out").mkdir(parents=True)
        monkeypatch.chdir(tmp_path / str(step))
        np.save("a.npy", table)
        Path("plan.toml").write_text(PLAN)
        ledger = dpdask.Ledger.create("cohort.sqlite", rho=0.5)
        if not (child := os.fork()):
            try:
                run_with_fault(COMMANDS[command], step, fault)
            finally:
                os._exit(70)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status == UNHARMED:
            break
        assert status == KILLED if fault == "kill" else status in (1, 2)
        paid = {entry.release.to_json() for entry in ledger.entries}
        assert published() <= paid
        charged_before_the_fault.add(len(paid))

        assert cli(*COMMANDS[command].split()).status == 0
        final = {entry.release.to_json() for entry in ledger.entries}
        assert (
            paid <= final == published() == {p.read_text() for p in Path("out").glob("[!.]*.json")}
        )
        assert ledger.spent.rho == 0.5
    assert step >= 10
    assert len(charged_before_the_fault) >= 2
