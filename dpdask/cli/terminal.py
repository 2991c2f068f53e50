"""Standard error: errors, warnings and logs."""

import contextlib
import logging
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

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
        log_line(record.getMessage())


def log_line(message: str) -> None:
    stamp = "" if sys.stderr.isatty() else time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime())
    print(stamp + printable(message), file=sys.stderr, flush=True)


_log_lines = _LogLines()


def start_log() -> None:
    _log.addHandler(_log_lines)
    _log.setLevel(logging.INFO)
