"""An output that cannot be written costs the user that output alone."""

import os

import numpy as np
import pytest

from dpdask.errors import DpdaskError
from dpdask.support import files

FULL = "/dev/full"
pytestmark = pytest.mark.skipif(not os.path.exists(FULL), reason="no device that is always full")


@pytest.fixture
def data(tmp_path):
    np.save(path := tmp_path / "data.npy", np.random.default_rng(0).normal(size=(60, 3)))
    return path


@pytest.mark.parametrize(("fails", "works"), [("--output", "--table"), ("--table", "--output")])
def test_a_release_reaches_the_other_file_and_the_screen(cli, data, tmp_path, fails, works):
    command = "discover", data, "--threshold", 0.2, "--rho", 1, "--seed", 1
    whole = cli(*command, works, tmp_path / "expected")
    result = cli(*command, fails, FULL, works, tmp_path / "written")
    assert (whole.status, result.status, result.out) == (0, 2, whole.out)
    assert f"error: {FULL}: cannot write: No space left" in result.err
    assert (tmp_path / "written").read_bytes() == (tmp_path / "expected").read_bytes()


def test_every_failure_is_named(tmp_path):
    with pytest.raises(DpdaskError, match=f"{FULL}: cannot write.*; .*absent/file: cannot write"):
        files.replace_files((FULL, lambda: b"1"), (tmp_path / "absent" / "file", lambda: b"2"))


def test_an_inspection_is_still_printed(cli, data):
    result = cli("inspect", data, "--output", FULL)
    assert (result.status, result.out) == (2, cli("inspect", data).out)
