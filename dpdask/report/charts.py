"""The figures of a report."""

from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dpdask.releases.discovery import Discovery, Finding, ranked, symbol
from dpdask.releases.relevance import Release
from dpdask.report.genome import draw_arcs, is_placed
from dpdask.report.verdicts import INKS, VERDICTS
from dpdask.support.figures import COLOURS, STYLE, fitted

_NAMED_FINDINGS = 30
_NAME_INCHES = 1.75


def draw_discovery(discovery: Discovery) -> Figure:
    """Each estimate with its bound, under a map of the pairs if they have positions."""
    findings, measure = ranked(discovery), symbol(discovery)
    heights = [0.75 + 0.21 * len(findings) if len(findings) <= _NAMED_FINDINGS else 4]
    if is_placed(findings):
        heights.insert(0, 2.5)
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 0.4 + sum(heights)), layout="constrained")
        panels = figure.subfigures(len(heights), squeeze=False, hspace=0.05, height_ratios=heights)
        if is_placed(findings):
            draw_arcs(panels[0, 0].subplots(), findings, measure)
        axes = panels[-1, 0].subplots()
        _intervals(axes, findings)
        axes.set_xlabel(f"{measure}: estimate (dot) and lower bound (left end)")
        label = f"threshold {discovery.threshold:g}"
        keys: list[Artist] = [axes.axvline(discovery.threshold, c="black", lw=1, label=label)]
        axes.set_xlim(0, 1.04 * max([discovery.threshold, *(f.estimate for f in findings)]) or 1)
        keys += [
            Line2D([], [], color=INKS[reject], label=VERDICTS[reject], **_dot(reject))
            for reject in sorted({each.reject for each in findings}, reverse=True)
        ]
        figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _intervals(axes: Axes, findings: Sequence[Finding]) -> None:
    named = len(findings) <= _NAMED_FINDINGS
    size = 6 if named else 3
    for reject in (True, False):
        rows = [row for row, each in enumerate(findings, 1) if each.reject == reject]
        lows = [findings[row - 1].lower_bound for row in rows]
        estimates = [findings[row - 1].estimate for row in rows]
        style: Any = {"color": INKS[reject], "clip_on": False, "markersize": size, "linestyle": ""}
        if rows:
            axes.hlines(rows, lows, estimates, color=INKS[reject], linewidth=size / 4)
            axes.plot(lows, rows, marker="|", **style)
            axes.plot(estimates, rows, **_dot(reject), **style)
    margin = max(0.7, len(findings) / 50)
    axes.set_ylim(len(findings) + margin, 1 - margin)
    if named:
        labels = [
            f"{fitted(each.a, _NAME_INCHES)} – {fitted(each.b, _NAME_INCHES)}  {row:\u2007>2}"
            for row, each in enumerate(findings, 1)
        ]
        axes.set_yticks(range(1, len(findings) + 1), labels)
        axes.tick_params(axis="y", length=0, pad=7)
    else:
        ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(1, len(findings))
        axes.set_yticks([max(1, tick) for tick in ticks if tick <= len(findings)])
        axes.set_ylabel("finding, by its number in the table")
    axes.locator_params(axis="x", nbins=5)


def _dot(reject: bool) -> dict[str, Any]:
    """Hollow or full, so that the verdict survives printing in grey."""
    return {"marker": "o", "markerfacecolor": INKS[reject] if reject else "white"}


def draw_bounds(named: Sequence[tuple[str, Release]]) -> Figure:
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 1.3 + 0.36 * len(named)), layout="constrained")
        axes = figure.subplots()
        for reject, verdict in VERDICTS.items():
            bars = {row: r.lower_bound for row, (_, r) in enumerate(named) if r.reject == reject}
            if bars:
                axes.barh(list(bars), list(bars.values()), 0.5, color=INKS[reject], label=verdict)
        rows, thresholds = range(len(named)), [release.threshold for _, release in named]
        axes.plot(thresholds, rows, "|", color="black", markersize=20, mew=2, label="threshold")
        axes.set_yticks(rows, [fitted(name, 1.6 * _NAME_INCHES) for name, _ in named])
        axes.set(xlim=(0, None), ylim=(len(named) - 0.4, -0.6))
        axes.set_xlabel("lower bound on the strongest dependence")
        axes.locator_params(axis="x", nbins=5)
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
