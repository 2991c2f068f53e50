"""Timing and memory of whole processes."""

import contextlib
import resource
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import psutil

DPDASK = Path(sys.executable).parent / "dpdask"


class Run(NamedTuple):
    seconds: float
    peak_mb: float  # of the largest process, be it the driver or a worker
    output: str


def run(*command: object) -> Run:
    peak = 0

    def watch() -> None:
        nonlocal peak
        while not ended.wait(0.1):
            with contextlib.suppress(psutil.Error, OSError, IndexError):
                for each in (process, *process.children(recursive=True)):
                    status = Path(f"/proc/{each.pid}/status").read_text()
                    peak = max(peak, int(status.split("VmHWM:")[1].split()[0]))

    ended, start = threading.Event(), time.perf_counter()
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    threading.Thread(target=watch, daemon=True).start()
    output, _ = process.communicate()
    ended.set()
    if process.returncode:
        sys.exit(f"{command[0]} failed with status {process.returncode}")
    return Run(time.perf_counter() - start, peak / 1024, output)


def median_of(rounds: int, timed: Callable[..., Run], *arguments: object) -> Run:
    """The median time and the highest memory of several runs, with the last one's output."""
    runs = [timed(*arguments) for _ in range(rounds)]
    seconds = statistics.median(each.seconds for each in runs)
    return Run(seconds, max(each.peak_mb for each in runs), runs[-1].output)


def children_cpu_seconds() -> float:
    """The CPU time of all the child processes that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
