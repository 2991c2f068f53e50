"""A run that must compile: say why it waits, and let a second core help."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator

from dpdask.cli import terminal
from dpdask.compute.threads import usable_cores
from dpdask.support.code_cache import on_compiling

_SCANS_OF_PAIRS = ("discover", "test", "locate", "inspect")
_REHEARSED = ("dpdask.kernels.pairs.carriers", "dpdask.kernels.pairs.panels")
_PATIENCE_SECONDS = 30


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """On a terminal, say once that code is being compiled."""
    is_due = sys.stderr.isatty()

    def explain(module: str, has_cache: bool) -> None:
        nonlocal is_due
        if is_due:
            is_due = False
            terminal.say(
                "Compiling for this machine. This happens once for each kind of run."
                if has_cache
                else "Compiling. To keep the code, set NUMBA_CACHE_DIR to a folder you can write."
            )

    with on_compiling(explain):
        yield


@contextlib.contextmanager
def compiling_ahead(command: str) -> Iterator[None]:
    """While this process compiles the VCF reader, another puts the scan's kernels in the cache.

    If a kernel is needed sooner, waiting is quicker than starting on it afresh. Should the other
    process fail or stall, the kernels are compiled here as usual.
    """
    is_due = command in _SCANS_OF_PAIRS
    awaited: list[subprocess.Popen[bytes]] = []

    def start_or_await(module: str, has_cache: bool) -> None:
        nonlocal is_due
        if awaited and module in _REHEARSED:
            with contextlib.suppress(subprocess.TimeoutExpired):
                awaited.pop().wait(_PATIENCE_SECONDS)
        if is_due and has_cache and module.startswith("dpdask.io.vcf.") and usable_cores() > 1:
            is_due = False
            rehearsal = [sys.executable, "-P", "-m", "dpdask.kernels.pairs.rehearsal"]
            nothing = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                process = subprocess.Popen(rehearsal, stdin=nothing, stdout=nothing, stderr=nothing)
                stack.enter_context(process)
                stack.callback(process.kill)
                awaited.append(process)

    with contextlib.ExitStack() as stack, on_compiling(start_or_await):
        yield
