"""What a report shows of `lookup`: our effects against the published ones, and by group."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dpdask.releases.traits.lookup import TOO_RARE, Lookup
from dpdask.releases.traits.records import LookupFinding
from dpdask.releases.wording import counted
from dpdask.report.sections import Picture, Section
from dpdask.report.traits import forest, table
from dpdask.report.traits.forest import FOREST_ROWS, GREY, draw_forest, mark
from dpdask.support.figures import COLOURS, STYLE, fitted

_TABLE_ROWS = 200
_MOST_TRAITS, _MOST_GROUPS, _MOST_PANELS, _PANELS_ACROSS = 6, 26, 12, 3
_MOST_LINES = 56  # down a forest plot by group, so that it fits a printed page
_MOST_INTERVALS = 150  # more would hide the points
_MARKS: dict[str, dict[str, Any]] = {
    "replicates": mark(0, True),
    "significant, but opposite": mark(1, True),
    table.VERDICTS[False]: mark(0, False) | {"zorder": 2},
}
_NO_NULL = (
    f"“{TOO_RARE.capitalize()}” is no null result: this cohort cannot tell. With few people or few "
    "cases, even a common variant may have too few carriers to stand out from the noise."
)


class Listed(NamedTuple):
    """One listed variant with one trait."""

    number: int  # in the list's order
    everyone: LookupFinding
    groups: list[LookupFinding]


def sections(release: Lookup) -> list[Section]:
    """The findings among everyone, and then in each group if it has those."""
    strongest = by_strength(release)
    made = [_everyone(release, strongest)]
    return [*made, _by_group(release, strongest)] if strongest[0].groups else made


def by_strength(release: Lookup) -> list[Listed]:
    """The strongest first. Those that cannot be judged come last."""
    listed: list[Listed] = []
    for each in release.findings:
        if each.group is None or not listed:
            listed.append(Listed(len(listed) + 1, each, []))
        else:
            listed[-1].groups.append(each)

    def strength(each: Listed) -> float:
        judged = (f for f in (each.everyone, *each.groups) if f.reject or not f.note)
        return max((abs(f.z) for f in judged), default=-1)

    return sorted(listed, key=strength, reverse=True)


def _everyone(release: Lookup, strongest: list[Listed]) -> Section:
    rows = sorted((each.number, each.everyone) for each in strongest[:_TABLE_ROWS])
    effects = [(each.number, each.everyone) for each in strongest if each.everyone.beta is not None]
    blank = sum(bool(each.everyone.note) for each in strongest)
    undrawn = f" Not drawn: {counted(blank, 'finding')} without an effect." * bool(blank)
    pictures = []
    if compared := sum(each.compared > 0 for each in release.replication):
        caption = (
            f"Our effects against the published ones, with 95% intervals if a trait has at most "
            f"{_MOST_INTERVALS}. Shaded corners agree in direction. On the dotted line the two are "
            "equal, which means something only if they have the same unit."
        )
        caption += f" These are the first {_MOST_TRAITS} traits." * (compared > _MOST_TRAITS)
        description = "Our effects against the published ones"
        pictures.append(Picture(draw_published(release), description, caption + undrawn))
    elif effects and not strongest[0].groups:
        caption = f"The effect of {forest.one_copy(release)}, with its 95% interval. "
        caption += "Full marks are significant."
        caption += f" These are the {FOREST_ROWS} strongest." * (len(effects) > FOREST_ROWS)
        description = "A forest plot of the effects"
        pictures.append(Picture(draw_forest(release, effects), description, caption + undrawn))
    return Section(
        "Findings",
        "The numbers (#) follow the list's order." + shortened(len(rows), len(strongest)),
        pictures,
        table.columns(release, rows),
        [each.reject for _, each in rows],
        sortable=True,
        note=f"{_NO_NULL} " * bool(blank)
        + "A finding that is not significant may still be real: see its standard error. "
        + table.people_note(release),
    )


def _by_group(release: Lookup, strongest: list[Listed]) -> Section:
    n_groups = len(strongest[0].groups)
    drawn, pictures = panels(strongest), []
    tabled = (drawn or strongest)[: min(_MOST_PANELS, max(1, _TABLE_ROWS // n_groups))]
    # Only the effect among everyone is said to replicate.
    every = [(e.number, replace(f, published_beta=None)) for e in tabled for f in e.groups]
    every.sort(key=lambda row: (bool(row[1].note), -abs(row[1].z)))
    rows = sorted(every[:_TABLE_ROWS], key=lambda row: (row[0], row[1].group))
    if drawn:
        caption = (
            f"The effect of {forest.one_copy(release)} in each group, with its 95% interval. "
            "Full marks are significant, and an arrow lies off the axis. Each panel has its own "
            "scale."
        )
        if len(drawn) < len(strongest):
            caption += f" These are the {len(drawn)} strongest of {len(strongest):,} findings."
        if n_groups > _MOST_GROUPS:
            caption += f" Only the {_MOST_GROUPS} largest of {n_groups:,} groups are drawn."
        pictures.append(Picture(draw_groups(release, drawn), "A forest plot by group", caption))
    return Section(
        "Findings by group",
        "Each group is measured alone, so a small one has a wide interval. That an effect is "
        "significant in one group and not in another does not show that they differ."
        + shortened(len(rows), n_groups * len(strongest)),
        pictures,
        table.columns(release, rows),
        [each.reject for _, each in rows],
        sortable=True,
        note=_NO_NULL * any(each.note for _, each in rows),
    )


def shortened(shown: int, count: int) -> str:
    """What to say of a table that shows only some rows."""
    cut = f" The table has {shown:,} of {count:,} rows, for the strongest. The release has all."
    return cut * (shown < count)


def panels(strongest: list[Listed]) -> list[Listed]:
    """As many of those with an effect as fit a page, with their groups."""
    lines = min(len(strongest[0].groups), _MOST_GROUPS) + 1
    most = min(_MOST_PANELS, _PANELS_ACROSS * (_MOST_LINES // lines))
    drawable = (e for e in strongest if any(f.beta is not None for f in (e.everyone, *e.groups)))
    return [each for _, each in zip(range(most), drawable, strict=False)]


def draw_published(release: Lookup) -> Figure:
    """A panel for each trait, with a point for each variant that has both effects."""
    traits = [each for each in release.replication if each.compared][:_MOST_TRAITS]
    binary, across = table.binary_traits(release), min(len(traits), 2)
    down = math.ceil(len(traits) / across)
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 0.4 + 3.4 * down), layout="constrained")
        for at, counts in enumerate(traits, 1):
            axes = figure.add_subplot(down, across, at)
            own = (f for f in release.findings if f.trait == counts.trait and f.group is None)
            _compare(axes, [each for each in own if each.beta and each.published_beta])
            agree = f"{counts.same_direction:,} of {counts.compared:,} in the same direction"
            axes.set_title(f"{fitted(counts.trait, 2.6)}\n{agree}", fontsize=10)
            unit = "log odds ratio" if counts.trait in binary else "standard deviations"
            axes.set(xlabel="published beta", ylabel=f"our beta ({unit})")
        keys = [Line2D([], [], label=name, **style) for name, style in _MARKS.items()]
        figure.legend(handles=keys, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _compare(axes: Axes, findings: Sequence[LookupFinding]) -> None:
    theirs, ours, reach = np.array(
        [(each.published_beta, each.beta, forest.half_width(each)) for each in findings]
    ).T
    verdicts, is_crowded = np.array(list(map(table.verdict, findings))), len(ours) > _MOST_INTERVALS
    wide, high = 1.1 * np.abs(theirs).max(), 1.1 * (np.abs(ours).max() + np.median(reach))
    axes.fill(
        [-wide, -wide, wide, wide, 0, 0], [-high, 0, 0, high, high, -high], "#eef1f4", zorder=0
    )
    axes.axline((0, 0), slope=1, color=GREY, linestyle=":", linewidth=1)
    if not is_crowded:
        axes.vlines(theirs, ours - reach, ours + reach, color=COLOURS[0], linewidth=1, alpha=0.35)
    for name, style in _MARKS.items():
        own, size = verdicts == name, 2.5 if is_crowded else 5
        axes.plot(theirs[own], ours[own], markersize=size, rasterized=is_crowded, **style)
    axes.set(xlim=(-wide, wide), ylim=(-high, high))
    axes.locator_params(nbins=5)


def draw_groups(release: Lookup, listed: Sequence[Listed]) -> Figure:
    """A panel for each finding, with a row for each of the largest groups and one for everyone."""
    sizes = {each.name: each.size for each in release.groups.sizes} if release.groups else {}
    names = [str(each.group) for each in listed[0].groups]
    largest = set(sorted(names, key=lambda name: -sizes.get(name, 0))[:_MOST_GROUPS])
    labels = [*(fitted(name, 1.1) for name in names if name in largest), "everyone"]
    binary, across = table.binary_traits(release), min(len(listed), _PANELS_ACROSS)
    down = math.ceil(len(listed) / across)
    with rc_context(STYLE):
        figure = Figure(figsize=(8, down * (1.1 + 0.19 * len(labels))), layout="constrained")
        for at, (number, everyone, groups) in enumerate(listed):
            axes = figure.add_subplot(down, across, at + 1)
            rows = [*(each for each in groups if each.group in largest), everyone]
            marks = [mark(0, each.reject) | {"markersize": 5} for each in rows]
            marks[-1] = mark(6, everyone.reject) | {"marker": "D"}
            are_odds = everyone.trait in binary
            forest.mark_effects(axes, forest.draw_intervals(axes, rows, marks), are_odds, 4)
            _say_why_empty(axes, rows)
            axes.set_yticks(range(len(rows)), [""] * len(rows) if at % across else labels)
            title = f"#{number} {fitted(everyone.trait, 1.4)}\n{forest.with_allele(everyone)}"
            axes.set_title(title, fontsize=9)
            axes.set_xlabel("odds ratio" if are_odds else "standard deviations")
    return figure


def _say_why_empty(axes: Axes, rows: Sequence[LookupFinding]) -> None:
    """The words cover the line of no effect, so that nothing seems to lie on it."""
    cover = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
    for row, each in enumerate(rows):
        if each.beta is None:
            text = "significant; no effect given" if each.reject else TOO_RARE
            axes.text(0, row, text, ha="center", va="center", size=8, color=GREY, bbox=cover)
