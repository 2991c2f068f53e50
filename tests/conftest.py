import contextlib
import gc
import io
import math
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)  # as the command does

MEMORY = "/dev/shm"


def pytest_configure(config):
    """Temporary files stay in memory if there is room. Set TMPDIR to keep them for a look."""
    if "TMPDIR" in os.environ or not os.access(MEMORY, os.W_OK):
        return
    if shutil.disk_usage(MEMORY).free > 4 << 30 and not os.statvfs(MEMORY).f_flag & os.ST_NOEXEC:
        tempfile.tempdir = os.environ["TMPDIR"] = tempfile.mkdtemp(prefix="tests-", dir=MEMORY)
        config.add_cleanup(partial(shutil.rmtree, tempfile.tempdir, ignore_errors=True))


def pytest_collection_finish():
    """The imports leave many objects, which every full collection would search."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time, and paths the folder. All workers must collect the same ids."""
    return argname if isinstance(val, bytes | Path) else None


@pytest.fixture(scope="session")
def real_data():
    """Public files that are not ours to ship; docs/design/validation.md lists them."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("DPDASK_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no folder of real data; set DPDASK_TEST_DATA")
    return folder


@pytest.fixture
def cli(monkeypatch):
    """Run the command in this process."""
    from dpdask.cli.app import execute  # not above, or xdist's main process would load it too

    monkeypatch.setattr("dpdask.cli.progress.SECONDS_BETWEEN_LINES", math.inf)  # however slow

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = execute([str(argument) for argument in arguments])
        return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())

    return run
