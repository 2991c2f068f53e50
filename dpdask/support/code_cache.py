"""Compiled code on disk, so that only a host's first run compiles it."""

import contextlib
import hashlib
import os
import pickle
import socket
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from dpdask.support.compiling import announce_compiling
from dpdask.support.fingerprint import fingerprint
from dpdask.version import __version__

_CHECKSUM_BYTES = 32


class CodeCache(NullCache):  # type: ignore[misc]
    """One function's code, in a file for each signature. A file that fails is passed over.

    numba's own cache numbers its files in a shared index. Two processes that compile different
    signatures at once can take the same number, and one signature then runs the other's code.
    It also sets up the whole compiler before it loads anything, which takes 0.4 seconds.
    """

    def __init__(self, function: Callable[..., Any], *settings: Any) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._made_from = function, *settings

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context)
        if not (stored := path and _read(path)):
            announce_compiling(path is not None)
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.target_context)
        if path and not result.library.has_dynamic_globals:  # addresses hold in one process only
            _write(path, serialize.dumps(result._reduce()))

    def _path(self, signature: Any, context: Any) -> Path | None:
        """Named by all that the code depends on."""
        if not (folder := _folder()):
            return None
        try:
            made_from = fingerprint(*self._made_from)
        except OSError:  # installed without its source
            return None
        tools = sys.version, numba.__version__, np.__version__, numba.config.OPT
        target = context.codegen().magic_tuple()
        key = made_from, tools, target, list(map(_spelled, signature))
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
        return folder / f"{self._name}-{digest}"


def _spelled(kind: Any) -> Any:
    """An argument's type. numba's name for a named tuple leaves out its module and fields."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", None), getattr(kind, "fields", ())
    return named, list(map(_spelled, kind))


def _read(path: Path) -> bytes | None:
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    checksum, content = whole[:_CHECKSUM_BYTES], whole[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(f".partial-{os.urandom(8).hex()}")
    with contextlib.suppress(OSError):  # a full disk, say
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@cache
def _folder() -> Path | None:
    """For this host and user alone: a cache shared over a network crashes workers."""
    if numba.config.BOUNDSCHECK:
        return None  # checked code is for testing, and must not be taken for the other kind
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        base = Path(os.environ.get("NUMBA_CACHE_DIR") or home).absolute()
        folder = base / "dpdask" / f"{socket.gethostname()}-{os.getuid()}-{__version__}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None
