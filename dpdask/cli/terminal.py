"""Standard error: progress on a terminal, warnings, and logs."""

import contextlib
import logging
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from dpdask.compute.job import as_command
from dpdask.compute.tasks import Progress
from dpdask.errors import DpdaskWarning
from dpdask.support.display import printable

_log = logging.getLogger("dpdask")


def say(message: str) -> None:
    if _log_lines in _log.handlers:
        _log.warning("%s", message)
    else:
        print(printable(message), file=sys.stderr)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each of our warnings once, as one line, and none of the libraries'."""
    seen = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, DpdaskWarning) and str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DpdaskWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            _log.removeHandler(_log_lines)


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime(record.created))
        line = printable(record.getMessage())
        print(line if sys.stderr.isatty() else stamp + line, file=sys.stderr, flush=True)


_log_lines = _LogLines()


def start_log() -> None:
    _log.addHandler(_log_lines)
    _log.setLevel(logging.INFO)


@contextlib.contextmanager
def progress() -> Iterator[None]:
    """Show how far the jobs made in here are."""
    with _progress() as shown, as_command(shown):
        yield


@contextlib.contextmanager
def _progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = (progress.SpinnerColumn(), *progress.Progress.get_default_columns())
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def show(label: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task)
            bar.update(task, description=label, completed=done, total=total)

        yield show
