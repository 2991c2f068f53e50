"""Tasks on threads, which start at once. The kernels and parsers release the GIL."""

import collections
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from typing import Any

from dpdask.compute.tasks import TASKS_PER_THREAD, Progress, Result, Runner


def usable_cores() -> int:
    if (cores := os.cpu_count() or 1) <= 4:
        return cores  # a few threads too many would cost less than loading Dask
    from dask.system import CPU_COUNT  # within the limits of a container or a Slurm job

    return CPU_COUNT


class ThreadRunner(Runner):
    """Keeps a bounded window of tasks in flight, and leaves none running behind it."""

    def __init__(self, pool: Executor, threads: int, progress: Progress | None) -> None:
        super().__init__(progress)
        self._pool, self._window = pool, TASKS_PER_THREAD * threads

    def hold(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._pool.submit(_call, function, arguments)

    def _runs(
        self,
        function: Callable[..., Result],
        arguments: Iterator[tuple[Any, ...]],
        merge: Callable[[list[Result]], Result] | None,
    ) -> Iterator[tuple[int, Result]]:
        pending: collections.deque[Future[Result]] = collections.deque()
        try:
            while True:
                for each in itertools.islice(arguments, self._window - len(pending)):
                    pending.append(self._pool.submit(_call, function, each))
                if not pending:
                    return
                yield 1, pending[0].result()
                pending.popleft()
        finally:
            wait([future for future in pending if not future.cancel()])


def _call(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    # The pool starts tasks in order, so a held value is never queued behind one that awaits it.
    return function(*(each.result() if isinstance(each, Future) else each for each in arguments))
