"""The one place that sets numba's options."""

import hashlib
import os
import re
import socket
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from dpdask.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a callee once more for each integer type and each literal that it is given.
as_int = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) (dpdask[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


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


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return ""


@cache
def _stamp(module: str) -> str:
    """A hash of a module's source, and of all that it imports from this package.

    Compiled code holds copies of helpers and constants from other files, but numba notices a
    change in the function's own file only.
    """
    seen, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            for parent, members in _IMPORT.findall(_source(name)):
                waiting += [parent, *(f"{parent}.{each}" for each in re.findall(r"\w+", members))]
    return hashlib.sha256("".join(map(_source, sorted(seen))).encode()).hexdigest()[:16]


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's own sets up the whole compiler before it loads anything, which takes 0.4 seconds."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def compiled(function: Function) -> Function:
    """Compile on first use, without the GIL and without fastmath."""
    return _cached(function)


def compiled_in_place(function: Function) -> Function:
    """The same for a function that allocates nothing, so its slices need no reference counts."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if folder := _cache_folder():
        folder = os.path.join(folder, _stamp(function.__module__))
        users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher._cache = _QuickCache(function)
        except RuntimeError:
            pass  # nowhere to write after all, so compile in every process
        finally:
            numba.config.CACHE_DIR = users_setting
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper of a compiled loop. It cannot allocate, so its arrays need no reference counts."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))
