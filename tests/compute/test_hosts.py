"""Drivers and a scheduler on one host, and a worker on each of two more, over TLS."""

import json
import sys

import numpy as np
import pytest

from tests import support
from tests.compute import hosts
from tests.compute.test_cluster import tls_settings

COMMANDS = {
    "discover": "--measure r2 --threshold 0.2",
    "associate": "--phenotypes people.tsv --trait height --window 20000 --covariates age",
}
# Dask allows no shorter wait for a silent peer. Both commands share it, so they run at once.
TIMEOUTS = {
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s",
}
NO_POLLING = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
# The command, with small tasks. In mid-scan it says so, and waits until the link is cut.
DRIVER = """
import gc, os, sys, time
gc.set_threshold(100_000)
from dpdask.cli import app, progress
from dpdask.io.data import chunking, dataset
from dpdask.scan.traits import scan

def report(clock, activity, done, total):
    if activity.startswith("scanning") and 0 < done < total / 2:
        open(f"{arguments[0]}.midway", "w").close()
        while not os.path.exists("cut"):
            time.sleep(0.05)

folder, *arguments = sys.argv[1:]
os.chdir(folder)
progress.Clock.report = report
chunking._MAX_CHUNK_LENGTH, dataset._DIGEST_VALUES = 128, 128 * 200
scan._CLUSTER_TASK_SECONDS = 0
sys.exit(app.execute([*arguments, "--scheduler", "scheduler.json", "--memory-limit", "1MB"]))
"""


def command(name):
    return [name, "a.vcf.gz", *COMMANDS[name].split(), "--rho", 50, "--seed", 1, "--json"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = support.linked(200, 1500, seed=0).T
    support.write(tmp_path / "a.vcf.gz", support.bgzipped(support.vcf_text(table)))
    heights = table[:, 1400:1410].sum(axis=1) + np.random.default_rng(0).normal(0, 0.3, len(table))
    rows = (f"s{at}\t{height + at % 9}\t{at % 9}\n" for at, height in enumerate(heights))
    support.write(tmp_path / "people.tsv", "".join(["IID\theight\tage\n", *rows]))
    return tmp_path


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's host, and then the workers'."""
    (temporary := tmp_path / "tmp").mkdir()
    environment = support.ENVIRONMENT | tls_settings(tmp_path) | TIMEOUTS | NO_POLLING
    common = ["--scheduler-file", tmp_path / "scheduler.json", "--protocol", "tls"]
    common += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    log = tmp_path / "scheduler.log"
    with hosts.network(3, temporary, environment) as (hub, *workers):
        hub.start("dask", "scheduler", "--host", hub.address, *common, log=log)
        for host in workers:
            options = ["--host", host.address, "--no-nanny", "--nthreads", 1, *common]
            host.start("dask", "worker", *options, log=tmp_path / f"{host.link}.log")
        support.wait_until(lambda: log.read_text().count("Starting worker compute stream") == 2)
        yield hub, *workers


def test_three_hosts_give_one_machines_releases_though_a_link_is_cut(cluster, study, cli):
    hub, _, lost = cluster

    def start(name, *arguments):
        return hub.start(sys.executable, "-c", DRIVER, study, *arguments, log=study / f"{name}.log")

    def log(name):
        return (study / f"{name}.log").read_text()

    unshared = start("unshared", *command("discover"))
    drivers = {name: start(name, *command(name), "--work-dir", name) for name in COMMANDS}
    expected = {name: json.loads(cli(*command(name)).out) for name in COMMANDS}
    assert (unshared.communicate()[0], unshared.returncode) == (b"", 2), log("unshared")
    assert "temporary folder; give --work-dir" in log("unshared")

    for name, driver in drivers.items():
        midway = study / f"{name}.midway"
        support.wait_until(lambda: midway.exists() or driver.poll() is not None)  # noqa: B023
        assert midway.exists(), log(name)
    hub.ip(f"link set {lost.link} down")
    (study / "cut").touch()

    for name, driver in drivers.items():
        output, _ = driver.communicate()
        assert driver.returncode == 0, log(name)
        assert json.loads(output) == expected[name]
        assert b'"reject": true' in output
        assert not list((study / name).iterdir())
    (removal,) = (line for line in log("scheduler").splitlines() if "Remove worker" in line)
    assert f"tls://{lost.address}:" in removal
