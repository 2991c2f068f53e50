"""Whether two releases are the same must follow from public facts."""

import json
import shutil
import sqlite3

import pytest

import dpdask
from tests import support

TABLE = support.genotypes(50, 6)
CHANGED = TABLE.copy()
CHANGED[7, 3] = (CHANGED[7, 3] + 1) % 3
SITES = ["22:100:A:G", "22:200:A:G", "22:300:A:G"]


@pytest.fixture
def ledger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.vcf", "b.vcf"):
        support.write(tmp_path / name, support.vcf_text(TABLE))
    return dpdask.Ledger.create("cohort.sqlite", rho=10, delta=0)


def charge(data="a.vcf", **options):
    question = {"threshold": 0.3, "rho": 1, "method": "gumbel", "ledger": "cohort.sqlite"}
    return dpdask.relevance_test(data, **question | options)


def bim(tmp_path, name, last_alt):
    """Lists with the same names, of which the file lacks the last variant either way."""
    rows = ["22 rs0 0 100 G A", "22 rs1 0 200 G A", f"22 rare 0 250 {last_alt} A"]
    return support.write(tmp_path / name, "\n".join(rows))


def test_another_list_is_a_new_draw_though_it_selects_the_same_values(ledger, tmp_path):
    one, another = (charge(variants=bim(tmp_path, f"{alt}.bim", alt)) for alt in "CT")
    assert one.statistic != another.statistic
    assert charge(variants=bim(tmp_path, "elsewhere.bim", "T")) == another
    assert ledger.spent.rho == 2


@pytest.mark.parametrize(
    ("one", "another"),
    [
        ({"region": "22:1-450"}, {"region": "22:1-460"}),
        ({}, {"half_calls": "haploid"}),
        ({}, {"missing_calls": "reference"}),
        ({}, {"hard_call_threshold": 0.2}),
        ({"between": ["22:1-250", "22:251-"]}, {"between": ["22:1-260", "22:261-"]}),
    ],
)
def test_options_that_happen_to_change_no_value_are_another_question(ledger, one, another):
    assert charge(**one).statistic != charge(**another).statistic


@pytest.mark.parametrize(
    ("one", "another"),
    [
        ({}, {"half_calls": "missing"}),
        ({"region": "22:1-4500"}, {"region": "chr22:1-4,500"}),
        ({"variants": SITES}, {"variants": [f"chr{site}".replace(":", " ") for site in SITES]}),
        ({"samples": ["s1", "s2", "s3", "s9"]}, {"samples": ["s9", "s3", "s2", "s1"]}),
        ({"between": ["22:1-250", "22:251-"]}, {"between": ["chr22:251-", "22:1-250"]}),
    ],
)
def test_another_spelling_is_a_repeat(ledger, one, another):
    assert charge(**one) == charge(**another)
    assert ledger.spent.rho == 1


def test_a_data_version_decides_in_place_of_the_values(ledger, tmp_path):
    first = charge(data_version="freeze 1")
    assert first.options["data_version"] == "freeze 1"
    dpdask.convert("a.vcf", "a.zarr")
    assert charge("a.zarr", data_version="freeze 1") == charge(data_version="freeze 1") == first
    assert (
        len({first.statistic, charge(data_version="freeze 2").statistic, charge().statistic}) == 3
    )

    support.write(tmp_path / "a.vcf", support.vcf_text(CHANGED))
    support.write(tmp_path / "b.vcf", support.vcf_text(CHANGED))
    for options in ({}, {"threshold": 0.4}, {"data": "b.vcf"}):
        with pytest.raises(
            dpdask.DpdaskError, match=r"values differ.*'freeze 1'.*Nothing was spent"
        ):
            charge(data_version="freeze 1", **options)
    support.write(tmp_path / "a.vcf", support.vcf_text(TABLE[1:]))
    with pytest.raises(dpdask.DpdaskError, match="values differ"):
        charge(data_version="freeze 1")
    assert ledger.spent.rho == 3

    support.write(tmp_path / "chr21.vcf", support.vcf_text(TABLE, contig="21", first=50))
    assert charge("chr21.vcf", data_version="freeze 1") != first  # other variants, as all can see


def test_sets_of_files_that_start_alike_are_two_inputs_under_one_label(ledger, tmp_path):
    for contig in (1, 2):
        text = support.vcf_text(TABLE, contig=str(contig), first=10 * contig)
        support.write(tmp_path / f"{contig}.vcf", text)
    one, another = (charge(["a.vcf", f"{contig}.vcf"], data_version="v") for contig in (1, 2))
    assert one.statistic != another.statistic


PLAN = """ledger = "cohort.sqlite"
output = "releases"
{}
analysis = [
  {{name = "one", input = "a.vcf", threshold = 0.3, rho = 1, method = "gumbel"}},
  {{name = "two", input = "b.vcf", threshold = 0.3, rho = 1, method = "gumbel"}},
  {{name = "twin", input = "./b.vcf", threshold = 0.3, rho = 1, method = "gumbel"}},
]"""


@pytest.mark.parametrize("second", [TABLE, CHANGED], ids=["equal", "unequal"])
@pytest.mark.parametrize("version", ["", "data_version = 2026-01-31"])
def test_two_inputs_of_a_plan_never_repeat_each_other(ledger, tmp_path, version, second):
    support.write(tmp_path / "b.vcf", support.vcf_text(second))
    first = dpdask.run_plan(support.write(tmp_path / "plan.toml", PLAN.format(version)))
    assert first.releases["one"] != first.releases["two"] == first.releases["twin"]
    assert [cost.rho for cost in first.costs.values()] == [1, 1, 0]
    assert charge("b.vcf", data_version=version[15:] or None) == first.releases["two"]
    moved = shutil.copytree(tmp_path, tmp_path / "moved")
    assert dpdask.run_plan(moved / "plan.toml").releases == first.releases
    assert dpdask.Ledger(moved / "cohort.sqlite").spent.rho == 2
    assert dpdask.run_plan("plan.toml", data_version="later").releases != first.releases
    assert ledger.spent.rho == 4


def test_a_plan_says_beforehand_that_values_changed_under_their_label(ledger, tmp_path, cli):
    dpdask.run_plan(support.write(tmp_path / "plan.toml", PLAN.format('data_version = "v"')))
    support.write(tmp_path / "a.vcf", support.vcf_text(CHANGED))
    dry, real = cli("run", "plan.toml", "--dry-run"), cli("run", "plan.toml")
    assert (dry.status, real.status, ledger.spent.rho) == (2, 1, 2)
    assert "a.vcf: its values differ" in dry.err


def test_a_ledger_of_format_1_is_upgraded_by_its_first_charge(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(support.ROOT / "tests/released/v1", tmp_path / "v1"))
    ledger = dpdask.Ledger("ledger.sqlite")
    before, old = ledger.entries, {"ledger": ledger, "method": "gap", "rho": 0.1}

    def version():
        return sqlite3.connect(ledger).execute("PRAGMA user_version").fetchone()[0]

    assert (charge("cohort.vcf", **old), version()) == (before[0].release, 1)
    charge("cohort.vcf", **old, alpha=0.1)
    assert (ledger.entries[:-1], version()) == (before, 2)
    assert charge("cohort.vcf", **old) == before[0].release

    # That format kept no lists, so the first that repeats an entry is taken for its list.
    assert charge("cohort.vcf", **old, variants="variants.txt") == before[1].release
    alike = ["22:800:A:G", "rs201", "22:300:A:G", "22 55 22:55:C:T C A"]
    assert charge("cohort.vcf", **old, variants=alike) != before[1].release
    assert charge("cohort.vcf", **old, variants="variants.txt") == before[1].release


@pytest.mark.parametrize("command", ["test", "locate", "discover"])
def test_a_dry_run_shows_the_reading_and_the_cost_and_writes_nothing(
    ledger, tmp_path, cli, command
):
    ledger.set_total(rho=1.5, delta=1e-5, reason="for the methods that need a delta")
    support.write(tmp_path / "sites.txt", "\n".join([*SITES, "22:5:A:G"]))
    arguments = [command, "a.vcf", "--threshold=0.3", "--rho=1", "--ledger=cohort.sqlite"]
    arguments += ["--variants=sites.txt", "--output=out.json"]
    before = support.snapshot(tmp_path)
    shown = cli(*arguments, "--dry-run")
    assert (shown.status, support.snapshot(tmp_path)) == (0, before)
    for words in ("NOT PRIVATE", "50 people, 4 variants, 6 pairs", "3 of", "(ε, δ) = (7.77"):
        assert words in shown.out
    cli(*arguments)
    facts = json.loads(cli(*arguments, "--dry-run", "--json").out)
    assert (facts["repeat"], facts["rho"], facts["left"]["rho"]) == (True, 0, 0.5)
    short = cli(*arguments, "--dry-run", "--threshold=0.2")
    assert (short.status, "not enough" in short.out) == (3, True)
