"""The custodian's pictures of an association scan: each trait's Manhattan and QQ plot."""

import numpy as np
import scipy
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpdask.analysis.traits.opened import TraitInput
from dpdask.exact import Floats, Ints
from dpdask.inference.traits.options import AssociateOptions
from dpdask.report.traits.genome_axis import GenomeAxis
from dpdask.scan.traits.overview import Z_STEP, TraitOverview, inflation
from dpdask.support.figures import COLOURS, STYLE, fitted

_MOST_TRAITS = 20
_AXIS_INCHES = 9.5


def draw_overview(opened: TraitInput, seen: TraitOverview) -> Figure:
    """A row for each trait. Of very many traits, it draws those with the highest peaks."""
    names, points = opened.traits.names, seen.points
    heights, peaks = _heights(points.z), np.zeros(len(names))
    np.maximum.at(peaks, points.traits, heights)
    traits = np.sort(np.argsort(-peaks, kind="stable")[:_MOST_TRAITS]).tolist()
    stretches = opened.stretches()
    axis = GenomeAxis(stretches, opened.dataset.autosomes) if stretches else None
    xs, line = _xs(opened, axis, points.features), AssociateOptions.alpha / opened.n_candidates
    title = f"NOT PRIVATE: exact values of {opened.dataset.n_samples:,} people. Do not publish."
    if len(traits) < len(names):
        title += f" ({len(traits)} of {len(names):,} traits)"
    with rc_context(STYLE):
        figure = Figure(figsize=(14, 0.5 + 3.4 * len(traits)), layout="constrained")
        figure.suptitle(title, color="#b00020", fontweight="bold", fontsize=14)
        rows = figure.subplots(len(traits), 2, squeeze=False, sharey="row", width_ratios=(10, 3))
        for trait, (left, right) in zip(traits, rows, strict=True):
            _manhattan(left, xs[points.traits == trait], heights[points.traits == trait], line)
            left.set_title(fitted(names[trait], 5), loc="left")
            if axis:
                axis.draw(left, _AXIS_INCHES)
            else:
                left.set(xlabel="feature, in input order", xlim=(0, opened.dataset.n_features + 1))
                left.locator_params(axis="x", integer=True)
            _quantiles(right, seen.counts[trait])
    return figure


def _xs(opened: TraitInput, axis: GenomeAxis | None, features: Ints) -> Floats:
    xs = features + 1.0
    if axis and len(features) and (places := opened.dataset.places(features)):
        order = np.argsort(places.contig, kind="stable")
        for own in np.split(order, 1 + np.flatnonzero(np.diff(places.contig[order]))):
            xs[own] = axis.x(str(places.contigs[places.contig[own[0]]]), places.position[own])
    return xs


def _manhattan(axes: Axes, xs: Floats, heights: Floats, significance: float) -> None:
    passes = heights > (line := -np.log10(significance))
    for own, ink in ((~passes, COLOURS[0]), (passes, COLOURS[1])):
        axes.plot(xs[own], heights[own], ".", color=ink, markersize=4, rasterized=True)
    axes.axhline(line, color="black", linestyle="--", linewidth=1)
    axes.set_title(f"dashed: p = {significance:.2g}", loc="right", fontsize=10)
    axes.set(ylim=(0, 1.08 * heights.max(initial=line)), ylabel="−log₁₀ p")


def _quantiles(axes: Axes, counts: Ints) -> None:
    """One point for each bin of |z|, at the rank of its middle pair."""
    axes.set_xlabel("expected −log₁₀ p")
    if not len(bins := np.flatnonzero(counts)):
        axes.set_title("no common variants")
        return
    ranks = counts.sum() - np.cumsum(counts) + counts / 2
    expected = -np.log10(ranks[bins] / counts.sum())
    axes.axline((0, 0), slope=1, color="#8c959f", linewidth=1)
    observed = _heights((bins + 0.5) * Z_STEP)
    axes.plot(expected, observed, ".", color=COLOURS[0], markersize=4, rasterized=True)
    axes.set(
        title=f"without rare variants: λ = {inflation(counts):.2f}", xlim=(0, 1.05 * expected.max())
    )


def _heights(z: Floats) -> Floats:
    return -(scipy.special.log_ndtr(-np.abs(z)) + np.log(2)) / np.log(10)
