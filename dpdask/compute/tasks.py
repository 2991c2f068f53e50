"""How work is handed out. `Runner` does it in turn; `threads` and `cluster` do it in parallel."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # what is being done, how much is, and of how much

TASKS_PER_THREAD = 4  # in flight, so that no thread idles behind one slow task


class Portion(NamedTuple):
    """Where some tasks start and stop within a longer activity, in any unit of work."""

    start: int
    stop: int
    whole: int


class Runner:
    """Runs each task when its result is wanted. A task is a function and a tuple of arguments."""

    is_distributed = False  # whether tasks leave this process

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress

    def map(
        self,
        function: Callable[..., Result],
        arguments: Iterable[tuple[Any, ...]],
        *,
        activity: str,
        total: int,
    ) -> Iterator[Result]:
        """One result a task, in order."""
        for _, result in self.reduce(function, arguments, None, activity=activity, total=total):
            yield result

    def reduce(
        self,
        function: Callable[..., Result],
        arguments: Iterable[tuple[Any, ...]],
        merge: Callable[[list[Result]], Result] | None,
        *,
        activity: str,
        total: int,
        skip: int = 0,
        portion: Portion | None = None,
    ) -> Iterator[tuple[int, Result]]:
        """Merged results of runs of consecutive tasks, each with the count of tasks done so far."""
        done, portion = skip, portion or Portion(0, total, total)
        self._report(activity, done, total, portion)
        for count, result in self._runs(function, itertools.islice(arguments, skip, None), merge):
            done += count
            self._report(activity, done, total, portion)
            yield done, result

    def hold(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A result kept where the tasks run, which later tasks can take as an argument."""
        return function(*arguments)

    def require_visible(self, url: str) -> None:
        """Fail early if tasks cannot read this file or folder."""

    def _runs(
        self,
        function: Callable[..., Result],
        arguments: Iterator[tuple[Any, ...]],
        merge: Callable[[list[Result]], Result] | None,
    ) -> Iterator[tuple[int, Result]]:
        return ((1, function(*each)) for each in arguments)

    def _report(self, activity: str, done: int, total: int, portion: Portion) -> None:
        if self._progress:
            start, stop, whole = portion
            self._progress(activity, start + (stop - start) * done // max(1, total), whole)


class Compute(Protocol):
    """The machines and the scratch space of one job."""

    def runner(self, seconds: float) -> Runner:
        """A runner fit for about this much work on one core."""

    def local_runner(self) -> Runner:
        """A runner for data that only this process holds."""

    def scratch(self, name: str) -> str:
        """An unused URL in a private folder, which is removed when the job ends."""
