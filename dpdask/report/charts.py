"""The figures of a report."""

from collections.abc import Sequence

from matplotlib import rc_context
from matplotlib.figure import Figure

from dpdask.releases.relevance import Release
from dpdask.support.figures import COLOURS, STYLE

_NAME_WIDTH = 36


def draw_bounds(named: Sequence[tuple[str, Release]]) -> Figure:
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 1.3 + 0.36 * len(named)), layout="constrained")
        axes = figure.subplots()
        for reject, colour, label in ((True, 1, "over it"), (False, 0, "not over it")):
            bars = {row: r.lower_bound for row, (_, r) in enumerate(named) if r.reject == reject}
            if bars:
                ink, label = COLOURS[colour], f"lower bound, {label}"
                axes.barh(list(bars), list(bars.values()), 0.5, color=ink, label=label)
        rows, thresholds = range(len(named)), [release.threshold for _, release in named]
        axes.plot(thresholds, rows, "|", color="black", markersize=20, mew=2, label="threshold")
        short = [n if len(n) <= _NAME_WIDTH else n[: _NAME_WIDTH - 1] + "…" for n, _ in named]
        axes.set_yticks(rows, short)
        axes.set(xlim=(0, None), ylim=(len(named) - 0.4, -0.6), xlabel="strongest dependence")
        figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=0.6)
    return figure


def draw_pvalues(release: Release) -> Figure:
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 2.7), layout="constrained")
        axes = figure.subplots()
        thresholds = [point.threshold for point in release.pvalue_curve]
        axes.plot(thresholds, [point.pvalue for point in release.pvalue_curve], color=COLOURS[0])
        axes.axhline(release.alpha, color="grey", linestyle=":", label=f"α = {release.alpha:g}")
        axes.axvline(release.threshold, color="black", linewidth=1, label="threshold")
        axes.axvline(release.lower_bound, color=COLOURS[1], linestyle="--", label="lower bound")
        axes.set(xlim=(0, max(thresholds, default=1)), ylim=(-0.02, 1.02))
        axes.set(xlabel="threshold Δ", ylabel="p-value")
        figure.legend(loc="outside right center", frameon=False)
    return figure
