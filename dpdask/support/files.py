"""Paths and fsspec URLs, and writes that appear whole or not at all."""

import contextlib
import functools
import os
import shutil
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import BinaryIO

from dpdask.errors import DpdaskError
from dpdask.support import remote
from dpdask.support.declared import PathLike
from dpdask.support.owners import new_tag

_LONGEST_NAME = 255


def as_url(path: PathLike) -> str:
    """An absolute path or a URL: it means the same to a worker in another directory."""
    text = os.fspath(path)
    if text.startswith(("file://", "local://")):
        text = text.split("://", 1)[1]
    if "://" in text:
        return text.rstrip("/")
    return os.path.abspath(os.path.expanduser(text))


def is_local(url: str) -> bool:
    return "://" not in url


def exists(url: str) -> bool:
    return os.path.exists(url) if is_local(url) else remote.kind(url) is not None


def is_folder(url: str) -> bool:
    return os.path.isdir(url) if is_local(url) else remote.kind(url) == "directory"


def names_in(url: str) -> list[str]:
    """What a folder holds. Nothing, if there is no such folder."""
    if is_local(url):
        return os.listdir(url) if os.path.isdir(url) else []
    return remote.names_in(url)


def size_of(url: str) -> int:
    return os.path.getsize(url) if is_local(url) else remote.size_of(url)


def open_binary(url: str) -> BinaryIO:
    return open(url, "rb") if is_local(url) else remote.open_binary(url)


def read_bytes(url: str, size: int = -1) -> bytes:
    if size < 0 and not is_local(url):
        return remote.read(url)  # in one request
    with open_binary(url) as file:
        return file.read(size)


def require_file(path: PathLike) -> str:
    url = as_url(path)
    if not exists(url):
        if not is_local(url):
            remote.explain_absence(url)
        raise DpdaskError(f"{path}: no such file")
    if is_folder(url) or _is_device(url):
        raise DpdaskError(f"{path}: not a regular file")
    return url


@contextlib.contextmanager
def create_private(url: str) -> Iterator[BinaryIO]:
    """Open a file that only its owner can read. Its folder must exist."""
    if is_local(url):
        with _naming_failures(url), open(url, "wb", opener=_open_private) as file:
            yield file
    else:
        with remote.create(url) as upload:
            yield upload


def write_private(url: str, data: bytes) -> None:
    with create_private(url) as file:
        file.write(data)


def make_private_folder(url: str) -> None:
    if is_local(url):
        with _naming_failures(url):
            os.makedirs(url, mode=0o700, exist_ok=True)
    else:
        remote.make_folder(url)


def remove(url: str) -> None:
    if not is_local(url):
        remote.remove(url)
    elif os.path.isdir(url) and not os.path.islink(url):
        # Once it has another name, a task that is still running cannot write into it again.
        os.rename(url, doomed := sibling(url, "removed"))
        shutil.rmtree(doomed)
    elif os.path.lexists(url):
        os.remove(url)


def sibling(url: str, purpose: str) -> str:
    """A hidden, unused name in the same folder, by which `claims.sweep` knows its owner."""
    folder, _, name = url.rpartition("/")
    return f"{folder}/.{name.lstrip('.')[:40]}.{purpose}-{new_tag()}"


def check_output(output: PathLike | None, needed: Iterable[object]) -> None:
    """An output must be writable, and must not be any of the paths among `needed`."""
    check_outputs([] if output is None else [output], needed)


def check_outputs(outputs: Iterable[PathLike], needed: Iterable[object]) -> None:
    """`check_output` for several."""
    spared = {_identity(each) for each in needed if isinstance(each, str | os.PathLike)}
    for output in outputs:
        check_writable(output)
        if _identity(output) in spared:
            raise DpdaskError(f"{output}: the output would overwrite an input or the ledger")


def check_distinct(outputs: Iterable[str]) -> None:
    """No two outputs may be one file, here or on a disk that they are copied to."""
    seen: dict[str, str] = {}
    for output in outputs:
        if (name := folded(output)) in seen:
            raise DpdaskError(f"{output}: two outputs must be two files, but {seen[name]} is one")
        seen[name] = output


def folded(path: PathLike) -> str:
    """Equal for two paths that are one file on a disk that ignores case and Unicode's forms."""
    return unicodedata.normalize("NFD", os.path.realpath(as_url(path)).casefold())


def is_stream(path: PathLike) -> bool:
    """Whether it is a device or a pipe, or stands for an open file, as /dev/stdout does."""
    return _is_device(url := as_url(path)) or url.startswith(("/dev/std", "/dev/fd/", "/proc/"))


def holds_other(path: PathLike, data: bytes) -> bool:
    """Whether writing these bytes would lose what a file holds."""
    url = as_url(path)
    return not is_stream(url) and exists(url) and not _holds(url, data)


def check_writable(path: PathLike) -> None:
    """Fail before the work, not after it, when an output file cannot be made."""
    url = as_url(path)
    folder = os.path.dirname(url)
    if not is_local(url):
        remote.require_bucket(url)
        exists(url)  # fails if the keys are refused
    elif os.path.isdir(url):
        raise DpdaskError(f"{path}: is a folder, so it cannot be written as a file")
    elif not os.path.isdir(folder):
        raise DpdaskError(f"{path}: the folder {folder} does not exist")
    elif not _is_device(url) and not os.access(folder, os.W_OK):
        raise DpdaskError(f"{path}: the folder {folder} is not writable")
    elif len(os.fsencode(os.path.basename(url))) > _LONGEST_NAME:
        raise DpdaskError(f"{path}: a file's name may have at most {_LONGEST_NAME} bytes")


def replace_file(path: PathLike, data: bytes, *, private: bool = False) -> None:
    """Write a file in one step. One that already holds these bytes is left untouched."""
    url = as_url(path)
    with _naming_failures(url):
        if _is_device(url):  # such as /dev/stdout, which must not be replaced
            with open(url, "wb") as device:
                device.write(data)
            return
        if exists(url) and _holds(url, data):
            return
        if not is_local(url):
            write_private(url, data)
            return
        url = os.path.realpath(url)
        partial = sibling(url, "partial")
        try:
            descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT, 0o600 if private else 0o666)
            with open(descriptor, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(descriptor)
            os.replace(partial, url)
        finally:
            remove(partial)


def replace_files(*wanted: tuple[PathLike | None, Callable[[], bytes]]) -> None:
    """Write each file that has a path. One that fails does not keep the others from being tried."""
    failures = []
    for path, content in wanted:
        try:
            if path:
                replace_file(path, content())
        except DpdaskError as error:
            failures.append(str(error))
    if failures:
        raise DpdaskError("; ".join(failures))


def replace_all(contents: Mapping[str, bytes]) -> None:
    """`replace_files`, for contents that are made already."""
    replace_files(*((path, functools.partial(bytes, data)) for path, data in contents.items()))


def _holds(url: str, data: bytes) -> bool:
    return size_of(url) == len(data) and read_bytes(url) == data


def _identity(path: PathLike) -> object:
    """Equal for two names of one file, also where the disk ignores case."""
    url = as_url(path)
    if is_local(url) and os.path.isfile(url):
        return (status := os.stat(url)).st_dev, status.st_ino or os.path.realpath(url)
    return os.path.realpath(url)


def _open_private(name: str, flags: int) -> int:
    return os.open(name, flags, 0o600)


def _is_device(url: str) -> bool:
    return is_local(url) and os.path.exists(url) and not os.path.isfile(url)


@contextlib.contextmanager
def _naming_failures(url: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise DpdaskError(f"{url}: cannot write: {error.strerror}") from None
