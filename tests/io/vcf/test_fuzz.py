import subprocess
import sys

import pytest

from tests import support


@pytest.mark.parametrize(
    ("cases", "seed"), [(12_000, 0), pytest.param(150_000, 1, marks=pytest.mark.long)]
)
def test_mutated_input_stays_in_bounds_and_agrees_with_an_obvious_parser(cases, seed):
    """Checked code is never cached, so it is not optimised either."""
    environment = {**support.ENVIRONMENT, "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
    command = [sys.executable, "-m", "tests.io.vcf.fuzz_parser", str(cases), str(seed)]
    done = subprocess.run(
        command, env=environment, cwd=support.ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
