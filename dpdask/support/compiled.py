"""The one place that sets numba's options."""

import os
import socket
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from dpdask.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_folder() -> str | None:
    """A cache for this host and user alone: one shared over a network crashes workers."""
    if numba.config.BOUNDSCHECK:
        return None  # numba's cache does not tell checked code from unchecked code
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        base = Path(os.environ.get("NUMBA_CACHE_DIR") or home)
        folder = base / "dpdask" / f"{socket.gethostname()}-{os.getuid()}-{__version__}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


def compiled(function: Function) -> Function:
    """Compile on first use, without the GIL and without fastmath."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if folder := _cache_folder():
        users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            pass  # nowhere to write after all, so compile in every process
        finally:
            numba.config.CACHE_DIR = users_setting
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper of a compiled loop. It cannot allocate, so its arrays need no reference counts."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, error_model="numpy")(function))
