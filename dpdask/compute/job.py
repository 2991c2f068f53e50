"""One job's machines and folders. Each is started when first needed and gone when it ends."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cached_property
from typing import Self

from dpdask.compute.options import ComputeOptions
from dpdask.compute.tasks import Progress, Runner
from dpdask.compute.threads import ThreadRunner, usable_cores
from dpdask.support import claims, files, remote
from dpdask.support.owners import new_tag

# Seconds of work on one core. Worker processes take a few to start.
_WORTH_A_CLUSTER_SECONDS = 0.2  # of threads, at least
_WORTH_PROCESSES_SECONDS = 10.0
_LONG_SECONDS = 120.0
_MOST_THREADS = 8  # more would queue for the GIL between compiled loops
_DEFAULT_MEMORY = 1 << 30

Placement = Callable[[ComputeOptions], ComputeOptions]

_placement: ContextVar[Placement] = ContextVar("placement", default=lambda options: options)
_command: ContextVar[tuple[bool, Progress | None]] = ContextVar("command", default=(False, None))


@contextlib.contextmanager
def placed_by(place: Placement) -> Iterator[None]:
    """Jobs made in here run by the options that `place` makes of their own."""
    token = _placement.set(place)
    try:
        yield
    finally:
        _placement.reset(token)


@contextlib.contextmanager
def as_command(progress: Progress | None) -> Iterator[None]:
    """Jobs made in here report their progress, and may start processes that nobody asked for."""
    token = _command.set((True, progress))
    try:
        yield
    finally:
        _command.reset(token)


class Job(contextlib.ExitStack):
    """A `tasks.Compute`. Work stays in this process, unless a cluster was asked for.

    The exception is a long job that the GIL would hold back, for which the command starts worker
    processes. A script never does so unasked, and so needs no `__main__` guard.
    """

    def __init__(self, options: ComputeOptions | None = None, *, holds_gil: bool = False) -> None:
        super().__init__()
        self._options = _placement.get()((options or ComputeOptions()).only(ComputeOptions))
        self._holds_gil = holds_gil
        self._is_command, self._progress = _command.get()
        self._serial = Runner(self._progress)
        self._seconds = 0.0
        self._numbers = itertools.count()
        # The machines stop first, so that no task writes into a folder as it is removed.
        self._folders = self.enter_context(contextlib.ExitStack())
        self._machines = self.enter_context(contextlib.ExitStack())

    def __enter__(self) -> Self:
        with contextlib.suppress(FileNotFoundError):  # a host with no temporary folder
            claims.sweep(tempfile.gettempdir())
        return self

    @property
    def tile_bytes(self) -> int:
        """The rest of a worker's memory is for its libraries, its chunks and gathered blocks."""
        return (self._options.memory_bytes or _DEFAULT_MEMORY) // 8

    def local_runner(self) -> Runner:
        return self._threads if self._seconds > _WORTH_A_CLUSTER_SECONDS else self._serial

    def runner(self, seconds: float) -> Runner:
        self._seconds += seconds
        asked = self._options.client or self._options.scheduler or self._options.workers
        return self._cluster if asked or self._repays_processes() else self.local_runner()

    def scratch(self, name: str) -> str:
        return f"{self._scratch}/{next(self._numbers)}-{name}"

    def checkpoint_folder(self, name: str) -> str | None:
        if self._options.work_dir is None:
            return None
        work_dir = self._scratch.rpartition("/")[0]  # which the scratch folder keeps for this job
        return f"{work_dir}/dpdask-checkpoints{name and '-'}{name}"

    def _repays_processes(self) -> bool:
        if self._holds_gil:
            return self._is_command and self._seconds > _WORTH_PROCESSES_SECONDS
        return self._is_command and self._seconds > _LONG_SECONDS and usable_cores() > _MOST_THREADS

    @cached_property
    def _temporary_path(self) -> str:
        return f"{tempfile.gettempdir()}/{new_tag()}"

    @cached_property
    def _temporary(self) -> str:
        return self._folders.enter_context(claims.claimed(self._temporary_path))

    @cached_property
    def _scratch(self) -> str:
        if self._options.work_dir is None:
            return self._temporary
        work_dir = files.as_url(self._options.work_dir)
        if not files.is_local(work_dir):
            remote.require_bucket(work_dir)
        files.make_private_folder(work_dir)
        claims.sweep(work_dir)
        url = f"{work_dir}/scratch-{new_tag()}"
        return self._folders.enter_context(claims.claimed(url, alone_in="using this work folder"))

    @cached_property
    def _threads(self) -> Runner:
        cores = usable_cores()
        pool = ThreadPoolExecutor(cores, "dpdask")
        self._machines.callback(pool.shutdown, cancel_futures=True)
        return ThreadRunner(pool, cores, self._progress)

    @cached_property
    def _cluster(self) -> Runner:
        from dpdask.compute import cluster

        options = self._options
        if options.client:
            client = options.client
        elif options.scheduler:
            client = self._machines.enter_context(cluster.join(os.fspath(options.scheduler)))
        else:
            local = cluster.local_client(
                options.workers or usable_cores(),
                memory_limit=options.memory_bytes,
                folder=self._scratch if files.is_local(self._scratch) else self._temporary,
            )
            client = self._machines.enter_context(local)
        return cluster.DaskRunner(client, options.patience, self._progress, self._temporary_path)
