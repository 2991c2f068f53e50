"""Paths and fsspec URLs, and writes that appear whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import fsspec
from fsspec.implementations.local import LocalFileSystem

from dpdask.errors import DpdaskError
from dpdask.support.declared import PathLike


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


def locate(url: str) -> tuple[Any, str]:
    """The file system of a URL, and the path in it."""
    if is_local(url):
        return LocalFileSystem(), url
    try:
        return fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise DpdaskError(f"{url}: {error}") from None


def exists(url: str) -> bool:
    system, path = locate(url)
    return system.exists(path)


def is_folder(url: str) -> bool:
    system, path = locate(url)
    return system.isdir(path)


def size_of(url: str) -> int:
    system, path = locate(url)
    return system.size(path)


def open_binary(url: str) -> BinaryIO:
    system, path = locate(url)
    return open(path, "rb") if is_local(url) else system.open(path, "rb")


def read_bytes(url: str, size: int = -1) -> bytes:
    with open_binary(url) as file:
        return file.read(size)


def require_file(path: PathLike) -> str:
    url = as_url(path)
    system, inner = locate(url)
    if not system.exists(inner):
        raise DpdaskError(f"{path}: no such file")
    if not system.isfile(inner):
        raise DpdaskError(f"{path}: not a regular file")
    return url


@contextlib.contextmanager
def create_private(url: str) -> Iterator[BinaryIO]:
    """Open a file that only its owner can read. Its folder must exist."""
    system, path = locate(url)
    with _naming_failures(url):
        if is_local(url):
            with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                yield file
        else:
            with system.open(path, "wb") as file:
                yield file


def write_private(url: str, data: bytes) -> None:
    with create_private(url) as file:
        file.write(data)


def make_private_folder(url: str) -> None:
    system, path = locate(url)
    with _naming_failures(url):
        if is_local(url):
            os.makedirs(path, mode=0o700, exist_ok=True)
        else:
            system.makedirs(path, exist_ok=True)


def move(source: str, target: str) -> None:
    if is_local(source):
        os.replace(source, target)
    else:
        system, path = locate(source)
        system.mv(path, locate(target)[1], recursive=True)


def remove(url: str) -> None:
    if is_local(url) and os.path.isdir(url):
        # Once it has another name, a task that is still running cannot write into it again.
        doomed = sibling(url, "removed")
        os.rename(url, doomed)
        url = doomed
    system, path = locate(url)
    if system.exists(path):
        system.rm(path, recursive=True)


def sibling(url: str, purpose: str) -> str:
    """A hidden, unused name in the same folder."""
    folder, _, name = url.rpartition("/")
    return f"{folder}/.{name.lstrip('.')[:100]}.{purpose}-{secrets.token_hex(4)}"


def check_output(output: PathLike | None, needed: Iterable[object]) -> None:
    """An output must be writable, and must not be any of the paths among `needed`."""
    if output is not None:
        check_writable(output)
        paths = (as_url(each) for each in needed if isinstance(each, str | os.PathLike))
        if os.path.realpath(as_url(output)) in map(os.path.realpath, paths):
            raise DpdaskError(f"{output}: the output would overwrite an input or the ledger")


def check_writable(path: PathLike) -> None:
    """Fail before the work, not after it, when a local output file cannot be made."""
    url = as_url(path)
    folder = os.path.dirname(url)
    if not is_local(url):
        locate(url)
    elif os.path.isdir(url):
        raise DpdaskError(f"{path}: is a folder, so it cannot be written as a file")
    elif not os.path.isdir(folder):
        raise DpdaskError(f"{path}: the folder {folder} does not exist")
    elif not _is_device(url) and not os.access(folder, os.W_OK):
        raise DpdaskError(f"{path}: the folder {folder} is not writable")


def replace_file(path: PathLike, data: bytes, *, private: bool = False) -> None:
    """Write a file in one step. One that already holds these bytes is left untouched."""
    url = as_url(path)
    with _naming_failures(url):
        if _is_device(url):  # such as /dev/stdout, which must not be replaced
            with open(url, "wb") as device:
                device.write(data)
            return
        if exists(url) and size_of(url) == len(data) and read_bytes(url) == data:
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
