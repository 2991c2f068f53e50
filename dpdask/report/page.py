"""One self-contained HTML page from releases alone."""

import base64
import math
from collections.abc import Sequence
from pathlib import PurePath

import jinja2
from matplotlib.figure import Figure

from dpdask.figures import render
from dpdask.files import PathLike
from dpdask.inference.release import Location, Release, read_release
from dpdask.privacy.budget import Privacy, compose
from dpdask.report import charts, wording
from dpdask.text import read_lines


def build_page(paths: Sequence[PathLike], title: str) -> str:
    """Each analysis is named after its file."""
    named = [
        (PurePath(path).stem, read_release("\n".join(read_lines(path)), str(path)))
        for path in dict.fromkeys(paths)
    ]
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
        bounds_image=lambda: _image(charts.draw_bounds(tests)),
        pvalues_image=lambda release: _image(charts.draw_pvalues(release)),
    )


def _total(releases: list[Release | Location]) -> Privacy:
    # Equal tests are one draw shown twice. Two locations can be equal by chance.
    tests = {release for release in releases if isinstance(release, Release)}
    spends = [r.privacy for r in (*tests, *(r for r in releases if isinstance(r, Location)))]
    rho, delta = math.fsum(p.rho for p in spends), math.fsum(p.delta for p in spends)
    return compose(rho, delta, private=all(spend.private for spend in spends))


def _image(figure: Figure) -> str:
    """As an image, an SVG can run no script and load nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
