import json
import os
import runpy
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest

import dpdask
from dpdask.privacy.ledger import LedgerFile
from tests import support
from workflows.slurm import run as slurm

WORKFLOWS = support.ROOT / "workflows"


@pytest.fixture
def study(tmp_path):
    table = support.genotypes(60, 20)
    calls = [[("0|0", "0|1", "1|1")[int(count)] for count in variant] for variant in table.T]
    records = [support.record(*c, position=16_000_000 + 25_000 * i) for i, c in enumerate(calls)]
    (folder := tmp_path / "study").mkdir()
    text = support.vcf_of([f"s{i}" for i in range(60)], *records)
    support.write(folder / "cohort.vcf.gz", support.bgzipped(text))
    labels = "".join(f"s{i} A\n" for i in range(60))
    support.write(folder / "people.tsv", f"IID ancestry\n{labels}")
    return folder


def run(*command, cwd=support.ROOT, **settings):
    environment = {**support.ENVIRONMENT, **settings}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def published(study):
    return {p: p.read_bytes() for p in (study / "report.html", *study.glob("releases/*.json"))}


def snakemake(study, config, *options):
    """How many analyses it ran."""
    command = ["snakemake", "--cores", "1", "--snakefile", WORKFLOWS / "snakemake/Snakefile"]
    stamps = {path: path.stat().st_mtime_ns for path in study.glob("releases/*")}
    run(*command, *options, "--configfile", config, cwd=study)
    return sum(stamps.get(path) != path.stat().st_mtime_ns for path in study.glob("releases/*"))


def test_snakemake_makes_the_release_that_is_asked_of_it(study):
    config = WORKFLOWS / "snakemake/config.yaml"
    assert snakemake(study, config, "releases/window-a.json", "--force-use-threads") == 1
    assert LedgerFile(study / "cohort.sqlite").account().spent.rho == 0.25


@pytest.mark.long
def test_snakemake_pays_for_what_is_asked_of_it_and_only_once(study):
    config, ledger = WORKFLOWS / "snakemake/config.yaml", LedgerFile(study / "cohort.sqlite")
    assert snakemake(study, config, "releases/window-a.json") == 1
    first = (study / "releases/window-a.json").read_bytes()
    assert ledger.account().spent.rho == 0.25
    assert snakemake(study, config, "--forceall") == 2
    assert (study / "releases/window-a.json").read_bytes() == first
    assert len(published(study)) == 3
    assert ledger.account().spent.rho == 0.5


@pytest.mark.long
def test_snakemake_takes_a_plans_values_and_follows_its_lists_and_ledger(study):
    np.savetxt(study / "table.csv", support.with_strong_pairs(50, 5), delimiter=",")
    config = """
        ledger: cohort.sqlite
        budget: {rho: 1, delta: 1e-5}
        analyses:
          table: {input: table.csv, header: false, samples: people.txt, threshold: 0.5, rho: 1,
                  kernel: covariance, bounds: [-3, 3], data_version: 2026-01-31}
    """
    config = support.write(study / "config.yaml", textwrap.dedent(config))
    for people in (50, 40):
        support.write(study / "people.txt", "".join(f"{row}\n" for row in range(people)))
        assert snakemake(study, config, "releases/table.json") == 1
        assert json.loads((study / "releases/table.json").read_text())["n_samples"] == people
        dpdask.Ledger(study / "cohort.sqlite").set_total(rho=people, reason="approved")


@pytest.mark.long
def test_snakemake_looks_up_a_list_and_writes_its_tables(study):
    support.write(study / "listed.txt", "22 16025000 A G\n")
    support.write(study / "ldl.tsv", "IID LDL\n" + "".join(f"s{i} {i}\n" for i in range(60)))
    config = """
        ledger: cohort.sqlite
        budget: {rho: 1, delta: 1e-5}
        analyses:
          ours: {method: lookup, input: cohort.vcf.gz, variants: listed.txt, phenotypes: ldl.tsv,
                 trait: LDL, rho: 1, table: "releases/{trait}.tsv"}
    """
    assert snakemake(study, support.write(study / "config.yaml", config)) == 3
    assert "22\t16025000\tG\tA" in (study / "releases/LDL.tsv").read_text()


def test_the_slurm_script_passes_a_look_up_on():
    _, arguments = slurm.slurm_parser().parse_known_args(
        asked := ["lookup", "a", "--table", "{trait}"]
    )
    assert slurm.with_command(arguments) == asked


def test_the_cron_line_runs_the_laptop_plan(study):
    shutil.copy(WORKFLOWS / "laptop/plan.toml", study)
    line = (WORKFLOWS / "timers/crontab").read_text().splitlines()[-1]
    cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    run("sh", "-c", line.split(maxsplit=5)[5], HOME=str(study.parent), XDG_CACHE_HOME=cache)
    assert len(published(study)) == 4
    assert json.loads((study / "releases/long-range.json").read_text())["n_pairs"] == 55


def test_the_slurm_job_retires_before_its_wall_time_and_uses_tls(tmp_path):
    options = ["--threshold", "0.5", "--rho", "1", "--interface", "lo", "--print-script"]
    script = run(sys.executable, WORKFLOWS / "slurm/run.py", "a.zarr", *options, cwd=tmp_path)
    for part in ("#SBATCH -t 01:00:00", "--lifetime 2880s", "tls://127.0.0.1", "--tls-key"):
        assert part in script
    assert not list(tmp_path.glob("dpdask-work/*"))


def test_a_slurm_job_that_leaves_the_queue_is_replaced(tmp_path, monkeypatch):
    """Slurm's three commands are scripts here, whose queue is a folder."""
    (queue := tmp_path / "queue").mkdir()
    for name, script in {
        "sbatch": f'[ "$1" = --test-only ] || {{ touch {queue}/$$; echo $$; }}',
        "squeue": f"ls {queue}",
        "scancel": f"rm -f {queue}/$1",
    }.items():
        support.write(tmp_path / name, f"#!/bin/sh\n{script}\n").chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "SECONDS_BETWEEN_LOOKS", 0.05)
    options = slurm.slurm_parser().parse_args(["--interface", "lo", "--cores", "4"])
    with (
        slurm.slurm_cluster(options, str(tmp_path)) as cluster,
        slurm.jobs_kept_running(cluster, 2, str(tmp_path)),
    ):
        support.wait_until(lambda: len(os.listdir(queue)) == 2)
        ended, kept = os.listdir(queue)
        (queue / ended).unlink()
        support.wait_until(lambda: len(os.listdir(queue)) == 2)
        assert kept in os.listdir(queue)
    assert not os.listdir(queue)


def test_the_papers_analyses(study, monkeypatch, capsys):
    def analyse(*arguments):
        monkeypatch.setattr(sys, "argv", ["real_data", *map(str, arguments)])
        runpy.run_module("workflows.paper.real_data", run_name="__main__")
        return capsys.readouterr().out

    printed = analyse("genome", study / "cohort.vcf.gz", "--windows", "22:1-16100000")
    assert "| 22:1-16100000 | 60 | 10 |" in printed
    table = pd.DataFrame(support.with_strong_pairs(30, 127)).rename_axis("sample")
    table.assign(group=["healthy", "cancer", "cancer"] * 10).to_csv(study / "spectra.csv")
    printed = analyse("spectra", study / "spectra.csv")
    assert "| healthy | 10 | 3 |" in printed
    assert "| cancer | 20 | 3 |" in printed
