"""Whether there is a complete store at a URL, and where its files are."""

from dpdask.errors import DpdaskError
from dpdask.support import files
from dpdask.support.owners import owner_of

# At a URL, a new store is written to a subfolder. This file, written last, names that folder.
COMPLETE = ".dpdask-complete"
PARTIAL = ".partial-"  # how the subfolder's name starts


def is_zarr(url: str) -> bool:
    if not files.is_folder(url):
        return False
    return _has_metadata(complete_store(url))


def _has_metadata(url: str) -> bool:
    return any(files.exists(f"{url}/{name}") for name in (".zgroup", ".zarray", "zarr.json"))


def complete_store(url: str) -> str:
    """Where the store at this URL is to be read."""
    if staged := staged_store(url):
        return staged
    # A whole store is never listed, as a reader may have no right to that.
    if not _has_metadata(url) and is_vacant(url) and files.names_in(url):
        raise DpdaskError(f"{url}: the store is incomplete: it is being written, or that failed")
    return url


def staged_store(url: str) -> str | None:
    """The subfolder that holds the complete store, until it has been copied into place."""
    if not files.exists(marker := f"{url}/{COMPLETE}"):
        return None
    name = files.read_bytes(marker).decode(errors="replace")
    if "/" in name or not owner_of(name):
        raise DpdaskError(f"{marker}: is damaged; delete the store and convert the input again")
    return f"{url}/{name}"


def is_vacant(url: str) -> bool:
    """Whether a folder holds nothing, or only unfinished stores."""
    return files.is_folder(url) and all(name.startswith(PARTIAL) for name in files.names_in(url))
