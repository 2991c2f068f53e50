"""Figures as bytes, drawn without pyplot or a display."""

import io
import os
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from dpdask.errors import DpdaskError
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
    font = FontProperties(size=FONT_SIZE)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def fitted(name: str, inches: float) -> str:
    """A user's name as a label: one line that the font can draw, cut in the middle to fit."""
    font = get_font(findfont(FontProperties()))
    label = text = "".join(c if font.get_char_index(ord(c)) else "?" for c in printable(name))
    kept = min(len(text), int(30 * inches))  # no letter is narrower
    while kept > 1 and (width := text_width(label := _cut(text, kept))) > inches:
        kept = min(kept - 1, int(kept * inches / width) + 1)
    return label


def _cut(text: str, kept: int) -> str:
    return text if kept == len(text) else f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"


def render(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    with rc_context(STYLE):
        figure.savefig(buffer, format=extension, dpi=110, metadata=_UNDATED[extension])
    return buffer.getvalue()
