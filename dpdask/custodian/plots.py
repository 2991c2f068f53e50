"""The custodian's pictures: the histogram, the gaps and a heat map."""

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from dpdask.custodian.inspection import Inspection, Pictures
from dpdask.figures import COLOURS, STYLE

_SYMBOLS = {"kendall": "|tau|", "spearman": "|rho|"}


def draw_inspection(inspection: Inspection, pictures: Pictures) -> Figure:
    symbol = _SYMBOLS.get(inspection.kernel, f"|{inspection.kernel}|")
    with rc_context(STYLE):
        figure = Figure(figsize=(14, 4.6), layout="constrained")
        left, middle, right = figure.subplots(1, 3)
        figure.suptitle(
            f"NOT PRIVATE: exact values of {inspection.n_samples:,} people. Do not publish.",
            color="#b00020",
            fontweight="bold",
            fontsize=14,
        )
        _histogram(left, pictures, symbol)
        _gaps(middle, inspection)
        edge = inspection.n_features
        image = right.imshow(pictures.heat, extent=(0, edge, edge, 0), vmin=0, interpolation="none")
        right.set(title=f"Largest {symbol} in each block", xlabel="feature", ylabel="feature")
        figure.colorbar(image, ax=right, label=symbol)
    return figure


def _histogram(axes: Axes, pictures: Pictures, symbol: str) -> None:
    used = np.flatnonzero(pictures.histogram)[-1] + 1
    edges = np.linspace(0, pictures.bound, len(pictures.histogram) + 1)
    axes.stairs(pictures.histogram[:used], edges[: used + 1], fill=True, color=COLOURS[0])
    axes.set(yscale="log", title=f"All {pictures.histogram.sum():,} pairs", xlabel=symbol)
    axes.set(ylabel="pairs", ylim=(0.5, None))
    _plain_numbers(axes.yaxis)


def _gaps(axes: Axes, inspection: Inspection) -> None:
    ranks, sizes = [g.rank for g in inspection.gaps], [g.size for g in inspection.gaps]
    t = inspection.gap_sensitivity
    axes.vlines(ranks, 0, sizes, color=COLOURS[0], linewidth=1)
    axes.plot(ranks, sizes, "o", color=COLOURS[0], markersize=3)
    axes.axhline(t, color=COLOURS[1], linestyle="--", label="t: a gap under it is never released")
    axes.axhline(2 * t, color=COLOURS[2], linestyle=":", label="2t: the noisy gap must clear it")
    axes.set(xscale="log", xlim=(0.8, max(2, inspection.n_pairs)))
    axes.set(ylim=(0, 1.3 * max([2 * t, *sizes])), xlabel="rank", ylabel="gap")
    axes.set_title("Gaps wider than t/8")
    axes.legend(loc="upper right", frameon=False)
    _plain_numbers(axes.xaxis)


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(EngFormatter(sep=""))
    axis.set_minor_formatter(NullFormatter())
