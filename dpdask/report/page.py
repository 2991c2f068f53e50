"""One self-contained HTML page from releases alone."""

import base64
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath

import jinja2
from matplotlib.figure import Figure

from dpdask.errors import DpdaskError
from dpdask.privacy.budget import Privacy, compose
from dpdask.releases import relevance, wording
from dpdask.releases.base import Published
from dpdask.releases.reading import AnyRelease, load_release
from dpdask.releases.relevance import Location, Release
from dpdask.report import charts
from dpdask.support import files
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
    loaded = [(name, _loaded(name, each)) for name, each in named]
    page = build_page(loaded, "Private dependence report" if title is None else title)
    files.replace_file(output, page.encode(errors="replace"))


def _named(releases: Shown | Iterable[Shown] | Mapping[str, Shown]) -> list[tuple[str, Shown]]:
    if isinstance(releases, Mapping):
        return [(str(name), each) for name, each in releases.items()]
    given = [releases] if isinstance(releases, str | os.PathLike | Published) else list(releases)
    # One file given twice is one release, but two releases may be equal by chance.
    distinct = {each if isinstance(each, str | os.PathLike) else id(each): each for each in given}
    return [
        (PurePath(each).stem if isinstance(each, str | os.PathLike) else f"Analysis {n}", each)
        for n, each in enumerate(distinct.values(), 1)
    ]


def _loaded(name: str, release: Shown) -> AnyRelease:
    if isinstance(release, str | os.PathLike):
        return load_release(release)
    if not isinstance(release, Published):
        raise DpdaskError(f"{name}: a report shows releases, not {type(release).__name__} objects")
    return release


def build_page(named: Sequence[tuple[str, AnyRelease]], title: str) -> str:
    tests = [(name, release) for name, release in named if isinstance(release, Release)]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dpdask.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title,
        named=named,
        tests=tests,
        total=_total([release for _, release in named]),
        wording=wording,
        relevance=relevance,
        bounds_image=lambda: _image(charts.draw_bounds(tests)),
        pvalues_image=lambda release: _image(charts.draw_pvalues(release)),
    )


def _total(releases: list[AnyRelease]) -> Privacy:
    # Equal tests are one draw shown twice. Two locations can be equal by chance.
    tests = {release for release in releases if isinstance(release, Release)}
    spends = [r.privacy for r in (*tests, *(r for r in releases if isinstance(r, Location)))]
    rho, delta = math.fsum(p.rho for p in spends), math.fsum(p.delta for p in spends)
    return compose(rho, delta, private=all(spend.private for spend in spends))


def _image(figure: Figure) -> str:
    """As an image, an SVG can run no script and load nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
