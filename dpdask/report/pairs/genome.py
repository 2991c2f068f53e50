"""The map: each pair as an arc along the genome."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from dpdask.releases.pairs.discovery import Discovery, Finding, Span, ranked, symbol
from dpdask.report.order import Order, chromosome_order
from dpdask.report.pairs.verdicts import INKS
from dpdask.support.figures import fitted, text_width

_AXIS_INCHES, _LINE_INCHES = 6.8, 0.2  # the least room for labels, and what an upright one takes
_SCALED_CHROMOSOMES = 4
_NUMBERED_ARCS = 10
_FILL = 0.9  # of a chromosome's share of the axis


class _Stretch(NamedTuple):
    """The part of a chromosome that is drawn, around `slot` on the axis."""

    name: str
    slot: int
    start: float
    end: float

    def x(self, position: float) -> float:
        return self.slot + _FILL * ((position - self.start) / (self.end - self.start) - 0.5)


def is_placed(findings: Sequence[Finding]) -> bool:
    return bool(findings) and all(
        None not in (each.chrom_a, each.pos_a, each.chrom_b, each.pos_b) for each in findings
    )


def caption(discovery: Discovery) -> str:
    numbers = "The numbers are those of the table."
    if not is_placed(discovery.findings):
        return numbers
    gaps = "Its bar is thin where no variant was scanned. " * bool(discovery.stretches)
    return (
        "Top: each arc joins the two variants of a pair, and is as high as its estimate. A "
        "chromosome is drawn only where it has findings, on a scale of its own. "
        f"{gaps}Bottom: the estimates with their lower bounds. {numbers}"
    )


def draw_arcs(axes: Axes, discovery: Discovery) -> None:
    """The strongest are numbered."""
    findings, autosomes = ranked(discovery), discovery.autosomes
    sites = [
        (str(chromosome), position or 0)
        for each in findings
        for chromosome, position in ((each.chrom_a, each.pos_a), (each.chrom_b, each.pos_b))
    ]
    orders = {name: chromosome_order(name, autosomes) for name, _ in sites}
    by_order = _stretches(sites, orders)
    ends = np.reshape([by_order[orders[name]].x(at) for name, at in sites], (-1, 2))
    stretches, heights = list(by_order.values()), [each.estimate for each in findings]
    top, turn = 1.18 * max(heights) or 1, np.linspace(0, np.pi, 41)
    arcs = [
        np.column_stack([(a + b) / 2 + (b - a) / 2 * np.cos(turn), height * np.sin(turn)])
        for (a, b), height in zip(ends, heights, strict=True)
    ]
    thickness = 1.6 if len(findings) <= 30 else 0.8
    for reject, dashes in ((False, "--"), (True, "-")):
        chosen = [row for row, each in enumerate(findings) if each.reject == reject]
        lines = LineCollection([arcs[row] for row in chosen], color=INKS[reject], alpha=0.85)
        lines.set(linestyle=dashes, linewidth=thickness if reject else 0.6 * thickness)
        axes.add_collection(lines)
        if feet := ends[chosen].ravel().tolist():
            axes.plot(feet, [0] * len(feet), ".", color=INKS[reject], clip_on=False, zorder=3)
    _draw_bars(axes, by_order, discovery.stretches or (), autosomes)
    axes.set(xlim=(-0.5, len(stretches) - 0.5), ylim=(0, top), ylabel=symbol(discovery))
    axes.locator_params(axis="y", nbins=4)
    axes.spines["bottom"].set_visible(False)
    _number_arcs(axes, ends.mean(axis=1).tolist(), heights, (0.03 * len(stretches), 0.12 * top))
    if len(stretches) <= _SCALED_CHROMOSOMES:
        _mark_positions(axes, stretches)
    else:
        _mark_names(axes, stretches)


def _draw_bars(
    axes: Axes, drawn: Mapping[tuple[int, Order], _Stretch], spans: Sequence[Span], autosomes: int
) -> None:
    """Each chromosome's line, thick where it was scanned. An older release does not say."""
    whole = [(each.x(each.start), each.x(each.end)) for each in drawn.values()]
    scanned = [
        (own.x(max(own.start, span.start)), own.x(min(own.end, span.end)))
        for span in spans
        if (own := drawn.get(chromosome_order(span.chrom, autosomes)))
        and span.start <= own.end
        and own.start <= span.end
    ]
    for bars, width in ((whole, 1), (scanned or whole, 6)):
        starts, stops = zip(*bars, strict=True)
        axes.hlines([0] * len(bars), starts, stops, "#c4cad1", lw=width, clip_on=False, zorder=1)


def _stretches(
    sites: Sequence[tuple[str, int]], orders: Mapping[str, tuple[int, Order]]
) -> dict[tuple[int, Order], _Stretch]:
    groups: dict[tuple[int, Order], list[tuple[str, int]]] = {}
    for site in sites:
        groups.setdefault(orders[site[0]], []).append(site)
    stretches = {}
    for slot, (order, group) in enumerate(sorted(groups.items())):
        first, last = min(at for _, at in group), max(at for _, at in group)
        margin = max(0.06 * (last - first), 1000)
        stretches[order] = _Stretch(group[0][0], slot, max(0, first - margin), last + margin)
    return stretches


def _number_arcs(
    axes: Axes, xs: Sequence[float], ys: Sequence[float], room: tuple[float, float]
) -> None:
    taken: list[tuple[float, float]] = []
    for number, (x, y) in enumerate(list(zip(xs, ys, strict=True))[:_NUMBERED_ARCS], 1):
        if all(abs(x - u) > room[0] or abs(y - v) > room[1] for u, v in taken):
            taken.append((x, y))
            label = axes.annotate(str(number), (x, y), (0, 3), textcoords="offset points")
            label.set(ha="center", size=8, bbox={"color": "white", "pad": 0, "alpha": 0.8})


def _mark_positions(axes: Axes, stretches: Sequence[_Stretch]) -> None:
    inches = _AXIS_INCHES / len(stretches)
    marks: dict[float, str] = {}
    for stretch in stretches:
        locator = MaxNLocator(8 // len(stretches) + 2, steps=[1, 2, 5, 10], integer=True)
        ticks = list(locator.tick_values(stretch.start, stretch.end))
        decimals = max(0, 6 - math.floor(math.log10(ticks[1] - ticks[0])))
        marks |= {
            stretch.x(tick): f"{tick / 1e6:.{decimals}f}"
            for tick in ticks
            if stretch.start <= tick <= stretch.end
        }
    kept, free = {}, -math.inf
    for x, label in marks.items():
        if x * inches - (half := text_width(label) / 2) >= free:
            kept[x], free = label, x * inches + half + 0.1
    axes.set_xticks(list(kept), list(kept.values()))
    axes.tick_params(axis="x", length=6)
    names = [
        f"{fitted(('chr' if each.name.isdigit() else '') + each.name, inches - 0.6)} (Mb)"
        for each in stretches
    ]
    axes.set_xticks(range(len(names)), names, minor=True)
    axes.tick_params(axis="x", which="minor", length=0, pad=24)
    axes.xaxis.remove_overlapping_locs = False


def _mark_names(axes: Axes, stretches: Sequence[_Stretch]) -> None:
    inches = _AXIS_INCHES / len(stretches)
    named = stretches[:: math.ceil(_LINE_INCHES / inches)]
    names = [fitted(re.sub("(?i)^chr(?=.)", "", each.name), 0.8) for each in named]
    level = max(map(text_width, names)) + 0.05 < inches
    axes.set_xticks([each.slot for each in named], names, rotation=0 if level else 90)
    axes.tick_params(axis="x", length=0, pad=7)
    axes.set_xlabel("chromosome")
