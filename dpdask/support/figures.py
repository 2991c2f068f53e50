"""Figures as bytes, drawn without pyplot or a display."""

import io
import os
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from dpdask.errors import DpdaskError
from dpdask.support import files

FORMATS = ("png", "svg", "pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # a name with dollar signs is only a name
    "svg.hashsalt": "dpdask",
    "font.size": 10,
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


def render(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    with rc_context(STYLE):
        figure.savefig(buffer, format=extension, dpi=110, metadata=_UNDATED[extension])
    return buffer.getvalue()
