"""What a report shows of `associate`: a Manhattan plot, a forest plot and a table."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dpdask.releases.traits.association import Association, ranked
from dpdask.releases.traits.records import Stretch, TraitFinding
from dpdask.report.options import phrased
from dpdask.report.sections import Picture, Section
from dpdask.report.traits import table
from dpdask.report.traits.forest import FOREST_ROWS, draw_forest, mark, one_copy
from dpdask.report.traits.genome_axis import GenomeAxis
from dpdask.support.figures import STYLE, fitted

_NAMED_TRAITS, _NUMBERED_POINTS, _NAMED_POINTS = 12, 10, 30
_AXIS_INCHES = 7.0
_LINEAR_HEIGHT = 40  # of −log₁₀ p. One far higher peak would flatten all the others.


def findings(release: Association) -> Section:
    """The findings, as figures and a table."""
    noun = release.feature_noun
    numbered = list(enumerate(ranked(release), 1))
    pictures = [
        Picture(
            draw_manhattan(release),
            f"A Manhattan plot of the chosen {noun}s",
            f"Only the findings are shown: {len(release.findings):,} of {release.n_pairs:,} tests. "
            "Nothing is released of the others, so an empty place is no sign of absence. "
            "Full marks are significant"
            + ("." if noun == "set" else ", and the numbers are those of the table."),
        )
    ]
    if count := sum(each.beta is not None for each in release.findings):
        caption = (
            f"The effect of {one_copy(release)}, with a 95% interval that is not "
            f"corrected for the choice of {noun}s. Near and under the line of significance, that "
            "choice makes effects too large."
        )
        caption += f" These are the {FOREST_ROWS} strongest." * (count > FOREST_ROWS)
        pictures.append(
            Picture(draw_forest(release, numbered), "A forest plot of the effects", caption)
        )
    lead = ""
    if noun == "set":
        lead = "A set counts a person's ALT alleles among its variants, up to 2."
    elif release.stretches:
        window = phrased("{:,}".format, release.options.get("window"))
        lead = (
            f"A window of {window} bp, with its neighbours, gives at most one variant for each "
            "trait. That variant marks a locus, and need not be the cause."
        )
    return Section(
        "Findings",
        lead,
        pictures,
        table.columns(release, numbered),
        [each.reject for _, each in numbered],
        sortable=True,
        note=f"A {noun} that is not significant may still be associated. The p-values are not "
        "corrected for the number of tests; the line of significance is. "
        + table.people_note(release),
    )


def draw_manhattan(release: Association) -> Figure:
    """Each finding's p-value at its place, with the line of significance."""
    chosen, line = release.findings, -math.log10(max(release.significance, 1e-300))
    heights = np.array([each.neg_log10_p for each in chosen])
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 3.6), layout="constrained")
        axes = figure.subplots()
        xs = _place(axes, release)
        _scale_heights(axes, heights.max(initial=line))
        axes.vlines(xs, 0, heights, color="#b6bdc5", linewidth=0.7, zorder=1)
        label = f"p = {release.significance:.2g}"
        keys = [axes.axhline(line, color="black", linestyle="--", linewidth=1, label=label)]
        for number, trait in enumerate(release.traits):
            for reject in (False, True):
                own = [(each.trait, each.reject) == (trait.name, reject) for each in chosen]
                if any(own):
                    axes.plot(xs[own], heights[own], clip_on=False, **mark(number, reject))
            if len(release.traits) <= _NAMED_TRAITS:
                keys.append(Line2D([], [], label=fitted(trait.name, 1.2), **mark(number, True)))
        legend = figure.legend(
            keys, ["key"] * len(keys), loc="outside upper center", ncols=4, frameon=False
        )
        for text, key in zip(legend.get_texts(), keys, strict=True):
            text.set_text(key.get_label())  # only now, or one that starts with _ would vanish
        _label_points(axes, xs, chosen, by_name=release.feature_noun == "set")
    return figure


def _place(axes: Axes, release: Association) -> np.ndarray:
    """Set up the horizontal axis, and give each finding's place on it."""
    sites = [(f.chrom, f.pos) for f in release.findings if f.chrom and f.pos is not None]
    if not sites or len(sites) < len(release.findings):
        axes.set(xlim=(-1, len(release.findings)), xticks=[], xlabel="findings, in input order")
        return np.arange(len(release.findings), dtype=float)
    points = (Stretch(chrom=chrom, start=at, end=at) for chrom, at in sites)
    axis = GenomeAxis([*release.stretches, *points], release.autosomes)
    axis.draw(axes, _AXIS_INCHES)
    return np.array([axis.x(*site) for site in sites])


def _scale_heights(axes: Axes, highest: float) -> None:
    if highest <= _LINEAR_HEIGHT:
        axes.set(ylim=(0, 1.15 * highest), ylabel="−log₁₀ p")
        return
    axes.set_yscale("symlog", linthresh=10, linscale=0.25 + math.log10(highest / 10) / 2)
    steps = (1, 2, 5) if highest < 1000 else (1,)
    ticks = [0, 5, *(step * 10**power for power in range(1, 9) for step in steps)]
    axes.set_yticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.set(ylim=(0, highest * (highest / 10) ** 0.2), ylabel="−log₁₀ p (log scale above 10)")


def _label_points(
    axes: Axes, xs: np.ndarray, chosen: Sequence[TraitFinding], *, by_name: bool
) -> None:
    """The strongest, as far as their numbers or names keep apart."""
    strongest = sorted(range(len(chosen)), key=lambda at: -abs(chosen[at].z))
    most, apart = (_NAMED_POINTS, (0.09, 0.06)) if by_name else (_NUMBERED_POINTS, (0.025, 0.08))
    to_shares, taken = axes.transData + axes.transAxes.inverted(), np.empty((0, 2))
    for number, at in enumerate(strongest[:most], 1):
        spot = to_shares.transform(point := (xs[at], chosen[at].neg_log10_p))
        if chosen[at].reject and (np.abs(taken - spot) > apart).any(axis=1).all():
            taken = np.vstack([taken, spot])
            text = fitted(chosen[at].variant, 0.9) if by_name else str(number)
            label = axes.annotate(text, point, (0, 5), textcoords="offset points")
            label.set(ha="center", size=8)
