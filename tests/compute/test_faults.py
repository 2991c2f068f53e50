import json
import os
import resource
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import psutil
import pytest

import dpdask
from dpdask.compute import checkpoints
from dpdask.scan.pairs.tiles import Tiler
from dpdask.support import files
from tests import support
from tests.forks import Fork

TABLE = support.genotypes(80, 900)


class Crash(BaseException):
    pass


@pytest.fixture
def tiles(monkeypatch):
    """Counts tiles, and crashes at the one numbered `tiles.crash_at`."""
    fold = Tiler.fold

    def counting(*arguments):
        counting.count += 1
        if counting.count == counting.crash_at:
            raise Crash
        return fold(*arguments)

    counting.count = counting.crash_at = 0
    monkeypatch.setattr(Tiler, "fold", counting)
    monkeypatch.setattr(checkpoints, "_WORK_A_SAVE", 0)
    return counting


@pytest.mark.parametrize("where", ["folder", "url"])
@pytest.mark.parametrize("options", [{"exhaustive": True}, {}, {"method": "split"}])
def test_a_resumed_run_repeats_no_tile_and_changes_nothing(tmp_path, tiles, where, options):
    work = str(tmp_path) if where == "folder" else f"memory://{tmp_path.name}"
    options = {"threshold": 0.3, "rho": 1, "seed": 4, **options}
    expected = dpdask.relevance_test(TABLE, **options)
    whole, tiles.count = tiles.count, 0
    tiles.crash_at = whole
    with pytest.raises(Crash):
        dpdask.relevance_test(TABLE, work_dir=work, **options)
    resumed = dpdask.relevance_test(TABLE, work_dir=work, **options)
    assert tiles.count == whole + 1
    assert resumed == expected
    assert not files.exists(f"{work}/dpdask-checkpoints")


def test_a_run_resumed_with_other_tiles_counts_each_pair_once(tmp_path, tiles, monkeypatch):
    expected = dpdask.inspect(TABLE, exhaustive=True)
    tiles.crash_at = tiles.count + 3
    with pytest.raises(Crash):
        dpdask.inspect(TABLE, exhaustive=True, work_dir=tmp_path)
    assert list(tmp_path.rglob("*.npz"))
    monkeypatch.setattr("dpdask.scan.pairs.tiles.block_size", lambda *arguments: 200)
    assert dpdask.inspect(TABLE, exhaustive=True, work_dir=tmp_path) == expected


def test_checkpoints_are_private_and_refuse_other_data_or_options(tmp_path, tiles):
    tiles.crash_at = 3
    with pytest.raises(Crash):
        dpdask.inspect(TABLE, exhaustive=True, work_dir=tmp_path / "work")
    kept = [tmp_path / "work", *(tmp_path / "work").rglob("*")]
    assert len(kept) > 3
    assert not any(path.stat().st_mode & 0o077 for path in kept)

    changed = TABLE.copy()
    changed[0, -1] = (changed[0, -1] + 1) % 3
    with pytest.raises(dpdask.DpdaskError, match="other data"):
        dpdask.inspect(changed, exhaustive=True, work_dir=tmp_path / "work")
    with pytest.raises(dpdask.DpdaskError, match="other options"):
        dpdask.inspect(TABLE, exhaustive=True, min_distance=2, work_dir=tmp_path / "work")
    support.write(next(tmp_path.rglob("*.npz")), b"PK\3\4 cut short")
    with pytest.raises(dpdask.DpdaskError, match="damaged"):
        dpdask.inspect(TABLE, exhaustive=True, work_dir=tmp_path / "work")


def start(*arguments, temporary, command=support.DPDASK):
    temporary.mkdir(exist_ok=True)
    return psutil.Popen(
        [*command, *map(str, arguments)],
        env={**support.ENVIRONMENT, "TMPDIR": str(temporary)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job inherits a deaf ear to Ctrl-C, and dpdask respects that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def all_gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return support.wait_until(lambda: all(map(ended, processes)))


STOPS_AT_A_CHECKPOINT = """
import os, signal
from dpdask.cli import main
from dpdask.compute.checkpoints import CheckpointFolder

def write_and_stop(*arguments, write=CheckpointFolder.write, **options):
    write(*arguments, **options)
    os.kill(os.getpid(), signal.SIGSTOP)

CheckpointFolder.write = write_and_stop
main()
"""


def test_a_driver_killed_outright_leaves_no_worker_and_resumes(tmp_path, cli):
    np.save(data := tmp_path / "a.npy", support.with_strong_pairs(1000, 1200))
    arguments = ["inspect", data, "--json", "--exhaustive", "--work-dir", tmp_path / "work"]
    command = [sys.executable, "-c", STOPS_AT_A_CHECKPOINT]
    driver = start(*arguments, "--workers", 2, temporary=tmp_path / "tmp", command=command)
    support.wait_until(lambda: driver.status() == psutil.STATUS_STOPPED)
    assert list(tmp_path.glob("work/*/*.npz"))
    workers = driver.children(recursive=True)
    with pytest.raises(dpdask.DpdaskError, match="another job"):
        dpdask.inspect(data, work_dir=tmp_path / "work")
    driver.kill()
    driver.communicate()
    assert len(workers) >= 2
    assert all_gone(workers)
    assert json.loads(cli(*arguments).out) == dpdask.inspect(data).to_dict()
    assert not list((tmp_path / "work").iterdir())


@pytest.mark.parametrize(
    ("number", "options"), [(signal.SIGINT, ["--workers", 2]), (signal.SIGTERM, [])]
)
def test_an_interrupted_conversion_leaves_nothing(tmp_path, number, options):
    header, _, body = support.vcf_text(support.genotypes(2000, 200)).partition("\n22")
    blocks = support.bgzipped("22" + body)[:-28]
    vcf = support.write(
        tmp_path / "a.vcf.gz",
        support.bgzipped(header + "\n")[:-28] + blocks * 600 + support.bgzipped(""),
    )
    driver = start("convert", vcf, tmp_path / "a.zarr", *options, temporary=tmp_path / "tmp")
    support.wait_until(lambda: list(tmp_path.glob(".a.zarr*/*/[0-9]*")))
    workers = driver.children(recursive=True)
    os.killpg(driver.pid, number)  # as a terminal or a scheduler does
    _, complaints = driver.communicate()
    assert (driver.returncode, complaints) == (128 + number, "")
    assert all_gone(workers)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.vcf.gz", "tmp"]


def test_a_full_disk_keeps_the_old_store(tmp_path):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(TABLE))
    dpdask.convert(vcf, store := tmp_path / "a.zarr")
    before = dpdask.inspect(store)
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (2000, 2000))
    full = Fork("convert", vcf, store, "--force", prepare=limit).wait()
    assert (full.status, full.err.count("\n")) == (2, 1)
    assert f"{store}: cannot write: File too large" in full.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.vcf", "a.zarr"]
    assert dpdask.inspect(store) == before
