"""The files that an input names: by path, by PLINK's prefix, by a pattern, or in a list."""

import fnmatch
import glob
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from dpdask.errors import DpdaskError
from dpdask.io.bgen.samples import sample_file
from dpdask.io.kinds import SET_ENDINGS, Kind, as_text, kind_of
from dpdask.io.plink.sets import plink_companions
from dpdask.io.stores.location import is_zarr
from dpdask.io.vcf.transcode import first_bytes
from dpdask.support import files
from dpdask.support.text import read_lines

Paths = files.PathLike | Sequence[files.PathLike]

_ENDINGS = (*SET_ENDINGS, ".vcf", ".vcf.gz", ".vcf.bgz", ".bcf", ".zarr", ".vcz", ".vcz.zip")
_BESIDE = re.compile(r"(.+)\.(?:(?:bim|pvar)(?:\.zst|\.gz)?|fam|psam|sample|log|nosex|hh)")
_WILDCARD = re.compile(r"[*?[]")
_DELIMITER = re.compile(r"[\s,;|]")
_INDEX = re.compile(r"(.+)\.(?:tbi|csi|bgi|pgi)")


class File(NamedTuple):
    path: str
    kind: Kind
    companions: tuple[str, ...] = ()  # a set's variants and people, where a merge list names them


class InputFiles(NamedTuple):
    origin: str
    files: list[File]
    lists: list[str]  # the files that named some of them


def names_files(data: Any) -> bool:
    several = isinstance(data, list | tuple) and len(data) > 0
    return all(isinstance(each, str | os.PathLike) for each in (data if several else [data]))


def resolve(data: Paths) -> InputFiles:
    """It fails if a file is absent, of no known kind, or of one that cannot be joined."""
    given = [os.fspath(each) for each in ([data] if isinstance(data, str | os.PathLike) else data)]
    found, lists = [], []
    for file in _files(path for name in given for path in _paths(name)):
        if file.kind == "table" and _is_list(file.path):
            lists.append(file.path)
            found += _listed(file.path)
        else:
            found.append(file)
    seen = set()
    for path, kind, _ in found if len(found) > 1 else ():
        if kind in ("table", "npy"):
            raise DpdaskError(f"{path}: holds no genotypes, and only those can be joined")
        if files.as_url(path) in seen:
            raise DpdaskError(f"{path}: is given twice")
        seen.add(files.as_url(path))
    if len(found) == 1:
        return InputFiles(found[0].path, found, lists)
    origin = given[0] if len(given) == 1 else f"{found[0].path} and {len(found) - 1:,} more"
    return InputFiles(origin, found, lists)


def files_of(data: Paths) -> list[str]:
    """The URL of every file that is read for an input. It fails if one is absent."""
    source = resolve(data)
    paths = list(source.lists)
    for path, kind, companions in source.files:
        paths.append(path)
        if kind in ("bed", "pgen"):
            paths += companions or plink_companions(path, kind == "bed")
        elif kind == "bgen" and (samples := sample_file(path, None)):
            paths.append(samples)
    return list(map(files.as_url, paths))


def _files(paths: Iterable[str]) -> list[File]:
    """A pattern such as chr* also finds the files that go with each set, which are no inputs."""
    paths = list(paths)
    given, found = set(paths), []
    for path in paths:
        beside, index = _BESIDE.fullmatch(path), _INDEX.fullmatch(path)
        owners = [beside[1] + ending for ending in SET_ENDINGS] if beside else []
        if given.intersection(owners) or (index and index[1] in given):
            continue
        if owner := next(filter(_exists, owners), None):
            raise DpdaskError(f"{path}: holds no genotypes itself; give {owner}")
        found.append(File(path, kind_of(path)))
    return found


def _paths(name: str) -> list[str]:
    """A file of this very name comes first, then a set with this prefix, then a pattern."""
    url = files.as_url(name)
    if files.exists(url) and not (_sets(name) and os.path.isdir(url) and not is_zarr(url)):
        return [name]
    if len(sets := _sets(name)) > 1:
        raise DpdaskError(f"{name}: could be {' or '.join(sets)}; give its ending")
    if sets or not _WILDCARD.search(name):
        return sets or [name]
    if files.is_local(url):
        matches = glob.glob(url if name.startswith(("~", "file:")) else name, recursive=True)
    else:
        folder, _, pattern = url.rpartition("/")
        matches = [f"{folder}/{each}" for each in fnmatch.filter(files.names_in(folder), pattern)]
    if not matches:
        raise DpdaskError(f"{name}: no such file, and none matches it as a pattern")
    return sorted(matches, key=_natural)


def _sets(prefix: str) -> list[str]:
    url = files.as_url(prefix)
    return [prefix + ending for ending in SET_ENDINGS if os.path.isfile(url + ending)]


def _exists(path: str) -> bool:
    return files.exists(files.as_url(path))


def _natural(path: str) -> tuple[list[str | int], str]:
    """chr2 comes before chr10."""
    pieces = re.split("([0-9]+)", path)
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path


def _is_list(path: str) -> bool:
    """Its first lines name inputs. A table's title may too, but its rows hold delimiters."""
    text = as_text(first_bytes(files.as_url(path)))
    entries = _entries([] if "\0" in text else text.splitlines())
    names = [_names(line)[0].rstrip("/") for _, line in itertools.islice(entries, 3)]
    found = {name for name in names if _is_local_input(_placed(path, name))}
    if any(map(_DELIMITER.search, set(names) - found)):
        return False
    return bool(found) or any(name.endswith(_ENDINGS) for name in names)


def _is_local_input(name: str) -> bool:
    """URLs are not tried, as a table's text must not lead to a request."""
    return os.path.exists(files.as_url(name)) or bool(_sets(name))


def _listed(listing: str) -> list[File]:
    found: list[File] = []
    paths: list[str] = []  # since the last line of three names
    for number, line in _entries(read_lines(listing)):
        try:
            first, *companions = (_placed(listing, name) for name in _names(line))
            named = [first, *companions] if companions else _paths(first)
            if absent := next(itertools.filterfalse(_exists, named), None):
                files.require_file(absent)  # which says why it is not there
            if companions and (kind := kind_of(first)) not in ("bed", "pgen"):
                raise DpdaskError(f"{first}: is no .bed or .pgen, so it takes no further names")
        except DpdaskError as error:
            raise DpdaskError(f"{listing}, line {number}: {error}") from None
        if companions:
            found += [*_files(paths), File(first, kind, tuple(companions))]
            paths = []
        else:
            paths += named
    return found + _files(paths)


def _entries(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    stripped = enumerate(map(str.strip, lines), 1)
    return ((number, line) for number, line in stripped if line and not line.startswith("#"))


def _names(line: str) -> list[str]:
    """One name, or the three files of a set, as in PLINK's merge lists."""
    words = line.split()
    is_set = len(words) == 3 and words[0].endswith((".bed", ".pgen"))
    return words if is_set else [line]


def _placed(listing: str, name: str) -> str:
    if "://" in name:
        return name
    return os.path.join(os.path.dirname(listing), os.path.expanduser(name))
