"""Figures as bytes, drawn without pyplot or a display."""

import contextlib
import io
import os
from functools import cache
from typing import Any

from matplotlib import font_manager, rc_context, rcParams
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from dpdask.errors import DpdaskError, warn
from dpdask.support import files
from dpdask.support.display import printable

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
FONT_SIZE = 10
STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # a name with dollar signs is only a name
    "svg.hashsalt": "dpdask",
    "font.size": FONT_SIZE,
}
# With no date in them, the same figure is the same bytes.
_UNDATED: Any = {"png": {}, "svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def figure_format(path: files.PathLike) -> str:
    """Check a figure's file before the work that it needs."""
    extension = os.path.splitext(path)[1].lower().lstrip(".")
    if extension not in FORMATS:
        raise DpdaskError(f"{path}: a figure's name must end in one of {', '.join(FORMATS)}")
    files.check_writable(path)
    return extension


def text_width(text: str) -> float:
    """In inches."""
    font = FontProperties(family=_families(text), size=FONT_SIZE)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def fitted(name: str, inches: float) -> str:
    """A user's name as a label: one line, cut in the middle to fit.

    A character that no installed font has is written as its number, so that names stay apart.
    """
    shown = [c if _family_with(c) else f"<{ord(c):X}>" for c in printable(name)]
    if any(len(each) > 1 for each in shown):
        warn(
            "no installed font has all the characters of the names in a figure, so some are shown "
            "by their Unicode numbers; install one that has, such as Noto Sans CJK for Chinese"
        )
    label = text = "".join(shown)
    kept = min(len(text), int(30 * inches))  # no letter is narrower
    while kept > 1 and (width := text_width(label := _cut(text, kept))) > inches:
        kept = min(kept - 1, int(kept * inches / width) + 1)
    return label


def _cut(text: str, kept: int) -> str:
    return text if kept == len(text) else f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"


def _families(text: str) -> list[str]:
    """The usual font, and then those of the characters that it lacks."""
    return list(dict.fromkeys([*rcParams["font.family"], *filter(None, map(_family_with, text))]))


@cache
def _family_with(character: str) -> str | None:
    usual = get_font(findfont(FontProperties()))
    if usual.get_char_index(ord(character)) or not character.isprintable():
        return rcParams["font.family"][0]
    for path in _installed_fonts():
        with contextlib.suppress(OSError, RuntimeError):  # such as a font of bitmaps
            if (font := get_font(path)).get_char_index(ord(character)):
                font_manager.fontManager.addfont(path)  # it may be newer than matplotlib's list
                return font_manager.ttfFontProperty(font).name
    return None


@cache
def _installed_fonts() -> list[str]:
    """Plain ones first. The Last Resort font has a mere box for every character."""
    paths = (path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower())
    return sorted(paths, key=lambda path: ("Sans" not in path, "Regular" not in path, path))


def render(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(_families(text.get_text()))
    with rc_context(STYLE):
        figure.savefig(buffer, format=extension, dpi=110, metadata=_UNDATED[extension])
    return buffer.getvalue()
