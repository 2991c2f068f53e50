"""A zarr store in a zip file, such as a .vcz.zip."""

import contextlib
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError
from dpdask.io.reading.handles import Handle
from dpdask.support import files

_MARKS = (".zgroup", ".zarray", "zarr.json")
_MEMBER = re.compile(r"(\w+/)?\.?\w[\w.]*")  # and so no path that leaves the store


@dataclass(frozen=True)
class ZippedArray:
    """A zarr array that holds no open file."""

    handle: Handle
    path: str
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, key: Any) -> Any:
        root = self.handle.reader()
        return (root[self.path] if self.path else root)[key]


class ZippedStore:
    def __init__(self, path: str) -> None:
        url = files.as_url(path)
        if not files.is_local(url):
            raise DpdaskError(f"{path}: a zipped store is read from local files only")
        with _archive(path) as (_, prefix):
            self._handle = Handle(partial(_open, url, prefix))

    def root(self) -> Any:
        return self._handle.reader()

    def detached(self, path: str, array: Any) -> ZippedArray:
        return ZippedArray(self._handle, path, array.name, array.shape, array.chunks, array.dtype)


def is_zipped_store(path: str) -> bool:
    """A workbook is a zip file too."""
    try:
        with _archive(path) as (_, prefix):
            return prefix is not None
    except DpdaskError:
        if path.lower().endswith(".zip"):
            raise
        return False


def is_our_store(path: str) -> bool:
    with _archive(path) as (archive, prefix):
        name = f"{prefix}.zattrs"
        return name in archive.namelist() and b"dpdask_format_version" in archive.read(name)


def unzip(path: str, url: str) -> None:
    """Our own stores hold more than VCF Zarr does, and only our reader misses a lost chunk."""
    with _archive(path) as (archive, prefix):
        for name in archive.namelist():
            inner = name.removeprefix(prefix or "")
            if name.startswith(prefix or "") and _MEMBER.fullmatch(inner):
                files.make_private_folder(f"{url}/{inner}".rpartition("/")[0])
                files.write_private(f"{url}/{inner}", archive.read(name))


@contextlib.contextmanager
def _archive(path: str) -> Iterator[tuple[zipfile.ZipFile, str | None]]:
    """With the store's folder in it: bio2zarr zips the contents, and `zip -r` the folder too."""
    try:
        with files.open_binary(files.as_url(path)) as file, zipfile.ZipFile(file) as archive:
            splits = (name.rpartition("/") for name in archive.namelist())
            folders = (folder + slash for folder, slash, name in splits if name in _MARKS)
            yield archive, min(folders, key=len, default=None)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DpdaskError(f"{path}: the zip file is truncated or damaged ({error})") from None


def _open(url: str, folder: str | None) -> Any:
    import zarr

    return zarr.open(zarr.storage.ZipStore(url, mode="r"), path=folder, mode="r")
