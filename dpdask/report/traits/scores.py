"""What a report shows of scores: each one's concordance, among everyone and in each group."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpdask.releases.traits.base import who_counts
from dpdask.releases.traits.lookup import Lookup
from dpdask.releases.traits.records import LookupFinding
from dpdask.report.sections import Picture, Section
from dpdask.report.traits import table
from dpdask.report.traits.forest import FOREST_ROWS, GREY, mark
from dpdask.report.traits.lookup import Listed, by_strength, panels, shortened
from dpdask.support.figures import STYLE, fitted

_TABLE_ROWS, _MOST_GROUPS, _PANELS_ACROSS = 200, 26, 2


def sections(release: Lookup) -> list[Section]:
    """One section, in which each score's groups follow its row for everyone."""
    strongest = by_strength(release)
    every = [(each.number, f) for each in strongest for f in (each.everyone, *each.groups)]
    rows = sorted(every[:_TABLE_ROWS], key=lambda row: row[0])
    caption = "Each score's concordance, with its 95% interval. Full marks are significant."
    lead = (
        "The concordance is the share of pairs of people that a score orders as the trait does, "
        "and for a disease it is the AUC. Chance gives 0.5. Beta is for one standard deviation."
    )
    if strongest[0].groups:
        drawn = panels(strongest) or strongest[:1]
        figure, description = draw_groups(release, drawn), "Each score's concordance by group"
        lead += (
            " Each group is measured alone. That a score is significant in one group and not in "
            "another does not show that they differ."
        )
        if (count := len(strongest[0].groups)) > _MOST_GROUPS:
            caption += f" Only the {_MOST_GROUPS} largest of {count:,} groups are drawn."
    else:
        drawn = strongest[:FOREST_ROWS]
        figure, description = draw_scores(release, drawn), "Each score's concordance"
    if len(drawn) < len(strongest):
        caption += f" These are the {len(drawn)} strongest of {len(strongest):,} findings."
    return [
        Section(
            "Findings",
            lead + shortened(len(rows), len(every)),
            [Picture(figure, description, caption)],
            table.columns(release, rows),
            [each.reject for _, each in rows],
            sortable=True,
            note=f"N counts {who_counts(release)}, and is noisy. People are compared only "
            "within their groups and strata, so what those explain adds nothing to a concordance.",
        )
    ]


def draw_scores(release: Lookup, listed: Sequence[Listed]) -> Figure:
    """A row for each score and trait."""
    rows, several = [each.everyone for each in listed], len(release.traits) > 1
    labels = [fitted(f.variant, 1.6) + f": {fitted(f.trait, 1)}" * several for f in rows]
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 0.9 + 0.24 * len(rows)), layout="constrained")
        _draw_rows(figure.subplots(), release, rows, labels)
    return figure


def draw_groups(release: Lookup, listed: Sequence[Listed]) -> Figure:
    """A panel for each score and trait, all on one scale, with a row for each group."""
    sizes = {each.name: each.size for each in release.groups.sizes} if release.groups else {}
    largest = set(sorted(sizes, key=lambda name: -sizes[name])[:_MOST_GROUPS])
    across = min(len(listed), _PANELS_ACROSS)
    down, first = math.ceil(len(listed) / across), None
    with rc_context(STYLE):
        figure = Figure(figsize=(8, down * (1.3 + 0.22 * len(largest))), layout="constrained")
        for at, (_, everyone, groups) in enumerate(listed, 1):
            axes = figure.add_subplot(down, across, at, sharex=first)
            rows, first = [*(f for f in groups if f.group in largest), everyone], first or axes
            _draw_rows(axes, release, rows, [fitted(f.group or "everyone", 1.1) for f in rows])
            axes.set_title(
                f"{fitted(everyone.variant, 1.6)}: {fitted(everyone.trait, 1.2)}", size=9
            )
    return figure


def _draw_rows(
    axes: Axes, release: Lookup, rows: Sequence[LookupFinding], labels: Sequence[str]
) -> None:
    axes.axvline(0.5, color=GREY, linewidth=1)
    for row, each in enumerate(rows):
        if each.concordance is None:
            place: Any = {"transform": axes.get_yaxis_transform(), "ha": "center", "va": "center"}
            axes.text(0.5, row, each.note or "", size=8, color=GREY, backgroundcolor="w", **place)
            continue
        is_pooled = each.group is None and any(f.group for f in rows)
        style = mark(6, each.reject) | {"marker": "D"} if is_pooled else mark(0, each.reject)
        axes.hlines(row, each.concordance_low or 0, each.concordance_high or 0, style["color"])
        axes.plot(each.concordance, row, **style)
    axes.set_yticks(range(len(rows)), labels)
    axes.tick_params(axis="y", length=0, pad=7)
    are_diseases = table.binary_traits(release).issuperset(each.trait for each in rows)
    axes.set(ylim=(len(rows) - 0.3, -0.7), xlabel="AUC" if are_diseases else "concordance")
