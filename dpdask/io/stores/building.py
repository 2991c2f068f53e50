"""How a store comes into being: whole, or not at all."""

import contextlib
import os
from collections.abc import Iterator

from dpdask.errors import DpdaskError, warn
from dpdask.io.stores.layout import StoreBuilder
from dpdask.io.stores.location import COMPLETE, PARTIAL, is_vacant, is_zarr, staged_store
from dpdask.support import claims, files, remote
from dpdask.support.owners import new_tag

_ROOT_METADATA = {".zgroup", ".zattrs", ".zmetadata", ".zarray", "zarr.json"}


def check_target(path: files.PathLike, force: bool) -> None:
    """It first clears away what killed runs left there."""
    url = files.as_url(path)
    if files.is_local(url):
        claims.sweep(os.path.dirname(url))
    else:
        claims.sweep(url, keep=lambda left: left == staged_store(url))
    if not files.exists(url):
        files.check_writable(path)
    elif is_vacant(url) and (force or not files.is_local(url)):
        return
    elif not force:
        raise DpdaskError(f"{path}: already exists; pass --force to replace it")
    elif not is_zarr(url):
        raise DpdaskError(f"{path}: is not a zarr store, so --force will not replace it")


@contextlib.contextmanager
def building(path: files.PathLike, force: bool = False) -> Iterator[StoreBuilder]:
    """Build under a hidden name, and put the store in its place when all is written."""
    url = files.as_url(path)
    if local := files.is_local(url):
        claim = claims.claimed(files.sibling(url, "partial"))
    else:
        staged = f"{url}/{PARTIAL}{new_tag()}"
        claim = claims.claimed(
            staged, alone_in="writing this store", keep=lambda: staged_store(url) == staged
        )
    with claim as partial:
        builder = StoreBuilder(partial)
        with _named_as(path, partial):
            yield builder
            builder.finish()
        check_target(path, force)
        (claims.replace_folder if local else _mark_and_copy)(partial, url)


@contextlib.contextmanager
def _named_as(path: files.PathLike, partial: str) -> Iterator[None]:
    """A failed write names the store, since its hidden folder is gone when the user looks."""
    try:
        yield
    except DpdaskError as error:
        file, failed, cause = str(error).partition(": cannot write: ")
        if failed and file.startswith(partial):
            raise DpdaskError(f"{path}{failed}{cause}") from None
        raise


def _mark_and_copy(partial: str, url: str) -> None:
    """With no rename, one small write switches our readers from the old store to the new.

    Other tools know nothing of that mark, so the files are then copied to where they look.
    """
    earlier = staged_store(url)
    files.write_private(f"{url}/{COMPLETE}", partial.rpartition("/")[2].encode())
    try:
        if earlier:
            files.remove(earlier)
        old = {name for name in remote.files_under(url) if not name.startswith(PARTIAL)}
        new = set(remote.files_under(partial)) - {claims.SIGN_OF_LIFE}
        # Without these few files, nobody takes the rest for a store.
        remote.remove_files(url, old & _ROOT_METADATA)
        remote.remove_files(url, old - _ROOT_METADATA - {COMPLETE})
        remote.copy_files(partial, url, new - _ROOT_METADATA)
        remote.copy_files(partial, url, new & _ROOT_METADATA)
        files.remove(f"{url}/{COMPLETE}")
    except DpdaskError as error:
        warn(f"{url}: is complete, but only dpdask can read it until it is written again ({error})")
