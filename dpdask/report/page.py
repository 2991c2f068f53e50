"""One self-contained HTML page from releases alone."""

import base64
import hashlib
import os
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from importlib import resources
from pathlib import PurePath

import jinja2
from matplotlib.figure import Figure

from dpdask.errors import DpdaskError
from dpdask.releases import discovery, relevance, wording
from dpdask.releases.base import Published
from dpdask.releases.reading import AnyRelease, load_release
from dpdask.report import charts, genome, tables
from dpdask.report.spending import total_of
from dpdask.report.verdicts import VERDICTS
from dpdask.support import files
from dpdask.support.display import printable
from dpdask.support.figures import render

Shown = AnyRelease | files.PathLike


def write_report(
    releases: Shown | Iterable[Shown] | Mapping[str, Shown],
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
    named = _named(releases)
    files.check_output(output, [each for _, each in named])
    read = {_identity(each): _loaded(name, each) for name, each in named}
    loaded = [(name, read[_identity(each)]) for name, each in named]
    page = build_page(loaded, "Private dependence report" if title is None else title)
    files.replace_file(output, page.encode(errors="replace"))


def _named(releases: Shown | Iterable[Shown] | Mapping[str, Shown]) -> list[tuple[str, Shown]]:
    if isinstance(releases, Mapping):
        return [(str(name), each) for name, each in releases.items()]
    given = [releases] if isinstance(releases, str | os.PathLike | Published) else list(releases)
    named, uses = [], Counter[str]()
    for n, each in enumerate({_identity(each): each for each in given}.values(), 1):
        name = PurePath(each).stem if isinstance(each, str | os.PathLike) else f"Analysis {n}"
        uses[name] += 1
        named.append((name if uses[name] == 1 else f"{name} ({uses[name]})", each))
    return named


def _identity(release: Shown) -> Hashable:
    """The same for one object, or for one file however its path is spelled."""
    if not isinstance(release, str | os.PathLike):
        return id(release)
    return os.path.realpath(release) if os.path.exists(release) else os.fspath(release)


def _loaded(name: str, release: Shown) -> AnyRelease:
    if isinstance(release, str | os.PathLike):
        return load_release(release)
    if not isinstance(release, Published):
        raise DpdaskError(f"{name}: a report shows releases, not {type(release).__name__} objects")
    return release


def build_page(named: Sequence[tuple[str, AnyRelease]], title: str) -> str:
    tests = [(name, release) for name, release in named if isinstance(release, relevance.Release)]
    script = resources.files("dpdask.report").joinpath("sort.js").read_text("utf-8")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dpdask.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = lambda value: printable(str(value))
    return environment.get_template("page.html").render(
        title=title,
        named=named,
        tests=tests,
        spending=total_of(named),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        verdicts=VERDICTS,
        tables=tables,
        genome=genome,
        discovery=discovery,
        wording=wording,
        relevance=relevance,
        discovery_image=lambda release: _image(charts.draw_discovery(release)),
        bounds_image=lambda: _image(charts.draw_bounds(tests)),
        pvalues_image=lambda release: _image(charts.draw_pvalues(release)),
    )


def _image(figure: Figure) -> str:
    """As an image, an SVG can run no script and load nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
