"""Temporary folders that go when their run ends or, if it is killed, with the next run."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Iterator

from dpdask.errors import DpdaskError
from dpdask.support import files
from dpdask.support.owners import owner_of, this_process

# A run on another host can be known only by its signs of life.
SIGN_OF_LIFE = ".alive"
_SECONDS_BETWEEN_SIGNS = 15
_SILENT_SECONDS = 60  # then another run may take its place
_ABANDONED_SECONDS = 7 * 24 * 3600  # only then do its files go, as it may just be suspended

_held: set[str] = set()


@contextlib.contextmanager
def claimed(url: str, keep: Callable[[], bool] = lambda: False) -> Iterator[str]:
    """Make a private folder, whose name must end in a tag, and remove it afterwards."""
    ended = threading.Event()

    def show_life() -> None:
        while not ended.wait(_SECONDS_BETWEEN_SIGNS):
            with contextlib.suppress(DpdaskError, OSError):
                _sign(url)

    signs = threading.Thread(target=show_life, daemon=True)
    signs.start()
    try:
        _held.add(url)
        files.make_private_folder(url)
        _sign(url)
        yield url
    finally:
        ended.set()
        signs.join()
        _held.discard(url)
        # A failure here must hide neither the run's result nor its error. A later run tries again.
        with contextlib.suppress(DpdaskError, OSError):
            if not keep():
                files.remove(url)


def refuse_rivals(claim: str, doing: str) -> None:
    """Fail if another run has a claim in the same folder."""
    folder, _, own = claim.rpartition("/")
    for name in files.names_in(folder):
        url, owner = f"{folder}/{name}", owner_of(name)
        if owner is None or name.partition("dpdask-")[0] != own.partition("dpdask-")[0]:
            continue
        if not owner.is_here():
            if _silence(url) < _SILENT_SECONDS:
                raise DpdaskError(
                    f"{folder}: another job is {doing}, from another host or account; "
                    "if it was killed, try again in a minute"
                )
        elif name != own and (url in _held if owner == this_process() else owner.is_running()):
            raise DpdaskError(f"{folder}: another job is {doing} (process {owner.pid})")


def sweep(folder: str, remove: Callable[[str], None] = files.remove) -> None:
    """Remove what this user's dead runs left in a folder, as far as that can be done."""
    with contextlib.suppress(DpdaskError, OSError):
        for name in files.names_in(folder):
            with contextlib.suppress(DpdaskError, OSError):  # another run may be sweeping too
                if _is_abandoned(url := f"{folder}/{name}"):
                    remove(url)


def _is_abandoned(url: str) -> bool:
    owner = owner_of(url)
    if owner is None or (files.is_local(url) and os.lstat(url).st_uid != os.getuid()):
        return False
    return not owner.is_running() if owner.is_here() else _silence(url) > _ABANDONED_SECONDS


def _sign(url: str) -> None:
    if files.is_local(url):
        os.utime(url)
    else:
        files.write_private(f"{url}/{SIGN_OF_LIFE}", str(time.time()).encode())


def _silence(url: str) -> float:
    try:
        if files.is_local(url):
            return time.time() - os.lstat(url).st_mtime
        return time.time() - float(files.read_bytes(f"{url}/{SIGN_OF_LIFE}") or "inf")
    except FileNotFoundError:
        return math.inf
