"""Real schedulers and workers, all on loopback."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading

import dask
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster, Security
from distributed.diagnostics.plugin import SchedulerPlugin

import dpdask
from dpdask.compute import cluster
from dpdask.compute.job import Job, as_command
from dpdask.compute.options import ComputeOptions
from dpdask.scan.pairs.summary import Summarise
from tests import support
from tests.io.shards.test_joined import COHORT, shards, write_vcf

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}
TABLE = support.genotypes(120, 600, missing=0.01)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dask"))
    with cluster.local_client(2, memory_limit=None, folder=folder) as started:
        yield started


@pytest.fixture
def vcf(tmp_path):
    return support.write(tmp_path / "a.vcf.gz", support.bgzipped(support.vcf_text(TABLE)))


def test_worker_processes_give_the_serial_result(client, vcf):
    assert dpdask.inspect(vcf, top=20, client=client) == dpdask.inspect(vcf, top=20)
    for method in ("gap", "split"):
        options = {"threshold": 0.3, "rho": 5, "seed": 1, "method": method}
        there = dpdask.relevance_test(TABLE, client=client, memory_limit="1MB", **options)
        assert there == dpdask.relevance_test(TABLE, exhaustive=True, **options)


def test_worker_processes_give_the_serial_association(client, vcf):
    traits = pd.DataFrame({"IID": [f"s{i}" for i in range(120)], "y": TABLE[:, 5]})
    options = {"phenotypes": traits, "trait": "y", "window": 5000, "rho": 5, "seed": 1}
    assert dpdask.associate(vcf, client=client, **options) == dpdask.associate(vcf, **options)


def test_blocks_gathered_from_all_over_a_store_give_the_serial_result(
    client, tmp_path, monkeypatch
):
    monkeypatch.setattr("dpdask.io.data.chunking._MAX_CHUNK_LENGTH", 16)
    table = support.genotypes(60, 3000)
    dpdask.convert(support.write(tmp_path / "a.vcf", support.vcf_text(table)), tmp_path / "a.zarr")
    held, hold = [], cluster.DaskRunner.hold
    monkeypatch.setattr(cluster.DaskRunner, "hold", lambda *a: held.append(1) or hold(*a))
    found = dpdask.inspect(tmp_path / "a.zarr", client=client)
    assert held
    assert found == dpdask.inspect(tmp_path / "a.zarr")
    whole = dpdask.inspect(tmp_path / "a.zarr", exhaustive=True)
    assert (found.top, found.gaps) == (whole.top, whole.gaps)


def test_worker_processes_read_their_own_blocks(client, tmp_path):
    paths = shards(tmp_path, ["bed", "pgen", "bgen", "zip", "vcf"])
    whole = write_vcf(tmp_path / "whole", COHORT)
    assert dpdask.inspect(paths, client=client) == dpdask.inspect(whole)


def test_the_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [s for p in processes for s in p.net_connections() if s.status == "LISTEN"]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}


class Watch(SchedulerPlugin):
    most = 0

    def __init__(self, scheduler):
        self.scheduler = scheduler

    def transition(self, *_, **__):
        self.most = max(self.most, len(self.scheduler.tasks))


def test_few_tasks_are_in_flight_and_a_killed_worker_changes_nothing(client):
    scheduler = client.cluster.scheduler
    scheduler.add_plugin(watch := Watch(scheduler))
    victim = next(iter(client.run(os.getpid).values()))
    killed = threading.Event()

    def progress(activity, done, total):
        if done > 40 and not killed.is_set():
            os.kill(victim, signal.SIGKILL)
            killed.set()

    with as_command(progress), Job(ComputeOptions(client=client)) as job:
        summary = support.scan_of(TABLE, job=job, block=25).fold(Summarise(59, 7140, 9))
    assert killed.is_set()
    assert support.as_lists(summary, 59) == support.full_sort(TABLE, 59, 9)
    assert summary.n_scores == 600 * 599 // 2
    assert 0 < watch.most < 60  # of 300 tiles
    client.wait_for_workers(2)


def test_a_store_that_workers_cannot_see_is_an_early_error(client, vcf):
    dpdask.convert(vcf, "memory://only-here/a.zarr", force=True)
    assert dpdask.inspect("memory://only-here/a.zarr") == dpdask.inspect(vcf)
    with pytest.raises(dpdask.DpdaskError, match=r"cannot see memory://only-here/a\.zarr"):
        dpdask.inspect("memory://only-here/a.zarr", client=client)


def test_workers_of_another_version_are_an_early_error(client, vcf, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(dpdask.DpdaskError, match="the driver runs version 99"):
        dpdask.inspect(vcf, client=client)


def test_workers_that_never_arrive_are_an_error(vcf):
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        Client(empty, set_as_default=False) as alone,
        pytest.raises(dpdask.DpdaskError, match="no worker joined"),
    ):
        dpdask.inspect(vcf, client=alone, worker_timeout=0.3)


def test_a_script_that_starts_workers_without_a_guard_is_told_so(tmp_path, vcf):
    text = "import sys, dpdask\ndpdask.inspect(sys.argv[1], workers=1)\n"
    command = [sys.executable, support.write(tmp_path / "script.py", text), vcf]
    last = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert "DpdaskError: the worker processes did not start" in last
    assert "__main__" in last


def configured(variables):
    merged = dask.config.merge(dask.config.config, dask.config.collect_env(variables))
    return dask.config.set(distributed=merged["distributed"])


def tls_settings(folder):
    keys = Security.temporary()
    certificate = support.write(folder / "cert.pem", keys.tls_ca_file)
    key = support.write(folder / "key.pem", keys.tls_client_key)
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": certificate}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        settings |= {f"TLS__{role}__CERT": certificate, f"TLS__{role}__KEY": key}
    return {f"DASK_DISTRIBUTED__COMM__{name}": str(value) for name, value in settings.items()}


@pytest.mark.parametrize("keys", ["configured", "its own"])
def test_a_local_cluster_follows_the_demand_for_encryption(tmp_path, keys):
    settings = tls_settings(tmp_path) if keys == "configured" else {}
    with (
        configured(settings),
        dask.config.set({"distributed.comm.require-encryption": True}),
        cluster.local_client(1, memory_limit=None, folder=str(tmp_path)) as client,
    ):
        (worker,) = client.nthreads()
        assert worker.startswith("tls://127.0.0.1")
        assert client.scheduler.address.startswith("tls://127.0.0.1")
        assert (client.security.tls_ca_file == str(tmp_path / "cert.pem")) == (keys == "configured")
        assert client.submit(abs, -3).result() == 3


def test_keys_that_cannot_be_loaded_are_a_clear_error(tmp_path, vcf):
    settings = tls_settings(tmp_path)
    (tmp_path / "key.pem").unlink()
    with (
        configured(settings),
        pytest.raises(dpdask.DpdaskError, match="cannot load the keys"),
    ):
        dpdask.inspect(vcf, workers=1)


@pytest.mark.parametrize("protocol", ["tcp", "tls"])
def test_a_separate_scheduler_and_worker(tmp_path, vcf, protocol, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = tls_settings(tmp_path) if protocol == "tls" else {}
    environment = support.ENVIRONMENT | settings
    file = tmp_path / "scheduler.json"
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--protocol", protocol]
    common += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    inspect = [
        "inspect",
        vcf.name,
        "--json",
        "--work-dir",
        f"file://{tmp_path}/work",
        "--scheduler",
    ]
    with contextlib.ExitStack() as stack:
        for role in (["scheduler", "--port", "0"], ["worker", "--no-nanny", "--nthreads", "1"]):
            command = [support.BIN / "dask", *role, *common]
            process = stack.enter_context(subprocess.Popen(command, env=environment, cwd="/"))
            stack.callback(process.kill)
        support.wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        assert address.startswith(f"{protocol}://127.0.0.1")
        with configured(settings):
            found = cli(*inspect, file if protocol == "tls" else address)
        assert json.loads(found.out) == dpdask.inspect(vcf).to_dict()
        if protocol == "tls":  # a process of its own, in which Dask's logging would show
            command = [*support.DPDASK, *inspect, address]
            stranger = subprocess.run(command, capture_output=True, text=True)
            assert (stranger.returncode, stranger.stderr.count("\n")) == (2, 1), stranger.stderr
    assert not list((tmp_path / "work").iterdir())
