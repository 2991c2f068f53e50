"""Where the work runs. None of this changes a result."""

import contextlib
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from dpdask.errors import DpdaskError, check_count, check_number, check_type
from dpdask.support.declared import Help, Options, PathLike

_PATIENCE_SECONDS = 30.0


@dataclass(frozen=True, kw_only=True)
class ComputeOptions(Options):
    heading = "Computation (never changes a result)"

    client: Annotated[Any, Help("A `distributed.Client` to run on.", python_only=True)] = None
    workers: Annotated[
        int | None,
        Help("Local worker processes. Default: a thread for each core.", "N"),
    ] = None
    scheduler: Annotated[
        PathLike | None, Help("Join a Dask scheduler, by address or scheduler file.", "ADDRESS")
    ] = None
    worker_timeout: Annotated[
        float | None,
        Help(f"How long to wait with no worker. Default: {_PATIENCE_SECONDS:g}.", "SECONDS"),
    ] = None
    memory_limit: Annotated[
        int | str | None, Help("Memory for each worker, such as 2GB. Sizes the tiles.", "SIZE")
    ] = None
    work_dir: Annotated[
        PathLike | None, Help("For checkpoints and scratch stores. Workers must see it.", "DIR")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(each is not None for each in (self.client, self.scheduler, self.workers)) > 1:
            raise DpdaskError("give only one of --workers, --scheduler and a client")
        if self.workers is not None:
            check_count("workers", self.workers)
        for name in ("scheduler", "work_dir"):
            check_type(name, getattr(self, name), str | os.PathLike, "text")
        check_number("worker_timeout", self.patience, above=0)
        _ = self.memory_bytes

    @property
    def patience(self) -> float:
        return _PATIENCE_SECONDS if self.worker_timeout is None else self.worker_timeout

    @cached_property
    def memory_bytes(self) -> int | None:
        if self.memory_limit is None:
            return None
        from dask.utils import parse_bytes

        with contextlib.suppress(AttributeError, OverflowError, TypeError, ValueError):
            if (size := parse_bytes(self.memory_limit)) >= 10**6:
                return size
        raise DpdaskError(f"memory_limit must be a size like 2GB, not {self.memory_limit!r}")

    def over(self, others: "ComputeOptions") -> "ComputeOptions":
        """These options, with `others` where none is given. One way to a cluster ousts another."""
        ours, ways = self.only(ComputeOptions).changed(), {"client", "scheduler", "workers"}
        theirs = set(others.changed()) - (ways if ways.intersection(ours) else set())
        kept = {name: getattr(others, name) for name in theirs}
        return ComputeOptions(**kept | {name: getattr(self, name) for name in ours})
