"""What a run leaves when it is killed outright, and what the next one does about it."""

import contextlib
import os
import shutil
import signal
import socket
import sys
import tempfile
import time

import numpy as np
import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.compute.options import ComputeOptions
from dpdask.support import claims, files, owners
from tests import support
from tests.forks import Fork

TABLE = support.genotypes(30, 12)


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def stopped(number, ending, *arguments):
    """Runs a command, which sends itself a signal at the first rename onto a name that ends so."""

    def hook(event, details):
        if event == "os.rename" and details[1].endswith(ending) and ".partial-" in details[0]:
            os.kill(os.getpid(), number)

    process = Fork(*arguments, prepare=lambda: sys.addaudithook(hook))
    assert process.signal_that_stopped_it() == number
    return process


@contextlib.contextmanager
def on_another_host():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "elsewhere")
        yield


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_a_copy_of_the_genotypes_stays_while_its_run_lives_and_no_longer(tmp_path, temporary):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(TABLE))
    with stopped(signal.SIGSTOP, ".zarr", "inspect", vcf) as process:
        (folder,) = temporary.iterdir()
        age(folder, 10**8)
        dpdask.inspect(TABLE)
        assert list(folder.glob("*/call_genotype"))
        process.send(signal.SIGKILL)
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # dead, if not yet reaped
        dpdask.inspect(TABLE)
        assert not list(temporary.iterdir())


def test_a_conversion_killed_between_its_renames_loses_nothing_and_is_cleared_away(tmp_path):
    np.save(old := tmp_path / "old.npy", TABLE)
    np.save(new := tmp_path / "new.npy", TABLE[:, :5])
    dpdask.convert(old, store := tmp_path / "a.zarr")
    stopped(signal.SIGKILL, "a.zarr", "convert", new, store, "--force").wait()
    assert not store.exists()
    assert len(list(tmp_path.glob(".a.zarr*"))) == 2
    shutil.copytree(tmp_path, copy := tmp_path.with_name(f"{tmp_path.name}-copy"))
    dpdask.inspect(TABLE, work_dir=copy)  # any run that clears this folder brings the store back
    assert (copy / "a.zarr").is_dir()
    dpdask.convert(new, tmp_path / "b.zarr")
    assert not list(tmp_path.glob(".*"))
    assert dpdask.inspect(store) == dpdask.inspect(old)


def test_a_process_number_used_again_keeps_nothing_alive(temporary):
    host, pid, started = owners.this_process()
    (temporary / f"dpdask-{host}-{pid}-{int(started) + 1}-{'0' * 12}").mkdir()
    (mine := temporary / owners.new_tag()).mkdir()
    (users := temporary / "dpdask-results").mkdir()
    dpdask.inspect(TABLE)
    assert set(temporary.iterdir()) == {mine, users}


def test_a_process_whose_start_cannot_be_read_counts_as_running(monkeypatch):
    def fail(path):
        raise OSError(24, "Too many open files")

    owner = owners.this_process()
    with monkeypatch.context() as patch:
        patch.setattr(owners.Path, "read_bytes", fail)
        running = owner.is_running()
    assert running


def test_another_hosts_files_go_only_after_a_week_of_silence(tmp_path):
    with on_another_host():
        os.mkdir(partial := files.sibling(str(tmp_path / "a.zarr"), "partial"))
    for days, stays in [(0, True), (6, True), (8, False)]:
        age(partial, days * 24 * 3600)
        claims.sweep(str(tmp_path))
        assert os.path.exists(partial) == stays


def test_a_live_run_keeps_giving_signs_of_life(monkeypatch, temporary):
    monkeypatch.setattr(claims, "_SECONDS_BETWEEN_SIGNS", 0.01)
    with Job() as job:
        folder = os.path.dirname(job.scratch("a"))
        age(folder, 10**6)
        support.wait_until(lambda: os.stat(folder).st_mtime > time.time() - 1000)
    assert not list(temporary.iterdir())


def test_a_work_folder_serves_one_job_of_any_host_at_a_time(tmp_path):
    with Job(ComputeOptions(work_dir=tmp_path / "work")) as job:
        with on_another_host():
            scratch = os.path.dirname(job.scratch("a"))
        with pytest.raises(dpdask.DpdaskError, match=r"another job .* another host"):
            dpdask.inspect(TABLE, work_dir=tmp_path / "work")
        with on_another_host(), pytest.raises(dpdask.DpdaskError, match=f"process {os.getpid()}"):
            dpdask.inspect(TABLE, work_dir=tmp_path / "work")
        age(scratch, 90)
        assert dpdask.inspect(TABLE, work_dir=tmp_path / "work") == dpdask.inspect(TABLE)
        assert os.path.exists(scratch)
