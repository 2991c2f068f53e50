"""One job's machines and folders. Each is started when first needed and gone when it ends."""

import contextlib
import fcntl
import itertools
import os
import tempfile
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cached_property

from dpdask.compute.options import ComputeOptions
from dpdask.compute.tasks import Progress, Runner
from dpdask.errors import DpdaskError
from dpdask.support import files

_WORTH_A_CLUSTER_SECONDS = 5.0
_DEFAULT_MEMORY = 1 << 30
_SCRATCH = "dpdask-scratch"


_command: ContextVar[tuple[bool, Progress | None]] = ContextVar("command", default=(False, None))


@contextlib.contextmanager
def as_command(progress: Progress | None) -> Iterator[None]:
    """Jobs made in here report their progress, and may start processes that nobody asked for."""
    token = _command.set((True, progress))
    try:
        yield
    finally:
        _command.reset(token)


class Job(contextlib.ExitStack):
    """A `tasks.Compute`. Small work stays in this process, unless a cluster was asked for.

    Outside the command, a cluster that nobody asked for uses threads, so that a script needs
    no `__main__` guard.
    """

    def __init__(self, options: ComputeOptions | None = None) -> None:
        super().__init__()
        self._options = (options or ComputeOptions()).only(ComputeOptions)
        self._processes, self._progress = _command.get()
        self._local = Runner(self._progress)
        self._seconds = 0.0
        self._numbers = itertools.count()

    @property
    def tile_bytes(self) -> int:
        """The rest of a worker's memory is for its libraries, its chunks and gathered blocks."""
        return (self._options.memory_bytes or _DEFAULT_MEMORY) // 8

    def local_runner(self) -> Runner:
        return self._local

    def runner(self, seconds: float) -> Runner:
        self._seconds += seconds
        asked = self._options.client or self._options.scheduler or self._options.workers
        if asked or self._seconds > _WORTH_A_CLUSTER_SECONDS:
            return self._cluster
        # Too short to repay starting processes, but the kernels release the GIL.
        return self._threads if seconds > _WORTH_A_CLUSTER_SECONDS / 2 else self._local

    def scratch(self, name: str) -> str:
        return f"{self._scratch}/{next(self._numbers)}-{name}"

    def checkpoint_folder(self, name: str) -> str | None:
        return self._work_dir and f"{self._work_dir}/dpdask-checkpoints{name and '-'}{name}"

    @cached_property
    def _temporary(self) -> str:
        # Registered first and so removed last, once no worker can write there.
        folder = tempfile.mkdtemp(prefix="dpdask-")
        self.callback(files.remove, folder)
        return folder

    @cached_property
    def _work_dir(self) -> str | None:
        if self._options.work_dir is None:
            return None
        url = files.as_url(self._options.work_dir)
        files.make_private_folder(url)
        if files.is_local(url):
            descriptor = os.open(url, os.O_RDONLY)
            self.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise DpdaskError(f"{url}: another job is using this work folder") from None
            except OSError:
                pass  # some network file systems cannot lock a folder
        files.remove(f"{url}/{_SCRATCH}")  # what a killed driver left
        return url

    @cached_property
    def _scratch(self) -> str:
        if not self._work_dir:
            return self._temporary
        url = f"{self._work_dir}/{_SCRATCH}"
        files.make_private_folder(url)
        self.callback(files.remove, url)
        return url

    @cached_property
    def _threads(self) -> Runner:
        return self._start(processes=False)

    @cached_property
    def _cluster(self) -> Runner:
        return self._start(processes=self._processes or self._options.workers is not None)

    def _start(self, processes: bool) -> Runner:
        from dask.system import CPU_COUNT

        from dpdask.compute import cluster

        options = self._options
        if options.client:
            client = options.client
        elif options.scheduler:
            client = self.enter_context(cluster.join(os.fspath(options.scheduler)))
        else:
            local = cluster.local_client(
                options.workers or CPU_COUNT,
                processes=processes,
                memory_limit=options.memory_bytes,
                folder=self._scratch if files.is_local(self._scratch) else self._temporary,
            )
            client = self.enter_context(local)
        return cluster.DaskRunner(client, options.patience, self._progress)
