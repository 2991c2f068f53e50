"""Rejection rates over the threshold, with a panel for each design and size."""

import math
from collections.abc import Sequence

from matplotlib import rc_context
from matplotlib.figure import Figure

from dpdask.exact import Floats
from dpdask.study.pairs.results import Curve
from dpdask.support.figures import COLOURS, STYLE

_DASHES = ("-", "--", ":", "-.")


def draw_power(curves: Sequence[Curve], thresholds: Floats) -> Figure:
    designs = list(dict.fromkeys(curve.design for curve in curves))
    sizes = list(dict.fromkeys((curve.n, curve.d) for curve in curves))
    methods = list(dict.fromkeys(curve.method for curve in curves))
    rhos = list(dict.fromkeys(curve.rho for curve in curves))
    columns = len(sizes) if len(sizes) > 1 else min(len(designs), 3 - (len(designs) == 4))
    rows = math.ceil(len(designs) * len(sizes) / columns)
    with rc_context(STYLE):
        figure = Figure(figsize=(2.4 + 4 * columns, 0.6 + 2.9 * rows), layout="constrained")
        panels, lines = {}, {}
        for curve in curves:
            place = designs.index(curve.design) * len(sizes) + sizes.index((curve.n, curve.d))
            if place not in panels:
                axes = panels[place] = figure.add_subplot(rows, columns, place + 1)
                axes.axhline(curve.alpha, color="grey", linewidth=0.7)
                axes.axvline(curve.true_maximum, color="grey", linewidth=0.7)
                axes.set(title=f"{curve.design}, n = {curve.n:,}, d = {curve.d:,}")
                axes.set_ylim(-0.02, 1.02)
            method, rho = methods.index(curve.method), rhos.index(curve.rho)
            colour, dash = (rho, 0) if len(methods) == 1 else (method, rho)
            ink = COLOURS[colour % len(COLOURS)]
            rate, low, high = curve.rates(thresholds)
            panels[place].fill_between(thresholds, low, high, alpha=0.15, linewidth=0, color=ink)
            privacy = "not private" if curve.rho == math.inf else f"ρ = {curve.rho:g}"
            (lines[f"{curve.method}, {privacy}"],) = panels[place].plot(
                thresholds, rate, linestyle=_DASHES[dash % len(_DASHES)], color=ink
            )
        figure.legend(lines.values(), lines, loc="outside right center", frameon=False)
        figure.supxlabel("threshold Δ (grey lines: the true maximum, and the level α)")
        figure.supylabel("rejection rate, with its 95% band")
    return figure
