import subprocess
import sys

from tests import support

OUT_OF_BOUNDS = """
import numpy as np
from dpdask.io.vcf.lines import site_columns
site_columns(np.frombuffer(b"22", np.uint8), np.array([[0, 9]]))
"""


def checked(*arguments):
    environment = {**support.ENVIRONMENT, "NUMBA_BOUNDSCHECK": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, cwd=support.ROOT, capture_output=True, text=True
    )


def test_mutated_input_stays_in_bounds_and_agrees_with_an_obvious_parser():
    result = checked("-m", "tests.io.vcf.fuzz_parser", "6000", "0")
    assert result.returncode == 0, result.stderr


def test_the_bounds_checks_are_really_on():
    assert "IndexError" in checked("-c", OUT_OF_BOUNDS).stderr
