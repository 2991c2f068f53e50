"""How a store comes into being: whole, or not at all."""

import contextlib
from collections.abc import Iterator

from dpdask.errors import DpdaskError
from dpdask.io.stores.layout import StoreBuilder
from dpdask.io.stores.location import is_zarr
from dpdask.support import files


def check_target(path: files.PathLike, force: bool) -> None:
    url = files.as_url(path)
    if not files.exists(url):
        files.check_writable(path)
    elif not force:
        raise DpdaskError(f"{path}: already exists; pass --force to replace it")
    elif not is_zarr(url) and not _is_empty_folder(url):
        raise DpdaskError(f"{path}: is not a zarr store, so --force will not replace it")


@contextlib.contextmanager
def building(path: files.PathLike, force: bool = False) -> Iterator[StoreBuilder]:
    """Build under a hidden name beside the target, and rename when all is written."""
    url = files.as_url(path)
    partial, old = files.sibling(url, "partial"), files.sibling(url, "old")
    try:
        files.make_private_folder(partial)
        builder = StoreBuilder(partial)
        yield builder
        builder.finish()
        check_target(path, force)
        if files.exists(url):
            files.move(url, old)
        files.move(partial, url)
    finally:
        if files.exists(old) and not files.exists(url):
            files.move(old, url)
        files.remove(partial)
        files.remove(old)


def _is_empty_folder(url: str) -> bool:
    system, path = files.locate(url)
    return system.isdir(path) and not system.ls(path)
