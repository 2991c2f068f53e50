"""Whether there is a store at a URL."""

from dpdask.support import files


def is_zarr(url: str) -> bool:
    names = (".zgroup", ".zarray", "zarr.json")
    return files.is_folder(url) and any(files.exists(f"{url}/{name}") for name in names)


def complete_store(url: str) -> str:
    """Where the store at this URL is to be read. A folder appears by a rename, and so whole."""
    return url
