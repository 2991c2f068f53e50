"""Forest plots: effects with their 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dpdask.releases.traits.base import TraitRelease
from dpdask.releases.traits.records import TraitFinding
from dpdask.report.traits.table import Numbered, binary_traits
from dpdask.support.figures import COLOURS, STYLE, fitted

FOREST_ROWS = 30
GREY = "#57606a"
_MARKERS = "osD^vP"  # with the colours, they tell 42 traits apart
_Z_95 = 1.96


def draw_forest(release: TraitRelease, numbered: Numbered) -> Figure:
    """The first findings that have an effect: of measurements, and then as odds ratios."""
    shown = [(number, each) for number, each in numbered if each.beta is not None][:FOREST_ROWS]
    binary = binary_traits(release)
    panels = {
        are_odds: own
        for are_odds in (False, True)
        if (own := [(number, f) for number, f in shown if (f.trait in binary) == are_odds])
    }
    rows = [len(own) + 0.4 for own in panels.values()]
    traits = {trait.name: number for number, trait in enumerate(release.traits)}
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 0.65 * len(rows) + 0.22 * sum(rows)), layout="constrained")
        grid = figure.subplots(len(rows), squeeze=False, height_ratios=rows)
        for axes, (are_odds, own) in zip(grid[:, 0], panels.items(), strict=True):
            findings = [each for _, each in own]
            marks = [mark(traits.get(each.trait, 0), each.reject) for each in findings]
            mark_effects(axes, draw_intervals(axes, findings, marks), are_odds, 8)
            axes.set_xlabel("odds ratio" if are_odds else "effect, in standard deviations")
            labels = [
                f"{fitted(each.trait, 1)}: " * (len(traits) > 1)
                + f"{with_allele(each)}  {number:\u2007>2}"
                for number, each in own
            ]
            axes.set_yticks(range(len(own)), labels)
    return figure


def draw_intervals(
    axes: Axes, findings: Sequence[TraitFinding], marks: Sequence[dict[str, Any]]
) -> float:
    """Draw a row for each, empty if it has no effect, and give the axis's reach.

    A chance finding on a few carriers may run off the axis, as an arrow.
    """
    known = [(row, each.beta, each) for row, each in enumerate(findings) if each.beta is not None]
    ends = [abs(beta) + half_width(each) for _, beta, each in known] or [1]
    passing = [abs(beta) + half_width(each) for _, beta, each in known if each.reject]
    limit = 1.05 * min(max(ends), 2 * max(passing or [float(np.median(ends))])) or 1
    for row, beta, each in known:
        style = dict(marks[row])
        if abs(beta) > limit:
            style["marker"] = ">" if beta > 0 else "<"
        weight: Any = {"linewidth": 1.5} if each.reject else {"linewidth": 1, "alpha": 0.4}
        reach = half_width(each)
        axes.hlines(row, beta - reach, beta + reach, color=style["color"], **weight)
        axes.plot(np.clip(beta, -limit, limit), row, clip_on=False, **style)
    axes.axvline(0, color=GREY, linewidth=1)
    axes.tick_params(axis="y", length=0, pad=7)
    axes.set(xlim=(-limit, limit), ylim=(len(findings) - 0.3, -0.7))
    return limit


def mark_effects(axes: Axes, limit: float, are_odds: bool, most: int) -> None:
    """Put about `most` ticks on an axis of effects, from −`limit` to `limit`."""
    if not are_odds:
        axes.locator_params(axis="x", nbins=most)
        return
    if limit < 0.8:
        locator = MaxNLocator(most, steps=[1, 2, 5, 10])
        ratios = list(locator.tick_values(math.exp(-limit), math.exp(limit)))
    else:
        steps = most // 4
        bases = (b for b in (2, 4, 10, 100, 10**4) if limit < (steps + 1) * math.log(b))
        base = float(next(bases, 10**8))
        ratios = [base**power for power in range(-steps, steps + 1)]
    ratios = [each for each in ratios if each > 0 and abs(math.log(each)) <= limit]
    axes.set_xticks(np.log(ratios), [f"{each:g}" for each in ratios])


def half_width(finding: TraitFinding) -> float:
    """Of its 95% interval."""
    return _Z_95 * (finding.standard_error or 0)


def one_copy(release: TraitRelease) -> str:
    """What an effect is of, for a caption."""
    return (
        "one ALT allele in the set"
        if release.feature_noun == "set"
        else "one copy of the named allele"
    )


def with_allele(finding: TraitFinding) -> str:
    """A variant and its effect allele, as a label."""
    allele = f" ({fitted(finding.effect_allele, 0.4)})" if finding.effect_allele else ""
    return fitted(finding.variant, 1.6) + allele


def mark(trait: int, reject: bool) -> dict[str, Any]:
    """Hollow or full, so that the verdict survives printing in grey."""
    ink = COLOURS[trait % len(COLOURS)]
    shape = {"marker": _MARKERS[trait % len(_MARKERS)], "linestyle": "", "zorder": 3}
    return {"color": ink, "markerfacecolor": ink if reject else "white", **shape}
