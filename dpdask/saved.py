"""The public functions on releases that exist already. They read no data, and spend nothing."""

import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from pathlib import PurePath
from typing import Any

from dpdask.analysis.kinds.table import KINDS, kind_of_method, read_release
from dpdask.errors import DpdaskError
from dpdask.releases.base import BaseRelease
from dpdask.support import files
from dpdask.support.text import read_lines

Reported = BaseRelease | files.PathLike


def load_release(path: files.PathLike) -> Any:
    """Read a release that was saved as JSON. It spends nothing.

    Parameters
    ----------
    path
        A path or a URL.

    Returns
    -------
    Discovery, Association, Release or Location

    Examples
    --------
    >>> import pathlib, numpy, dpdask
    >>> release = dpdask.relevance_test(numpy.eye(30), threshold=0.5, rho=1)
    >>> _ = pathlib.Path("saved.json").write_text(release.to_json())
    >>> dpdask.load_release("saved.json") == release
    True
    """
    return read_release("\n".join(read_lines(path)), str(path))


def write_report(
    releases: Reported | Iterable[Reported] | Mapping[str, Reported],
    output: files.PathLike = "report.html",
    *,
    title: str | None = None,
) -> None:
    """Write one self-contained HTML page from releases alone. It spends nothing.

    Parameters
    ----------
    releases
        Releases or their JSON files: one, several, or a mapping from the names to show.
        A file is otherwise named after itself.
    output
        The page to write.
    title
        Its heading.

    Examples
    --------
    >>> import numpy, dpdask
    >>> release = dpdask.relevance_test(numpy.eye(30), threshold=0.5, rho=1)
    >>> dpdask.write_report({"all pairs": release}, "report.html", title="Our cohort")
    """
    from dpdask.report.page import Chapter, build_page  # matplotlib is slow to load

    named = _named(releases)
    files.check_output(output, [each for _, each in named])
    read = {_identity(each): _loaded(name, each) for name, each in named}
    loaded = [(name, read[_identity(each)]) for name, each in named]
    chapters, overviews = [], []
    for name, release in loaded:
        chapters.append(Chapter(name, release, kind_of_method(release.method).sections(release)))
    for kind in KINDS:
        if theirs := [
            (name, release) for name, release in loaded if release.method in kind.methods
        ]:
            overviews += kind.overview(theirs)
    heading = "Private association and dependence report" if title is None else title
    page = build_page(heading, overviews, chapters)
    files.replace_file(output, page.encode(errors="replace"))


def _named(
    releases: Reported | Iterable[Reported] | Mapping[str, Reported],
) -> list[tuple[str, Reported]]:
    if isinstance(releases, Mapping):
        return [(str(name), each) for name, each in releases.items()]
    given = [releases] if isinstance(releases, str | os.PathLike | BaseRelease) else list(releases)
    named, uses = [], Counter[str]()
    for n, each in enumerate({_identity(each): each for each in given}.values(), 1):
        name = PurePath(each).stem if isinstance(each, str | os.PathLike) else f"Analysis {n}"
        uses[name] += 1
        named.append((name if uses[name] == 1 else f"{name} ({uses[name]})", each))
    return named


def _identity(release: Reported) -> Hashable:
    """The same for one object, or for one file however its path is spelled."""
    if not isinstance(release, str | os.PathLike):
        return id(release)
    return os.path.realpath(release) if os.path.exists(release) else os.fspath(release)


def _loaded(name: str, release: Reported) -> BaseRelease:
    if isinstance(release, str | os.PathLike):
        return load_release(release)
    if not isinstance(release, BaseRelease):
        raise DpdaskError(f"{name}: a report shows releases, not {type(release).__name__} objects")
    return release
