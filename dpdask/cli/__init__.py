"""The `dpdask` command: argument parsing and printing, nothing else."""

import gc
import os

_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin, and we need none
    "DASK_LOGGING__DISTRIBUTED": "critical",  # we name a cluster's failures in one line
    "PYTHONWARNINGS": "ignore:resource_tracker",  # it tidies up after killed workers, loudly
}


def main() -> None:
    gc.set_threshold(1_000_000)  # imports and lists of ids make many objects, and little garbage
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    # NumPy reads the settings as it loads, and each local worker imports this module again.
    from dpdask.cli.app import run

    run()
