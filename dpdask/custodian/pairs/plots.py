"""The custodian's pictures: the histogram, the gaps and a heat map."""

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from dpdask.exact import Floats, Ints
from dpdask.privacy.pairs import sensitivity
from dpdask.scan.pairs.folds import Draw
from dpdask.scan.pairs.scan import PairScan
from dpdask.support.figures import COLOURS, STYLE

_SYMBOLS = {"kendall": "|tau|", "spearman": "|rho|"}
_HISTOGRAM_BINS = 200
_HEAT_CELLS = 300


def draw_inspection(scan: PairScan, kernel: str, ranks: Ints, gaps: Ints) -> Figure:
    """It scans every pair. `gaps` are the wide ones, in scores."""
    symbol, scoring = _SYMBOLS.get(kernel, f"|{kernel}|"), scan.scoring
    cells, between = min(_HEAT_CELLS, scan.n_features), ranks < scan.n_candidates
    histogram, heat = scan.fold(Draw(scoring.denominator, _HISTOGRAM_BINS, cells))
    with rc_context(STYLE):
        figure = Figure(figsize=(14, 4.6), layout="constrained")
        left, middle, right = figure.subplots(1, 3)
        figure.suptitle(
            f"NOT PRIVATE: exact values of {scoring.n:,} people. Do not publish.",
            color="#b00020",
            fontweight="bold",
            fontsize=14,
        )
        _histogram(left, histogram, scoring.bound, symbol)
        _gaps(middle, scan, ranks[between], gaps[between] * scoring.unit)
        edge, shades = scan.n_features, np.where(heat < 0, np.nan, heat * scoring.unit)
        image = right.imshow(shades, extent=(0, edge, edge, 0), interpolation="none")
        image.set_clim(0, heat.max() * scoring.unit or scoring.bound)
        right.set(title=f"Largest {symbol} in each block", xlabel="feature", ylabel="feature")
        for axis in (right.xaxis, right.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
            _plain_numbers(axis)
        figure.colorbar(image, ax=right, label=symbol)
    return figure


def _histogram(axes: Axes, histogram: Ints, bound: float, symbol: str) -> None:
    used = np.flatnonzero(histogram)[-1] + 1
    edges = np.linspace(0, bound, len(histogram) + 1)
    axes.stairs(histogram[:used], edges[: used + 1], fill=True, color=COLOURS[0])
    axes.set(yscale="log", xlabel=symbol, ylabel="pairs")
    axes.set_title(f"All {histogram.sum():,} pairs" if histogram.sum() > 1 else "The one pair")
    axes.set_ylim(0.5, max(12, 2 * int(histogram.max())))
    axes.locator_params(axis="x", nbins=6)
    _plain_numbers(axes.yaxis)


def _gaps(axes: Axes, scan: PairScan, ranks: Ints, sizes: Floats) -> None:
    t = scan.scoring.value(sensitivity.of_gap(scan.scoring))
    axes.vlines(ranks, 0, sizes, color=COLOURS[0], linewidth=1)
    axes.plot(ranks, sizes, "o", color=COLOURS[0], markersize=3)
    axes.axhline(t, color=COLOURS[1], linestyle="--", label="t: a gap under it is never released")
    axes.axhline(2 * t, color=COLOURS[2], linestyle=":", label="2t: the noisy gap must clear it")
    axes.set(xscale="log", xlim=(0.8, max(2, scan.n_candidates)))
    axes.set(ylim=(0, 1.3 * max([2 * t, *sizes])), xlabel="rank", ylabel="gap")
    axes.set_title("Gaps wider than t/8")
    axes.legend(loc="upper right", frameon=False)
    axes.xaxis.set_major_locator(LogLocator(numticks=7))
    _plain_numbers(axes.xaxis)


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(EngFormatter(sep=""))
    axis.set_minor_formatter(NullFormatter())
