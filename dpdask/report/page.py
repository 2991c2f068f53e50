"""One self-contained HTML page from releases alone."""

import base64
import hashlib
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from dpdask.releases import wording
from dpdask.releases.base import BaseRelease, notes_of
from dpdask.report import checker
from dpdask.report.options import option_lines
from dpdask.report.sections import Section
from dpdask.support.display import printable
from dpdask.support.figures import render


class Chapter(NamedTuple):
    """One release on the page, with what its kind shows of it."""

    name: str
    release: BaseRelease
    sections: Sequence[Section]


def build_page(title: str, overviews: Sequence[Section], chapters: Sequence[Chapter]) -> str:
    """The HTML. `overviews` compare several releases, and come before the chapters."""
    named = [(chapter.name, chapter.release) for chapter in chapters]
    script = resources.files("dpdask.report").joinpath("sort.js").read_text("utf-8")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dpdask.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = lambda value: printable(str(value))
    environment.filters["image"] = _image
    return environment.get_template("page.html").render(
        title=title,
        named=named,
        overviews=overviews,
        chapters=chapters,
        spending=checker.total_of(named),
        sorts=any(section.sortable for chapter in chapters for section in chapter.sections),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        checker=checker,
        notes_of=notes_of,
        option_lines=option_lines,
        wording=wording,
    )


def _image(figure: Figure) -> str:
    """As an image, an SVG can run no script and load nothing."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
