"""What a report shows of `associate`: a Manhattan plot, a forest plot and a table."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from dpdask.releases.traits.association import Association, ranked
from dpdask.releases.traits.records import Stretch, TraitFinding, pvalue_text
from dpdask.report.options import phrased
from dpdask.report.order import chromosome_order, natural_order
from dpdask.report.sections import (
    Picture,
    ReportColumn,
    Section,
    name_column,
    number_column,
    verdict_column,
)
from dpdask.report.traits.genome_axis import GenomeAxis
from dpdask.support.figures import COLOURS, STYLE, fitted

_VERDICTS = {True: "significant", False: "not significant"}
_MARKERS = "osD^vP"  # with the colours, they tell 42 traits apart
_NAMED_TRAITS, _NUMBERED_POINTS, _FOREST_ROWS = 12, 10, 30
_AXIS_INCHES = 7.0
_LINEAR_HEIGHT = 40  # of −log₁₀ p. One far higher peak would flatten all the others.
_Z_95 = 1.96
_GREY = "#57606a"


class _Effect(NamedTuple):
    number: int  # in the table
    finding: TraitFinding
    beta: float
    reach: float  # of its 95% interval, to either side


def findings(release: Association) -> Section:
    """The findings, as figures and a table."""
    pictures = [
        Picture(
            draw_manhattan(release),
            "A Manhattan plot of the chosen variants",
            f"Only the findings are shown: {len(release.findings):,} of {release.n_pairs:,}. "
            "Nothing is released of the others, so an empty stretch is no sign of absence. "
            "Full marks are significant, and the numbers are those of the table.",
        )
    ]
    if count := len(_effects(release)):
        caption = (
            "The effect of one copy of the named allele, with a 95% interval that is not "
            "corrected for the choice of variants. Near and under the line of significance, that "
            "choice makes effects too large."
        )
        caption += f" These are the {_FOREST_ROWS} strongest." * (count > _FOREST_ROWS)
        pictures.append(Picture(draw_forest(release), "A forest plot of the effects", caption))
    lead = ""
    if release.stretches:
        window = phrased("{:,}".format, release.options.get("window"))
        lead = (
            f"A window of {window} bp, with its neighbours, gives at most one variant for each "
            "trait. That variant marks a locus, and need not be the cause."
        )
    return Section(
        "Findings",
        lead,
        pictures,
        _columns(release),
        [each.reject for each in ranked(release)],
        sortable=True,
        note="A variant that is not significant may still be associated. The p-values are not "
        "corrected for the number of tests; the line of significance is.",
    )


def _columns(release: Association) -> list[ReportColumn]:
    """Without those that would be empty."""
    rows, binary = ranked(release), _binary_traits(release)

    def names(heading: str, texts: list[str]) -> ReportColumn:
        return name_column(heading, texts, list(map(natural_order, texts)))

    def numbers(heading: str, values: list[float | None], form: str) -> ReportColumn:
        known = [-math.inf if each is None else each for each in values]
        return number_column(heading, known, lambda v: "" if v == -math.inf else format(v, form))

    places = ["" if each.pos is None else f"{each.chrom}:{each.pos:,}" for each in rows]
    along = [
        (chromosome_order(each.chrom or "", release.autosomes), each.pos or 0) for each in rows
    ]
    alleles = [f"{f.effect_allele} / {f.other_allele}" if f.effect_allele else "" for f in rows]
    odds = [_odds(f.beta) if f.beta is not None and f.trait in binary else None for f in rows]
    has_effects = any(each.beta is not None for each in rows)
    pvalues = numbers("p", [-each.neg_log10_p for each in rows], "g")
    columns = [
        number_column("#", range(1, len(rows) + 1), str),
        names("Trait", [each.trait for each in rows]),
        names("Variant" if any(places + alleles) else "Feature", [f.variant for f in rows]),
        name_column("Position", places, along),
        names("Effect / other allele", alleles),
        numbers("Beta", [each.beta for each in rows], "+.3f"),
        numbers("S.e.", [each.standard_error for each in rows], ".3f"),
        numbers("Odds ratio", odds, ".3g"),
        numbers("Tau", [None if has_effects else each.tau for each in rows], "+.3f"),
        numbers("z", [each.z for each in rows], "+.1f"),
        pvalues._replace(texts=list(map(pvalue_text, rows))),
        verdict_column(f"p < {release.significance:.2g}", [_VERDICTS[f.reject] for f in rows]),
    ]
    return [column for column in columns if any(column.texts)]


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
                    axes.plot(xs[own], heights[own], clip_on=False, **_mark(number, reject))
            if len(release.traits) <= _NAMED_TRAITS:
                keys.append(Line2D([], [], label=fitted(trait.name, 1.2), **_mark(number, True)))
        names = [str(key.get_label()) for key in keys]  # or one that starts with _ would vanish
        figure.legend(keys, names, loc="outside upper center", ncols=4, frameon=False)
        _number_points(axes, xs, chosen)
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


def _number_points(axes: Axes, xs: np.ndarray, chosen: Sequence[TraitFinding]) -> None:
    """The strongest, as far as their numbers keep apart."""
    strongest = sorted(range(len(chosen)), key=lambda at: -abs(chosen[at].z))[:_NUMBERED_POINTS]
    to_shares, taken = axes.transData + axes.transAxes.inverted(), np.empty((0, 2))
    for number, at in enumerate(strongest, 1):
        spot = to_shares.transform(point := (xs[at], chosen[at].neg_log10_p))
        if chosen[at].reject and (np.abs(taken - spot) > (0.025, 0.08)).any(axis=1).all():
            taken = np.vstack([taken, spot])
            label = axes.annotate(str(number), point, (0, 5), textcoords="offset points")
            label.set(ha="center", size=8)


def draw_forest(release: Association) -> Figure:
    """The strongest effects with their intervals: of measurements, and then as odds ratios."""
    shown, binary = _effects(release)[:_FOREST_ROWS], _binary_traits(release)
    panels = {
        are_odds: effects
        for are_odds in (False, True)
        if (effects := [each for each in shown if (each.finding.trait in binary) == are_odds])
    }
    rows = [len(effects) + 0.4 for effects in panels.values()]
    traits = {trait.name: number for number, trait in enumerate(release.traits)}
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 0.65 * len(rows) + 0.22 * sum(rows)), layout="constrained")
        grid = figure.subplots(len(rows), squeeze=False, height_ratios=rows)
        for axes, (are_odds, effects) in zip(grid[:, 0], panels.items(), strict=True):
            limit = _intervals(axes, effects, traits)
            if are_odds:
                ratios = _round_ratios(limit)
                axes.set_xticks(np.log(ratios), [f"{each:g}" for each in ratios])
            else:
                axes.locator_params(axis="x", nbins=8)
            axes.set_xlabel("odds ratio" if are_odds else "effect, in standard deviations")
    return figure


def _intervals(axes: Axes, effects: Sequence[_Effect], traits: dict[str, int]) -> float:
    """Give the axis's reach. A chance finding on a few carriers may run off it, as an arrow."""
    ends = [abs(each.beta) + each.reach for each in effects]
    passing = [end for end, each in zip(ends, effects, strict=True) if each.finding.reject]
    limit = 1.05 * min(max(ends), 2 * max(passing or [float(np.median(ends))])) or 1
    labels = []
    for row, (number, finding, beta, reach) in enumerate(effects):
        mark = _mark(traits.get(finding.trait, 0), finding.reject)
        if abs(beta) > limit:
            mark["marker"] = ">" if beta > 0 else "<"
        weight: Any = {"linewidth": 1.5} if finding.reject else {"linewidth": 1, "alpha": 0.4}
        axes.hlines(row, beta - reach, beta + reach, color=mark["color"], **weight)
        axes.plot(np.clip(beta, -limit, limit), row, clip_on=False, **mark)
        allele = f" ({fitted(finding.effect_allele, 0.4)})" if finding.effect_allele else ""
        trait = f"{fitted(finding.trait, 1)}: " * (len(traits) > 1)
        labels.append(f"{trait}{fitted(finding.variant, 1.6)}{allele}  {number:\u2007>2}")
    axes.axvline(0, color=_GREY, linewidth=1)
    axes.set_yticks(range(len(effects)), labels)
    axes.tick_params(axis="y", length=0, pad=7)
    axes.set(xlim=(-limit, limit), ylim=(len(effects) - 0.3, -0.7))
    return limit


def _round_ratios(limit: float) -> list[float]:
    """Odds ratios to mark on an axis of their logarithms, from −`limit` to `limit`."""
    if limit < 0.8:
        locator = MaxNLocator(8, steps=[1, 2, 5, 10])
        ratios = list(locator.tick_values(math.exp(-limit), math.exp(limit)))
    else:
        base = next((b for b in (2, 4, 10, 100, 10**4) if limit < 3 * math.log(b)), 10**8)
        ratios = [float(base) ** power for power in range(-2, 3)]
    return [each for each in ratios if each > 0 and abs(math.log(each)) <= limit]


def _effects(release: Association) -> list[_Effect]:
    return [
        _Effect(number, each, each.beta, _Z_95 * (each.standard_error or 0))
        for number, each in enumerate(ranked(release), 1)
        if each.beta is not None
    ]


def _binary_traits(release: Association) -> set[str]:
    return {trait.name for trait in release.traits if trait.binary}


def _odds(log_odds: float) -> float:
    return math.exp(min(log_odds, 700))


def _mark(trait: int, reject: bool) -> dict[str, Any]:
    """Hollow or full, so that the verdict survives printing in grey."""
    ink = COLOURS[trait % len(COLOURS)]
    shape = {"marker": _MARKERS[trait % len(_MARKERS)], "linestyle": "", "zorder": 3}
    return {"color": ink, "markerfacecolor": ink if reject else "white", **shape}
