"""Files behind fsspec URLs. Object stores among them have no folders and no rename."""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from dpdask.errors import DpdaskError, missing_extra

_WITH_BUCKETS = ("s3://", "s3a://", "gs://", "gcs://", "az://", "abfs://", "abfss://")
_READ_AHEAD = 1 << 20  # s3fs would fetch 50 MB for every glance at a file
_REQUESTS_AT_ONCE = 8  # within the ten connections that s3fs keeps


def locate(url: str) -> tuple[Any, str]:
    """The file system of a URL, and the path in it."""
    import fsspec  # slow to load, and local files do without

    # Workers and other runs write here too, so a remembered listing would be stale.
    options = {"use_listings_cache": False} if url.startswith(_WITH_BUCKETS) else {}
    try:
        return fsspec.core.url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        if isinstance(error, ImportError) and url.startswith("s3"):
            raise missing_extra(url, "s3fs", "s3") from None
        raise DpdaskError(f"{url}: {error}") from None


@contextlib.contextmanager
def _reaching(url: str, verb: str) -> Iterator[tuple[Any, str]]:
    """Each driver raises classes of its own. Only a file absent on reading stays as it was."""
    try:
        yield locate(url)
    except (DpdaskError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, FileNotFoundError) and verb == "read":
            raise FileNotFoundError(2, "No such file or directory", url) from None
        raise DpdaskError(f"{url}: cannot {verb}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    said = " ".join(str(error).split()) or type(error).__name__
    kinds = " ".join(each.__name__ for each in type(error).__mro__)
    if isinstance(error, PermissionError):
        return f"access is denied ({said}); check your keys and their permissions"
    if any(word in kinds for word in ("Connection", "Timeout", "Payload", "HTTPClient")):
        return f"the connection failed ({said})"
    return said


def kind(url: str) -> str | None:
    """Whether there is a "file" or a "directory". None if there is neither."""
    with contextlib.suppress(FileNotFoundError), _reaching(url, "read") as (system, path):
        if url.startswith(_WITH_BUCKETS):  # where `exists` would take a failure for absence
            return system.info(path)["type"]
        if system.exists(path):
            return "directory" if system.isdir(path) else "file"
    return None


def require_bucket(url: str) -> None:
    if not url.startswith(_WITH_BUCKETS):
        locate(url)
        return
    with _reaching(url, "reach") as (system, path):
        bucket = path.partition("/")[0]
        try:
            if not system.exists(bucket):  # which it also says of any failure
                system.ls(bucket)
        except FileNotFoundError:
            raise DpdaskError(f"{url}: the bucket {bucket!r} does not exist") from None
        except PermissionError:
            pass  # keys may be good for one prefix alone


def make_folder(url: str) -> None:
    if not url.startswith(_WITH_BUCKETS):  # where `makedirs` would create a mistyped bucket
        with _reaching(url, "write") as (system, path):
            system.makedirs(path, exist_ok=True)


def size_of(url: str) -> int:
    with _reaching(url, "read") as (system, path):
        return system.size(path)


def names_in(url: str) -> list[str]:
    with contextlib.suppress(FileNotFoundError), _reaching(url, "read") as (system, path):
        inside = (each.rstrip("/") for each in system.ls(path, detail=False))
        return [each.rpartition("/")[2] for each in inside if each != path]
    return []


def files_under(url: str) -> list[str]:
    """Relative paths, at any depth."""
    with _reaching(url, "read") as (system, path):
        found = system.find(path)
    return [each[len(path) + 1 :] for each in found if each.startswith(f"{path}/")]


def read(url: str) -> bytes:
    with _reaching(url, "read") as (system, path):
        return system.cat_file(path)


def open_binary(url: str) -> BinaryIO:
    with _reaching(url, "read") as (system, path):
        file = system.open(path, "rb", block_size=_READ_AHEAD)
    return io.BufferedReader(_NamingReader(url, file))


@contextlib.contextmanager
def create(url: str) -> Iterator[BinaryIO]:
    with _reaching(url, "write") as (system, path), system.open(path, "wb") as file:
        yield file


def copy_files(source: str, target: str, names: Iterable[str]) -> None:
    """The server copies them, so no data passes through here."""

    def copy(name: str) -> None:
        make_folder(f"{target}/{name}".rpartition("/")[0])
        with _reaching(f"{target}/{name}", "write") as (system, path):
            system.cp_file(locate(f"{source}/{name}")[1], path)

    _for_each(copy, names)


def remove_files(url: str, names: Iterable[str]) -> None:
    _for_each(_remove_file, (f"{url}/{name}" for name in names))


def remove(url: str) -> None:
    """File by file, because fsspec's `rm` reads a name as a pattern and passes over refusals."""
    if (found := kind(url)) == "file":
        _remove_file(url)
    elif found:
        remove_files(url, files_under(url))
        if not url.startswith(_WITH_BUCKETS):  # empty folders remain
            with _reaching(url, "remove") as (system, path), contextlib.suppress(FileNotFoundError):
                system.rm(path, recursive=True)


def _remove_file(url: str) -> None:
    with _reaching(url, "remove") as (system, path):
        system.rm_file(path)


def _for_each(request: Callable[[str], None], names: Iterable[str]) -> None:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(request, names))


class _NamingReader(io.RawIOBase):
    """A connection lost in the middle of a file must not pass for damage to the file."""

    def __init__(self, url: str, file: Any) -> None:
        self._url, self._file = url, file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._file.seek(offset, whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell()

    def readall(self) -> bytes:
        with _reaching(self._url, "read"):
            return self._file.read()

    def readinto(self, buffer: Any) -> int:
        with _reaching(self._url, "read"):
            return self._file.readinto(buffer)

    def close(self) -> None:
        self._file.close()
        super().close()
