import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from dpdask.privacy.ledger import LedgerFile
from tests import support

WORKFLOWS = support.ROOT / "workflows"


@pytest.fixture
def study(tmp_path):
    table = support.genotypes(60, 20)
    calls = [[("0|0", "0|1", "1|1")[int(count)] for count in variant] for variant in table.T]
    records = [support.record(*c, position=16_000_000 + 25_000 * i) for i, c in enumerate(calls)]
    (folder := tmp_path / "study").mkdir()
    text = support.vcf_of([f"s{i}" for i in range(60)], *records)
    support.write(folder / "cohort.vcf.gz", support.bgzipped(text))
    return folder


def run(*command, cwd=support.ROOT, **settings):
    environment = {**support.ENVIRONMENT, **settings}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def published(study):
    return {p: p.read_bytes() for p in (study / "report.html", *study.glob("releases/*.json"))}


def test_snakemake_forced_to_run_twice_spends_once(study):
    folder = WORKFLOWS / "snakemake"
    command = ["snakemake", "--cores", "1", "--snakefile", folder / "Snakefile", "--forceall"]
    command += ["--configfile", folder / "config.yaml"]
    run(*command, cwd=study)
    first, ledger = published(study), (study / "cohort.sqlite").read_bytes()
    written = (study / "releases/window-a.json").stat().st_mtime_ns
    run(*command, cwd=study)
    assert (study / "releases/window-a.json").stat().st_mtime_ns > written
    assert (published(study), (study / "cohort.sqlite").read_bytes()) == (first, ledger)
    assert len(first) == 3
    assert LedgerFile(study / "cohort.sqlite").account().spent.rho == 0.5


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


def test_the_papers_analyses(study):
    command = [sys.executable, "-m", "workflows.paper.real_data"]
    printed = run(*command, "genome", study / "cohort.vcf.gz", "--windows", "22:1-16100000")
    assert "| 22:1-16100000 | 60 | 10 |" in printed
    table = pd.DataFrame(support.with_strong_pairs(30, 127)).rename_axis("sample")
    table.assign(group=["healthy", "cancer", "cancer"] * 10).to_csv(study / "spectra.csv")
    printed = run(*command, "spectra", study / "spectra.csv")
    assert "| healthy | 10 | 3 |" in printed
    assert "| cancer | 20 | 3 |" in printed
