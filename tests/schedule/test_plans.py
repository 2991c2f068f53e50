import json
import re

import pytest

import dpdask
from dpdask.io import inputs
from dpdask.privacy.ledger import Amount, LedgerFile
from tests import support
from tests.forks import Fork

TABLE = support.genotypes(60, 30)
PLAN = """
ledger = "cohort.sqlite"
output = "releases"
[budget]
rho = 1.0
delta = 1e-5
[[analysis]]
name = "window-a"
input = "chr22.vcf"
region = "22:1-1500"
threshold = 0.3
rho = 0.25
[[analysis]]
name = "window-b"
input = "chr22.vcf"
region = "22:1501-3000"
threshold = 0.3
rho = 0.5
method = "split"
"""


@pytest.fixture
def plan(tmp_path):
    support.write(tmp_path / "chr22.vcf", support.vcf_text(TABLE))
    return support.write(tmp_path / "plan.toml", PLAN)


def spent(plan):
    return LedgerFile(plan.parent / "cohort.sqlite").account().spent


def test_a_second_run_changes_no_byte_and_spends_nothing(plan, cli, monkeypatch):
    imports, import_vcfs = [], inputs.import_vcfs
    monkeypatch.setattr(
        inputs, "import_vcfs", lambda *a, **k: imports.append(1) or import_vcfs(*a, **k)
    )
    first = cli("run", plan)
    assert (first.status, len(imports)) == (0, 1)
    assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}Z ", line) for line in first.err.splitlines())
    assert spent(plan) == Amount.of(0.75, 1e-6)
    assert json.loads((plan.parent / "releases/window-b.json").read_text())["branch"] == "split"

    support.write(plan, "\ufeff" + PLAN.replace("\n", "\r\n"))
    before = support.snapshot(plan.parent)
    assert cli("run", plan).status == 0
    assert support.snapshot(plan.parent) == before
    release = plan.parent / "releases/window-a.json"
    release.unlink()
    cli("run", plan)
    assert release.read_bytes() == before[release][0]


def test_changed_data_is_charged_again_for_the_windows_that_hold_it(plan, cli):
    cli("run", plan)
    changed = TABLE.copy()
    changed[0, 0] = (changed[0, 0] + 1) % 3
    support.write(plan.parent / "chr22.vcf", support.vcf_text(changed))
    assert "would cost rho = 0.25," in cli("run", plan, "--dry-run").out
    assert cli("run", plan).status == 0
    assert spent(plan) == Amount.of(1, 2e-6)


def test_a_name_may_be_typed_with_combining_accents(plan, cli):
    support.write(plan, PLAN.replace("window-a", "re\u0301gion"))
    assert "région" in cli("run", plan, "--dry-run").out


def test_a_dry_run_writes_nothing(plan, cli):
    before = support.snapshot(plan.parent)
    result = cli("run", plan, "--dry-run")
    assert (result.status, support.snapshot(plan.parent)) == (0, before)
    assert "would cost rho = 0.75, delta = 1e-06" in result.out


def test_editing_the_plan_does_not_raise_the_total(plan, cli):
    cli("run", plan)
    support.write(plan, PLAN.replace("rho = 1.0", "rho = 9.0").replace("0.3", "0.4"))
    support.assert_refused(cli("run", plan), "left is rho = 0.25.*nothing was spent", status=3)
    assert spent(plan).rho == 0.75


def test_a_failure_does_not_stop_the_others(plan, cli):
    support.write(plan, PLAN.replace("22:1-1500", "21"))
    result = cli("run", plan)
    assert result.status == 1
    assert "window-a: failed" in result.err
    assert [path.name for path in (plan.parent / "releases").iterdir()] == ["window-b.json"]
    assert spent(plan).rho == 0.5


@pytest.mark.parametrize(
    ("old", "new", "cause", "status"),
    [
        ("method", "methd", "analysis 2 .*unknown key 'methd'; did you mean 'method'", 2),
        ("output", "outptu", "unknown key 'outptu'", 2),
        ("window-b", "WINDOW-A", "the name repeats", 2),
        ("window-b", "../b", "a name becomes a file", 2),
        ("window-b", "/b", "a name becomes a file", 2),
        ('method = "split"', 'samples = "absent.txt"', "absent.txt: no such file", 2),
        ('method = "split"', "seed = 1", "seeded", 2),
        ("chr22.vcf", "chr21.vcf", "chr21.vcf: no such file", 2),
        ("rho = 0.5", 'rho = "0.5"', "rho must be a finite number", 2),
        ("rho = 0.5", "rho = ", "not valid TOML.*line 18", 2),
        ("ledger", "format_version = 2\nledger", "needs a newer dpdask", 2),
        ("rho = 0.5", "rho = 0.76", "the plan needs rho = 1.01", 3),
    ],
)
def test_the_whole_plan_is_checked_first(plan, cli, old, new, cause, status):
    support.write(plan, PLAN.replace(old, new))
    before = support.snapshot(plan.parent)
    support.assert_refused(cli("run", plan), cause, status)
    assert support.snapshot(plan.parent) == before


def test_three_runs_at_once_charge_once(plan):
    runs = [Fork("run", plan) for _ in range(3)]
    assert [run.wait().status for run in runs] == [0, 0, 0]
    stored = LedgerFile(plan.parent / "cohort.sqlite").account().releases
    assert {entry.note: entry.release for entry in stored} == {
        path.stem: path.read_text() for path in (plan.parent / "releases").iterdir()
    }
    assert spent(plan).rho == 0.75


def test_only_the_named_analyses_run(plan, cli):
    support.assert_refused(cli("run", plan, "--only", "window-c"), "no analysis 'window-c'")
    assert cli("run", plan, "--only", "window-b").status == 0
    assert spent(plan).rho == 0.5


def test_a_file_of_regions_is_found_beside_the_plan(plan, cli):
    support.write(plan.parent / "early.bed", "22\t0\t500\n")
    support.write(plan.parent / "22", "no list of regions")
    support.write(plan, PLAN.replace("22:1-1500", "early.bed").replace("22:1501-3000", "22"))
    releases = dpdask.run_plan(plan).releases.values()
    assert [each.n_features for each in releases] == [5, 30]


def test_a_dry_run_opens_each_input(plan, cli):
    support.write(plan, PLAN.replace("22:1-1500", "21"))
    result = cli("run", plan, "--dry-run")
    assert (result.status, "window-a" in result.out) == (2, True)
    assert "region 21 is empty" in result.err
