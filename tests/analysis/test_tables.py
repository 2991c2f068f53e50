"""The files of `--table`, from a command, a plan and Python."""

import gzip
import hashlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import dpdask
from tests import support
from tests.analysis.test_associate import PEOPLE, associate, save, study  # noqa: F401
from tests.analysis.test_lookup import listed, lookup  # noqa: F401

LOOKUP = ["lookup", "cohort.bed", "--variants", "listed.tsv", "--phenotypes", "people.tsv"]
BY_GROUP = [*LOOKUP, "--trait", "LDL,T2D=2/1", "--strata", "site", "--each-group", "--rho", 100]
PLAN = 'ledger = "a.sqlite"\noutput = "out"\nbudget = {rho = 9, delta = 1e-6}\n'
ANALYSIS = """
[[analysis]]
name = "{}"
method = "lookup"
input = "cohort.bed"
variants = "listed.tsv"
phenotypes = "people.tsv"
trait = "{}"
strata = "site"
each_group = true
rho = 1
table = "{}"
"""
# The validator stops at its first objection, so each of its steps is called in turn.
VALIDATE = """
import json, sys, yaml
from gwas_sumstats_tools.schema.metadata import SumStatsMetadata
from gwas_sumstats_tools.validate import Validator
found = {}
for path in sys.argv[1:]:
    stated = yaml.safe_load(open(path + "-meta.yaml"))
    assert set(stated) <= set(SumStatsMetadata(**stated).dict())
    validator = Validator(path)
    rows = validator.as_pd_df()
    steps = {
        "extension": validator._validate_file_ext(),
        "columns": validator._validate_field_order(),
        "chromosomes": validator._validate_chromosomes(),
        "rows": validator._minrow_check(rows),
    }
    validator._validate_df(rows)
    bad = sorted({row["index"] for row in validator.errors_table.dicts()})
    found[path] = [[name for name, (passes, _) in steps.items() if not passes], bad]
print(json.dumps(found))
"""


def table(path):
    return pd.read_csv(path, sep="\t", na_values="#NA")


def plan(*analyses):
    return support.write(Path("plan.toml"), PLAN + "".join(ANALYSIS.format(*a) for a in analyses))


def test_each_trait_and_group_gets_a_table_and_its_metadata(cli):
    result = cli(*BY_GROUP, "--table", "t.{trait}.{group}.tsv", "--output", "r.json")
    assert (result.status, "several rows" in result.err) == (0, False)
    release = dpdask.load_release("r.json")
    heading, *rows = release.to_table().splitlines()
    for number, trait in enumerate(("LDL", "T2D")):
        for at, group in enumerate(("everyone", "A", "B", "C")):
            lines = Path(f"t.{trait}.{group}.tsv").read_text().splitlines()
            assert lines == [heading, *rows[4 * number + at :: 8]]
    assert len(list(Path().glob("t.*"))) == 16
    stated, counts = Path("t.T2D.B.tsv-meta.yaml").read_text(), release.traits[1].groups[1]
    for line in (
        'trait_description: ["T2D"]',
        'genome_assembly: "NR"',
        'adjusted_covariates: ["site"]',
        f'data_file_md5sum: "{hashlib.md5(Path("t.T2D.B.tsv").read_bytes()).hexdigest()}"',
        f"  - sample_size: {counts.n}",
        f"    case_count: {counts.cases}",
    ):
        assert line in stated.splitlines()


@pytest.mark.parametrize(
    ("name", "cure"),
    [("t.tsv", "{trait} and {group}"), ("{trait}.tsv", "{group}"), ("{group}.tsv", "{trait}")],
)
def test_a_file_that_repeats_a_variant_is_warned_of(cli, name, cure):
    assert f"programs expect one; put {cure} in its name" in cli(*BY_GROUP, "--table", name).err


def test_a_trait_without_findings_gets_a_heading_and_nobody_states_n_unpaid():
    paths = dpdask.write_tables(associate(max_pairs=1), "{trait}.tsv")
    assert paths == ["LDL.tsv", "LDL.tsv-meta.yaml", "T2D.tsv", "T2D.tsv-meta.yaml"]
    assert sorted(len(table(path)) for path in paths[::2]) == [0, 1]
    stated = Path(paths[1]).read_text()
    assert ("sample_size" in stated, "NOT PRIVATE" in stated) == (False, True)


def test_names_stay_in_their_folder():
    labels = PEOPLE.site.map({"A": "../..", "B": "{trait}", "C": 'x": [#'})
    release = lookup(phenotypes=PEOPLE.assign(site=labels), trait="LDL", sex=None, each_group=True)
    os.mkdir("out")
    dpdask.write_tables(release, "out/{group}")
    names = sorted(name for name in os.listdir("out") if "meta" not in name)
    assert names == ["___", "_trait_", "everyone", "x_"]


def test_a_space_in_a_name_misleads_neither_plink_nor_the_next_look_up():
    asked = {"phenotypes": PEOPLE.rename(columns={"LDL": "LDL c"}), "trait": "LDL c,T2D=2/1"}
    release = lookup(**asked)
    assert "BETA" not in release.to_table()
    own = table(path := dpdask.write_tables(release, "{trait}.tsv")[0])
    assert (set(own.trait), own.BETA.equals(own.beta)) == ({"LDL_c"}, True)
    assert [each.trait for each in lookup(variants=path, **asked).replication] == ["LDL c"]


def test_python_replaces_another_file_only_if_forced():
    release = lookup(trait="LDL")
    with pytest.raises(dpdask.DpdaskError, match="tsv: exists already"):
        dpdask.write_tables(release, "listed.tsv")
    assert dpdask.write_tables(release, "t.tsv.gz") == dpdask.write_tables(release, "t.tsv.gz")
    dpdask.write_tables(release, "listed.tsv", force=True)
    assert gzip.decompress(Path("t.tsv.gz").read_bytes()) == Path("listed.tsv").read_bytes()


@pytest.mark.parametrize(
    ("label", "flags", "cause"),
    [
        ("b", ["{group}.tsv"], "both of the group 'b' and of the group 'B'"),
        ("Everyone", ["{group}.tsv"], "both of everyone and of"),
        ("people", ["{group}.tsv"], "would overwrite an input"),
        ("bim", ["cohort.{group}"], "would overwrite an input"),
        ("a", ["{group}.sqlite"], "would overwrite an input or the ledger"),
        ("A" * 250, ["{group}.tsv"], "at most 255 bytes"),
        ("A", ["{group}/t.tsv"], "does not exist"),
        ("A", ["{group}.tsv", "--output", "c.TSV-meta.yaml"], "must be two files"),
    ],
)
def test_every_name_is_checked_before_anything_is_spent(cli, label, flags, cause):
    save(PEOPLE.replace({"site": {"A": label}}).iloc[::-1])
    ledger = dpdask.Ledger.create("a.sqlite", rho=500, delta=1e-6)
    before = set(os.listdir())
    result = cli(*BY_GROUP, "--ledger", "a.sqlite", "--table", *flags)
    assert (result.status, ledger.spent.rho, set(os.listdir())) == (2, 0, before)
    assert cause in result.err


def test_a_field_that_cannot_be_filled_is_named(cli):
    flags = [*LOOKUP, "--trait", "LDL", "--rho", 1, "--dry-run", "--table"]
    assert "{group} needs a look-up with --each-group" in cli(*flags, "{group}.tsv").err
    assert "did you mean '{trait}'" in cli(*flags, "{Traits}.tsv").err


def test_a_plan_shows_its_groups_and_writes_its_tables():
    name = "out/{trait}.{group}.tsv"
    path = plan(("one", "LDL", name), ("two", "T2D=2/1", name))
    assert "3 by site: A (200), B (200), C (200)" in str(dpdask.run_plan(path, dry_run=True))
    assert not os.path.exists("out")
    outcome = dpdask.run_plan(path)
    assert (outcome.failures, len(os.listdir("out"))) == ({}, 18)
    assert set(table("out/T2D.C.tsv").n) == {outcome.releases["two"].traits[0].groups[2].n}


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("{group}.tsv", "{group}.tsv", "two files"),
        ("B{group}.tsv", "{group}C.tsv", "two files"),
        ("t.tsv", "out/ONE.json", "two files"),
        ("t.tsv", "plan.toml", "overwrite an input"),
        ("t.tsv", "people.tsv", "overwrite an input"),
    ],
)
def test_a_plans_tables_are_checked_before_its_first_analysis(first, second, cause):
    with pytest.raises(dpdask.DpdaskError, match=cause):
        dpdask.run_plan(plan(("one", "LDL", first), ("two", "T2D=2/1", second)))
    assert not os.path.exists("a.sqlite")


@pytest.mark.skipif(not shutil.which("gwas-ssf"), reason="gwas-sumstats-tools is not on the PATH")
def test_the_standards_validator_objects_only_to_size_and_to_rows_without_an_effect():
    paths = dpdask.write_tables(lookup(), "{trait}.tsv.gz")[::2]
    python = Path(shutil.which("gwas-ssf")).resolve().with_name("python")
    ran = subprocess.run([python, "-c", VALIDATE, *paths], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout) == {path: [["chromosomes", "rows"], [4]] for path in paths}
    assert table(paths[0]).beta.isna().tolist() == [False] * 4 + [True]
