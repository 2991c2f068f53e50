"""What a report shows of `discover`."""

from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dpdask.releases import wording
from dpdask.releases.pairs.discovery import (
    Discovery,
    Finding,
    has_alleles,
    needs_places,
    ranked,
    symbol,
)
from dpdask.report.options import phrased
from dpdask.report.order import chromosome_order, natural_order
from dpdask.report.pairs.genome import caption, draw_arcs, is_placed
from dpdask.report.pairs.verdicts import INKS, VERDICTS
from dpdask.report.sections import (
    Picture,
    ReportColumn,
    Section,
    name_column,
    number_column,
    verdict_column,
)
from dpdask.support.figures import STYLE, fitted

_NAMED_FINDINGS = 30
_NAME_INCHES = 1.75
_SIGN = " The sign is + if people with more of one counted allele have more of the other."


def findings(release: Discovery) -> Section:
    """The chosen pairs, as a figure and a table."""
    description = "Each pair's estimate and lower bound against the threshold"
    lead = ""
    if is_placed(release.findings):
        window = phrased("{:,}".format, release.options.get("window"))
        lead = f"Any two windows of {window} bp, with their neighbours, give at most one finding."
    return Section(
        "Findings",
        lead,
        [Picture(draw_discovery(release), description, caption(release))],
        _columns(release),
        [each.reject for each in ranked(release)],
        sortable=True,
        note="A pair is above the threshold if its lower bound is. One that is not shown to be "
        "above it may still be. Estimates are magnitudes, and the sign gives the direction. The "
        "p-values are corrected for the number of pairs chosen. Other pairs may be as strong."
        + _SIGN
        * has_alleles(release),
    )


def _columns(release: Discovery) -> list[ReportColumn]:
    rows = ranked(release)
    columns = [number_column("#", range(1, len(rows) + 1), str)]
    for side, sites in (
        ("A", [(each.a, str(each.chrom_a), each.pos_a) for each in rows]),
        ("B", [(each.b, str(each.chrom_b), each.pos_b) for each in rows]),
    ):
        names = [name for name, _, _ in sites]
        order = list(map(natural_order, names))
        along = [(chromosome_order(chrom, release.autosomes), at) for _, chrom, at in sites]
        if not is_placed(rows):
            columns.append(name_column(side, names, order))
        elif needs_places(release):
            places = [f"{chromosome}:{position:,}" for _, chromosome, position in sites]
            columns += [
                name_column(side, names, order),
                name_column(f"Position {side}", places, along),
            ]
        else:
            columns.append(name_column(side, names, along))
    if has_alleles(release):
        for side, alleles in (
            ("A", [(each.allele_a, each.other_allele_a) for each in rows]),
            ("B", [(each.allele_b, each.other_allele_b) for each in rows]),
        ):
            texts = [f"{counted or '?'} / {other or '?'}" for counted, other in alleles]
            columns.append(name_column(f"Allele {side} (counted / other)", texts, texts))
    return [
        *columns,
        number_column("Sign", [each.sign for each in rows], lambda sign: "+" if sign > 0 else "−"),
        number_column(symbol(release), [each.estimate for each in rows], "{:.3f}".format),
        number_column("Lower bound", [each.lower_bound for each in rows], "{:.3f}".format),
        number_column("p", [each.pvalue for each in rows], wording.pvalue),
        verdict_column(
            f"Threshold {release.threshold:g}", [VERDICTS[each.reject] for each in rows]
        ),
    ]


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
            draw_arcs(panels[0, 0].subplots(), discovery)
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
