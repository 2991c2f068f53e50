import json
import os
import signal
import sqlite3
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import dpdask
from dpdask.privacy.ledger import Amount, LedgerFile
from tests import support
from tests.forks import Fork

TABLE = support.with_strong_pairs(200, 6)


@pytest.fixture
def ledger(tmp_path):
    made = LedgerFile(tmp_path / "cohort ?#%.sqlite")
    made.create(Amount.of(1, 1e-5))
    return made


def charge(ledger, data=TABLE, **options):
    return dpdask.relevance_test(
        data, ledger=ledger.path, **{"threshold": 0.3, "rho": 0.1, **options}
    )


def test_ten_charges_of_a_tenth_fit_and_an_eleventh_does_not(ledger):
    first, *_ = (charge(ledger, threshold=step / 20) for step in range(10))
    assert ledger.account().left == Amount()
    with pytest.raises(dpdask.BudgetError, match="left is rho = 0, delta = 0"):
        charge(ledger, "not even opened.vcf", threshold=0.9, rho=1e-9)
    with pytest.raises(dpdask.BudgetError):
        charge(ledger, TABLE[1:], threshold=0)
    assert charge(ledger, threshold=0).to_json() == first.to_json()


def test_delta_runs_out_too_and_only_gap_methods_spend_it(ledger):
    charge(ledger, delta=1e-5)
    with pytest.raises(dpdask.BudgetError):
        dpdask.locate(TABLE, threshold=0.3, rho=0.1, ledger=ledger.path)
    charge(ledger, method="split")
    assert ledger.account().spent == Amount.of(0.2, 1e-5)


def test_a_repeat_is_free_in_any_file_format_and_a_change_is_not(ledger, tmp_path):
    table = support.genotypes(50, 20)
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(table))
    first = charge(ledger, vcf).to_json()
    dpdask.convert(vcf, tmp_path / "a.zarr")
    before = Path(ledger.path).read_bytes()
    assert charge(ledger, tmp_path / "a.zarr", exhaustive=True, alpha=0.05).to_json() == first
    assert Path(ledger.path).read_bytes() == before

    table[7, 3] = (table[7, 3] + 1) % 3
    assert charge(ledger, support.write(vcf, support.vcf_text(table))).to_json() != first
    charge(ledger, vcf, alpha=0.1)
    charge(ledger, vcf, samples=["s1", "s2", "s3", "s4"])
    charge(ledger, vcf, samples=["s1", "s2", "s3", "s5"])
    assert ledger.account().spent.rho * 10 == 5
    assert ledger.account().releases[0].release == first


def test_moved_variants_are_other_data_when_distance_picks_the_pairs(ledger, tmp_path):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(support.genotypes(50, 4)))
    assert charge(ledger, vcf, min_distance_bp=200).n_pairs == 3
    support.write(vcf, vcf.read_text().replace("\t400\t", "\t900\t"))
    assert charge(ledger, vcf, min_distance_bp=200).n_pairs == 4


def test_a_seed_is_refused(ledger):
    with pytest.raises(dpdask.DpdaskError, match="seeded"):
        charge(ledger, seed=0)
    assert not ledger.account().releases


def test_other_files_and_later_formats_are_refused(ledger, tmp_path):
    assert not os.stat(ledger.path).st_mode & 0o077
    with pytest.raises(dpdask.DpdaskError, match="no such ledger"):
        charge(LedgerFile(tmp_path / "absent"))
    with pytest.raises(dpdask.DpdaskError, match="not a database"):
        LedgerFile(support.write(tmp_path / "notes", "my notes " * 99)).create(Amount.of(1, 0))
    with sqlite3.connect(ledger.path) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(dpdask.DpdaskError, match="format 3"):
        charge(ledger)


def test_only_a_recorded_command_changes_the_total(ledger, cli):
    charge(ledger)
    assert cli("budget", ledger.path, "--rho", 5).status == 2
    assert cli("budget", ledger.path, "--rho", 5, "--set-total").status == 2
    assert cli("budget", ledger.path, "--rho", 0.01, "--set-total", "--reason", "x").status == 2
    assert cli("budget", ledger.path, "--rho", 1, "--delta", 1e-5).status == 0
    reason = "'); DROP TABLE releases; --"
    changed = cli("budget", ledger.path, "--rho", 5, "--set-total", "--reason", reason, "--json")
    facts = json.loads(changed.out)
    assert (facts["rho_total"], facts["rho_spent"], facts["delta_spent"]) == (5, 0.1, 1e-6)
    assert [total["reason"] for total in facts["totals"]] == ["created", reason]
    assert cli("budget", ledger.path, "--show", 1).out == charge(ledger).to_json()
    assert "(ε, δ)" in cli("budget", ledger.path).out


def stop_at(point):
    """This process will stop just before or after one of the ledger's statements."""
    when, at = point.split(":")

    class Connection(sqlite3.Connection):
        writing = False

        def execute(self, statement, *values):
            self.writing |= statement == "BEGIN IMMEDIATE"
            here = self.writing and statement.startswith(at)
            if here and when == "before":
                os.kill(os.getpid(), signal.SIGSTOP)
            result = super().execute(statement, *values)
            if here and when == "after":
                os.kill(os.getpid(), signal.SIGSTOP)
            return result

    sqlite3.connect = partial(sqlite3.connect, factory=Connection)


def stopped(point, ledger, folder, threshold=0.3, rho=0.6):
    if not (folder / "a.npy").exists():
        np.save(folder / "a.npy", TABLE)
    arguments = ["test", folder / "a.npy", "--threshold", threshold, "--rho", rho, "--json"]
    arguments += ["--ledger", ledger.path, "--output", folder / "release.json"]
    process = Fork(*arguments, prepare=partial(stop_at, point))
    assert process.signal_that_stopped_it() == signal.SIGSTOP
    return process


@pytest.mark.parametrize(
    ("point", "charged"), [("before:BEGIN", 0), ("after:INSERT", 0), ("after:COMMIT", 1)]
)
def test_kill_9_around_the_commit_shows_nothing_and_charges_once(ledger, tmp_path, point, charged):
    process = stopped(point, ledger, tmp_path)
    process.send(signal.SIGKILL)
    assert process.wait().out == ""
    assert not (tmp_path / "release.json").exists()
    stored = [entry.release for entry in ledger.account().releases]
    assert len(stored) == charged
    again = charge(ledger, tmp_path / "a.npy", rho=0.6).to_json()
    assert [entry.release for entry in ledger.account().releases] == (stored or [again]) == [again]


def test_processes_that_all_drew_at_once_show_one_draw_and_never_overspend(ledger, tmp_path):
    thresholds = [0.3, 0.3, 0.4, 0.4]
    racers = [stopped("before:BEGIN", ledger, tmp_path, at) for at in thresholds]
    for racer in racers:
        racer.send(signal.SIGCONT)
    results = sorted((racer.wait().out, racer.status) for racer in racers)
    (only,) = ledger.account().releases
    assert results == [("", 3), ("", 3), (only.release, 0), (only.release, 0)]
