"""How far a long job is: a bar on a terminal, and now and then a log line elsewhere."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from dpdask.cli import terminal
from dpdask.compute.job import as_command
from dpdask.support.compiling import on_compiling

SECONDS_BETWEEN_LINES = 30.0


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Show the progress of the jobs made in here, on standard error."""
    display = _bar() if sys.stderr.isatty() else contextlib.nullcontext(_logger())
    # The bar comes later: it replaces standard error, which may then deny being a terminal.
    with on_compiling(_note_on_compiling()), display as show, as_command(Clock(show).report):
        yield


def _note_on_compiling() -> Callable[[bool], None]:
    """On a terminal, say once why a first run waits."""
    is_due = sys.stderr.isatty()

    def note(has_cache: bool) -> None:
        nonlocal is_due
        if is_due:
            is_due = False
            terminal.say(
                "Compiling for this machine. This happens once for each kind of run."
                if has_cache
                else "Compiling. To keep the code, set NUMBA_CACHE_DIR to a folder you can write."
            )

    return note


class Clock:
    """Estimates the time left of one activity from its mean pace, which a new stage keeps."""

    def __init__(self, show: Callable[[str, float, str], None]) -> None:
        self._show = show
        self._activity, self._done = "", 0
        self._since: tuple[float, int] | None = None

    def report(self, activity: str, done: int, total: int) -> None:
        now, left = time.monotonic(), ""
        if activity != self._activity or done < self._done:
            self._since = None
        elif not self._since and done > self._done:
            self._since = now, done  # the first step may have had to compile, so it sets no pace
        elif self._since and self._since[1] < done < total:
            pace = (now - self._since[0]) / (done - self._since[1])
            left = f"about {_duration(pace * (total - done))} left"
        self._activity, self._done = activity, done
        self._show(activity, done / total if total else 1.0, left)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _logger() -> Callable[[str, float, str], None]:
    last = time.monotonic()

    def show(activity: str, share: float, left: str) -> None:
        nonlocal last
        if left and time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            terminal.log_line(f"{activity}: {share:.0%}, {left}")

    return show


@contextlib.contextmanager
def _bar() -> Iterator[Callable[[str, float, str], None]]:
    from rich import console, progress

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None, left="")

        def show(activity: str, share: float, left: str) -> None:
            # Never quite full, or rich would take the task for finished and stop its spinner.
            bar.update(task, description=activity, completed=min(share, 0.999), total=1, left=left)

        yield show
