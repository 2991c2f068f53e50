"""A forecast's chances over the allele frequency, with a panel for each scenario."""

import math

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from dpdask.study.forecast.results import (
    STRENGTH_NAMES,
    Forecast,
    PairChances,
    Scenario,
    axes_of,
    shown_bound,
)
from dpdask.support.figures import COLOURS, STYLE

_MOST_COLUMNS, _MOST_TICKS = 3, 9


def draw_forecast(forecast: Forecast) -> Figure:
    """Under each panel of `discover` stands one of the bounds."""
    scenarios, name = forecast.scenarios, STRENGTH_NAMES[forecast.strength]
    of_pairs = scenarios[0].columns["method"] == "discover"
    columns = 2 if len(scenarios) == 4 else min(len(scenarios), _MOST_COLUMNS)
    rows, stacked = math.ceil(len(scenarios) / columns), 1 + of_pairs
    with rc_context(STYLE):
        size = 2 + 5.2 * columns, 0.4 + (5.4 if of_pairs else 3.4) * rows
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(stacked * rows, columns)
        for place, scenario in enumerate(scenarios):
            row, column = divmod(place, columns)
            panels = [figure.add_subplot(grid[stacked * row + at, column]) for at in range(stacked)]
            _draw_scenario(panels, forecast, scenario)
        _, strengths = axes_of(scenarios[0])
        lines = {
            f"{name} {strength:g}": Line2D([], [], color=_ink(at), marker="o", markersize=4)
            for at, strength in reversed(list(enumerate(strengths)))
        }
        guide = "threshold" if of_pairs else "no privacy"
        lines[guide] = Line2D([], [], color="grey", linestyle="--", linewidth=1)
        figure.legend(lines.values(), lines, loc="outside right center", frameon=False)
    return figure


def _draw_scenario(panels: list[Axes], forecast: Forecast, scenario: Scenario) -> None:
    frequencies, strengths = axes_of(scenario)
    top, bottom = panels[0], panels[-1]
    for at, strength in enumerate(strengths):
        points, ink = [scenario.chances[each, strength] for each in frequencies], _ink(at)
        top.plot(frequencies, [each.found for each in points], "o-", color=ink, markersize=4)
        beside = [shown_bound(p) if isinstance(p, PairChances) else p.open_found for p in points]
        style, width = ("--.", 1.0) if bottom is top else ("o-", 1.5)
        values = np.array(beside, float)
        bottom.plot(frequencies, values, style, color=ink, markersize=4, linewidth=width)
    top.set_title(scenario.title, fontsize="medium")
    top.set_ylabel("chance of being found")
    top.yaxis.set_major_formatter(PercentFormatter(1))
    if bottom is not top:
        bottom.axhline(scenario.columns["threshold"], color="grey", linestyle="--", linewidth=1)
        measure = "r²" if scenario.columns["measure"] == "r2" else "tau"
        bottom.set_ylabel(f"median lower bound on {measure}")
    ticks = frequencies[:: math.ceil(len(frequencies) / _MOST_TICKS)]
    for axes in panels:
        axes.set(xscale="log", xlim=(frequencies[0] / 1.2, frequencies[-1] * 1.2))
        axes.set_ylim(-0.03, 1.03)
        axes.set_xticks(ticks, map(forecast.row_text, ticks), fontsize="small")
        axes.xaxis.set_minor_locator(NullLocator())
    bottom.set_xlabel("minor allele frequency" if forecast.rows == "frequency" else forecast.rows)


def _ink(at: int) -> str:
    return COLOURS[at % len(COLOURS)]
