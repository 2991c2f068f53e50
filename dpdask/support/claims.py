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
_ASIDE = "old"

_held: set[str] = set()


@contextlib.contextmanager
def claimed(
    url: str, *, alone_in: str | None = None, keep: Callable[[], bool] = lambda: False
) -> Iterator[str]:
    """Make a private folder, whose name must end in a tag, and remove it afterwards.

    With `alone_in`, which says what it is for, no other run may have a like one beside it.
    """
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
        if alone_in:
            _refuse_rivals(url, alone_in)
        yield url
    finally:
        ended.set()
        signs.join()
        _held.discard(url)
        # A failure here must hide neither the run's result nor its error. A later run tries again.
        with contextlib.suppress(DpdaskError, OSError):
            if not keep():
                files.remove(url)


def _refuse_rivals(claim: str, doing: str) -> None:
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


def sweep(folder: str, keep: Callable[[str], bool] = lambda url: False) -> None:
    """Remove what this user's dead runs left in a folder, as far as that can be done."""
    with contextlib.suppress(DpdaskError, OSError):
        for name in files.names_in(folder):
            with contextlib.suppress(DpdaskError, OSError):  # another run may be sweeping too
                if _is_abandoned(url := f"{folder}/{name}") and not keep(url):
                    _clear(url)


def replace_folder(new: str, target: str) -> None:
    """Rename a local folder onto another, which a kill at any moment cannot lose."""
    aside = files.sibling(target, _ASIDE)
    try:
        if os.path.lexists(target):
            files.make_private_folder(aside)
            os.rename(target, f"{aside}/{os.path.basename(target)}")
        os.rename(new, target)
    finally:
        _clear(aside)


def _clear(leftover: str) -> None:
    """What was set aside comes back, if nothing took its place."""
    if leftover.rpartition("dpdask-")[0].endswith(f".{_ASIDE}-"):
        for name in files.names_in(leftover):
            if not os.path.lexists(place := f"{os.path.dirname(leftover)}/{name}"):
                os.rename(f"{leftover}/{name}", place)
    files.remove(leftover)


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
