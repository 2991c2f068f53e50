"""Files behind fsspec URLs. Object stores among them have no folders and no rename."""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from dpdask.errors import DpdaskError, missing_extra

_WITH_BUCKETS = ("s3://", "s3a://", "gs://", "gcs://", "az://", "abfs://", "abfss://")
_HTTP = ("http://", "https://")
_SIGNS_OF_A_STORE = (".zgroup", ".dpdask-complete", "zarr.json")  # the only folders that we read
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


class _DeniedError(DpdaskError):
    """The server refused a request, which need not mean that the file is there."""


@contextlib.contextmanager
def _reaching(url: str, verb: str) -> Iterator[tuple[Any, str]]:
    """Each driver raises classes of its own. Only a file absent on reading stays as it was."""
    try:
        yield locate(url)
    except (DpdaskError, MemoryError):
        raise
    except Exception as raised:
        error = _http_failure(raised) if url.startswith(_HTTP) else raised
        if isinstance(error, FileNotFoundError) and verb == "read":
            raise FileNotFoundError(2, "No such file or directory", url) from None
        failure = _DeniedError if isinstance(error, PermissionError) else DpdaskError
        raise failure(f"{url}: cannot {verb}: {_cause(error)}") from None


def _http_failure(error: BaseException) -> BaseException:
    """What really happened, as fsspec takes every failed request for an absent file."""
    if isinstance(error, FileNotFoundError):
        error = error.__cause__ or error
    if not (status := getattr(error, "status", None)):
        return error
    if status in (404, 410):
        return FileNotFoundError()
    said = f"HTTP {status} {getattr(error, 'message', '')}".strip()
    return PermissionError(said) if status in (401, 403, 407) else OSError(said)


def _cause(error: BaseException) -> str:
    said = " ".join(str(error).split()) or type(error).__name__
    kinds = " ".join(each.__name__ for each in type(error).__mro__)
    if isinstance(error, PermissionError):
        return f"access is denied ({said}); check your keys and their permissions"
    if any(word in kinds for word in ("Connection", "Timeout", "Payload", "HTTPClient")):
        return f"the connection failed ({said})"
    return said


def kind(url: str) -> str | None:
    """Whether there is a "file" or a "directory". None if there is neither, as far as we may know.

    To a user who may not list a bucket, S3 says "denied" of an absent key too. So a refusal counts
    as absence, unless a listing shows the file. `explain_absence` reports it for a needed file.
    """
    try:
        return _stated_kind(url)
    except _DeniedError:
        if (listed := _listed_kind(url)) == "file":
            raise
    for name in () if listed else _SIGNS_OF_A_STORE:
        with contextlib.suppress(_DeniedError):
            if _stated_kind(f"{url}/{name}"):
                return "directory"
    return listed


def explain_absence(url: str) -> None:
    """Raise if a file that is needed seems absent for a reason other than its own name."""
    require_bucket(url)
    try:
        _stated_kind(url)
    except _DeniedError as error:
        raise DpdaskError(f"{error}, and that the file exists") from None


def _stated_kind(url: str) -> str | None:
    """It asks for `info` where `exists` would take a failure for absence."""
    with contextlib.suppress(FileNotFoundError), _reaching(url, "read") as (system, path):
        if url.startswith(_WITH_BUCKETS):
            return system.info(path)["type"]
        if system.info(path) if url.startswith(_HTTP) else system.exists(path):
            return "directory" if system.isdir(path) else "file"
    return None


def _listed_kind(url: str) -> str | None:
    """What a listing of its folder says. It fails if the keys themselves are refused."""
    if not url.startswith(_WITH_BUCKETS):
        return None
    with contextlib.suppress(FileNotFoundError), _reaching(url, "read") as (system, path):
        try:
            listed = system.ls(path.rpartition("/")[0] or path, detail=True)
        except PermissionError as error:
            answer = getattr(error.__cause__, "response", {})
            if answer.get("Error", {}).get("Code") != "AccessDenied":
                raise
        else:
            return next((each["type"] for each in listed if each["name"] == path), None)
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
    if (found := _stated_kind(url)) == "file":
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
