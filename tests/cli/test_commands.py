import json
import os
import pty
import subprocess

import pytest

import dpdask
from tests import support

TABLE = support.genotypes(200, 30, seed=2)
QUESTION = ("--threshold", 0.2, "--rho", 1)


@pytest.fixture
def vcf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return support.write(tmp_path / "a.vcf", support.vcf_text(TABLE))


def test_the_answer_is_short_and_exits_0_either_way(vcf, cli):
    for threshold, decision in ((0.01, "Rejected"), (0.65, "Not rejected")):
        result = cli("test", vcf, "--threshold", threshold, "--rho", 100)
        assert (result.status, result.err) == (0, "")
        assert result.out.startswith(decision)
        assert all(word in result.out for word in ("Lower bound", "Pairs", "ρ = 100", "(ε, δ)"))


def test_json_is_the_apis_release_and_a_seed_is_flagged(vcf, cli):
    result = cli("test", vcf, *QUESTION, "--seed", 0, "--json", "--output", "out.json")
    release = dpdask.relevance_test(vcf, threshold=0.2, rho=1, seed=0)
    assert json.loads(result.out) == release.to_dict()
    assert (vcf.parent / "out.json").read_text() == result.out
    assert "NOT PRIVATE" in result.err
    assert not release.privacy.private
    assert cli("test", vcf, *QUESTION, "--seed", 0).out.startswith("NOT PRIVATE")
    assert str(vcf.parent) not in result.out


def test_unseeded_runs_are_private_and_differ(vcf, cli):
    first, second = (json.loads(cli("test", vcf, *QUESTION, "--json").out) for _ in range(2))
    assert first["privacy"]["private"]
    assert first["statistic"] != second["statistic"]


def test_inspect_and_locate(vcf, cli):
    assert cli("inspect", vcf).out.startswith("NOT PRIVATE")
    result = cli("inspect", vcf, "--top", 3, "--json", "--plot", "view.svg")
    assert json.loads(result.out)["top"] == dpdask.inspect(vcf, top=3).to_dict()["top"]
    assert "NOT PRIVATE" in result.err
    assert "NOT PRIVATE" in (vcf.parent / "view.svg").read_text()
    located = json.loads(cli("locate", vcf, *QUESTION, "--seed", 1, "--json").out)
    assert located == dpdask.locate(vcf, threshold=0.2, rho=1, seed=1).to_dict()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rho", 0], "rho must be a finite number above 0"),
        (["--rho", "nan"], "rho must be"),
        (["--rho", "much"], "--rho"),
        (["--threshold", "nan"], "threshold must be"),
        (["--threshold", 1.5], "threshold must be under 1"),
        (["--alpha", 1], "alpha must be"),
        (["--delta", 0], "delta must be"),
        (["--method", "best"], "method must be one of"),
        (["--method", "bootstrap"], "at most 300 pairs"),
        (["--kernel", "covariance"], "needs public --bounds"),
        (["--budget-shares", "1,2"], "budget_shares must be"),
        (["--region", "22:5-6"], "is empty"),
        (["--region", "22:9-1"], "is empty"),
        (["--region", "22:100-100"], "fewer than two features"),
        (["--samples", "two.txt"], "too few samples"),
        (["--samples", "absent.txt"], "absent.txt: no such file"),
        (["--min-distance", 30], "no two features"),
        (["--where", "a=b"], "label"),
        (["--workers", 0], "workers must be"),
        (["--memory-limit", "lots"], "memory_limit must be"),
        (["--output", "a.vcf"], "would overwrite an input"),
        (["--output", "no/folder.json"], "does not exist"),
        (["--colour"], "--colour"),
    ],
)
def test_nonsense_gets_a_one_line_cause(vcf, cli, options, cause):
    support.write(vcf.parent / "two.txt", "s0\ns1\n")
    support.assert_refused(cli("test", "a.vcf", *QUESTION, *options), cause)


def test_a_threshold_out_of_reach_gets_a_warning(vcf, cli):
    result = cli("test", vcf, "--threshold", 0.8, "--rho", 1)
    assert result.status == 0
    assert "out of reach" in result.err


def test_an_overspend_exits_3_with_the_amount_left(vcf, cli):
    cli("budget", "cohort.sqlite", "--rho", 0.75)
    result = cli("test", "never opened.vcf", *QUESTION, "--ledger", "cohort.sqlite")
    support.assert_refused(result, "left is rho = 0.75", status=3)


def test_a_name_cannot_steer_the_terminal(vcf, cli):
    support.write(vcf, vcf.read_text().replace("\trs", "\t\x1b[2Jrs"))
    printed = cli("inspect", vcf).out
    assert "\x1b" not in printed
    assert "\\x1b[2Jrs" in printed


def test_progress_shows_on_a_terminal_and_stays_off_standard_output(vcf):
    ours, theirs = pty.openpty()
    command = [*support.DPDASK, "test", vcf, *map(str, QUESTION), "--json"]
    environment = {**support.ENVIRONMENT, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal:
            shown = b"".join(iter(lambda: read_or_end(terminal), b""))
        assert json.loads(run.stdout.read())["n_pairs"] == 435
    assert b"scanning pairs" in shown


def read_or_end(terminal):
    try:
        return terminal.read(4096)
    except OSError:  # how Linux reports that the other end has closed
        return b""
