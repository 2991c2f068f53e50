"""Tasks on a Dask cluster: a local one on loopback, or one that we join."""

import collections
import contextlib
import itertools
import logging
import multiprocessing.resource_tracker
import os
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, Security

from dpdask.compute.receipts import Parcel
from dpdask.compute.tasks import TASKS_PER_THREAD, Progress, Result, Runner
from dpdask.errors import DpdaskError, missing_extra
from dpdask.support import files
from dpdask.version import __version__

_CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    # Dask's own setting makes glibc map and fault in every chunk-sized buffer afresh.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
    # Tiles are sized to fit, so a limit near a worker's base size should spill, not hang or kill.
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.terminate": False,
    # Dask's own polling would take a share of the cores that the workers need.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextlib.contextmanager
def local_client(workers: int, *, memory_limit: int | None, folder: str) -> Iterator[Client]:
    """Whoever reaches a scheduler can run code on its workers, so this one binds to loopback."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set({**_LOCAL_SETTINGS, "temporary-directory": folder}))
        security = _local_security()
        with _children_deaf_to_interrupts(), _explaining_a_failed_start():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                security=security,
                protocol="tls" if security.require_encryption else "tcp",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=memory_limit or "auto",
                local_directory=folder,
                silence_logs=logging.CRITICAL + 1,
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _local_security() -> Security:
    """Dask's own settings, with keys for this run alone if they ask for TLS and lack some."""
    security = Security()
    roles = ("scheduler", "worker", "client")
    needed = [security.tls_ca_file, *(getattr(security, f"tls_{role}_cert") for role in roles)]
    if not security.require_encryption:
        return security
    if not all(needed):
        try:
            return Security.temporary()
        except ImportError:
            raise missing_extra("TLS without configured keys", "cryptography", "slurm") from None
    try:
        for role in roles:
            security.get_connection_args(role)
    except OSError as error:
        raise DpdaskError(f"cannot load the keys under distributed.comm.tls ({error})") from None
    return security


@contextlib.contextmanager
def _children_deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches the whole process group. Only the driver should act on it."""
    multiprocessing.resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _explaining_a_failed_start() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise DpdaskError(
            f"the worker processes did not start ({error.__cause__ or error}); "
            'a script must pass `workers` under `if __name__ == "__main__":`'
        ) from None


class _JoiningClient(Client):  # type: ignore[misc]
    def __del__(self) -> None:
        """Its job closes it. After a failed start, Dask's own finaliser hangs and then raises."""


def join(scheduler: str) -> Client:
    """`scheduler` is an address or a scheduler file. TLS comes from Dask's configuration."""
    is_file = ":" not in scheduler or os.path.exists(scheduler)
    deadline = time.monotonic() + _CONNECT_SECONDS
    while is_file and not (os.path.isfile(scheduler) and os.path.getsize(scheduler)):
        if time.monotonic() > deadline:
            raise DpdaskError(f"{scheduler}: no such scheduler file, and not like tcp://HOST:PORT")
        time.sleep(0.2)
    where = {"scheduler_file" if is_file else "address": scheduler}
    try:
        return _JoiningClient(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        reason = error.__cause__ or error
        raise DpdaskError(f"{scheduler}: cannot connect to the scheduler ({reason})") from None


class DaskRunner(Runner):
    """Keeps a bounded window of tasks in flight, and merges their results on the workers.

    `temporary` is the driver's own folder, which stands in for a work folder if there is none.
    """

    is_distributed = True

    def __init__(
        self, client: Client, patience: float, progress: Progress | None, temporary: str
    ) -> None:
        super().__init__(progress)
        self._client, self._patience = client, patience
        self._temporary = temporary
        self._visible: set[str] = set()
        self._marks: dict[str, int] = {}
        self._threads = self._wait_for_workers()

        def installed() -> str | None:  # nested, so it is sent whole to a worker without dpdask
            try:
                return __import__("dpdask").__version__
            except ImportError:
                return None

        for worker, version in self._on_every_worker(installed).items():
            if version != __version__:
                raise _mismatch(f"worker {worker}", version, __version__)

    def hold(self, function: Callable[..., Any], *arguments: Any) -> Future:
        task = partial(_run_checked, __version__, function, held_as=(key := _key("gather")))
        return self._client.submit(task, *arguments, key=key)

    def require_visible(self, url: str) -> None:
        if url in self._visible:
            return
        for worker, visible in self._on_every_worker(partial(_can_read, url)).items():
            if not visible and url.startswith(f"{self._temporary}/"):
                raise DpdaskError(
                    f"this input must be converted first, and worker {worker} cannot see this "
                    "host's temporary folder; give --work-dir, on storage that every worker shares"
                )
            if not visible:
                raise DpdaskError(
                    f"worker {worker} cannot see {url}; the input, the output and --work-dir "
                    "must be on storage that every worker shares"
                )
        self._visible.add(url)

    def _runs(
        self,
        function: Callable[..., Result],
        arguments: Iterator[tuple[Any, ...]],
        merge: Callable[[list[Result]], Result] | None,
    ) -> Iterator[tuple[int, Result]]:
        task = partial(_run_checked, __version__, function)
        pending: collections.deque[tuple[int, Future]] = collections.deque()
        try:
            while True:
                width = min(64, max(4, self._threads)) if merge else 1
                while len(pending) < 2 + TASKS_PER_THREAD * self._threads // width and (
                    batch := list(itertools.islice(arguments, width))
                ):
                    pending.append((len(batch), self._submit(task, batch, merge)))
                if not pending:
                    return
                result = self._result(pending[0][1]).opened(self._marks)
                yield pending.popleft()[0], result
        finally:
            for _, future in pending:
                future.release()

    def _submit(self, task: Callable[..., Any], batch: list[tuple[Any, ...]], merge: Any) -> Future:
        futures = [self._client.submit(task, *each, key=_key("task")) for each in batch]
        if len(futures) == 1:
            return futures[0]
        return self._client.submit(partial(_merge, merge), futures, key=_key("merge"))

    def _result(self, future: Future) -> Parcel:
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._threads = self._wait_for_workers()
            except KilledWorker:
                raise DpdaskError(
                    "one task outlived several workers; give workers more memory or a --lifetime "
                    "under their wall time, or lower --memory-limit"
                ) from None
            except CancelledError:
                raise DpdaskError("the connection to the scheduler was lost") from None

    def _wait_for_workers(self) -> int:
        deadline = time.monotonic() + self._patience
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise DpdaskError(
                    f"no worker joined {self._client.scheduler.address} in {self._patience:g} s; "
                    "start workers, or raise --worker-timeout"
                )
            time.sleep(0.1)
        return threads

    def _on_every_worker(self, function: Callable[[], Any]) -> dict[str, Any]:
        """A worker that has just died has no answer, and needs none."""
        answers = self._client.run(function, on_error="return")
        return {w: answer for w, answer in answers.items() if not isinstance(answer, OSError)}


def _key(kind: str) -> str:
    return f"dpdask-{kind}-{os.urandom(16).hex()}"


def _can_read(url: str) -> bool:
    try:
        return os.access(url, os.R_OK) if files.is_local(url) else files.exists(url)
    except (DpdaskError, OSError):
        return False


def _run_checked(version: str, function: Any, *arguments: Any, held_as: str = "") -> Parcel:
    if version != __version__:  # a worker that joined after the first check
        raise _mismatch("a worker", __version__, version)
    return Parcel.of(function, arguments, held_as)


def _merge(merge: Callable[[list[Any]], Any], parcels: list[Parcel]) -> Parcel:
    return Parcel.of(lambda *values: merge(list(values)), parcels)


def _mismatch(worker: str, found: str | None, expected: str) -> DpdaskError:
    runs = f"runs dpdask version {found}" if found else "has no dpdask installed"
    return DpdaskError(f"{worker} {runs}, but the driver runs version {expected}")
