"""What a report shows of `test` and `locate`."""

from collections.abc import Sequence

from matplotlib import rc_context
from matplotlib.figure import Figure

from dpdask.releases import wording
from dpdask.releases.base import PairRelease
from dpdask.releases.pairs.relevance import Pairs, RelevanceRelease
from dpdask.report.pairs.verdicts import INKS, VERDICTS
from dpdask.report.sections import Picture, Section, name_column, number_column, verdict_column
from dpdask.support.figures import COLOURS, STYLE, fitted

_NAME_INCHES = 2.8


def pvalue_curve(release: RelevanceRelease) -> Section:
    """A test's p-value at every threshold."""
    picture = Picture(draw_pvalues(release), "The p-value as a function of the threshold")
    return Section("The p-value at every threshold", pictures=[picture])


def released_pairs(pairs: Pairs) -> Section:
    """The pairs that a release names."""
    if not pairs:
        return Section("Released pairs", "None.")
    note = "They are in input order. Not each of them need exceed the threshold."
    return Section("Released pairs", items=[" and ".join(pair) for pair in pairs], note=note)


def ld_caveats(release: PairRelease) -> list[Section]:
    """What else a dependence between variants may be."""
    if not release.is_about_variants:
        return []
    causes = f"Mixed ancestry, relatives, {wording.ARTEFACTS}."
    return [Section("Other causes than linkage", f"{causes} The analysis cannot tell these apart.")]


def tests_together(named: Sequence[tuple[str, RelevanceRelease]]) -> Section:
    """All the tests of a page, side by side."""
    names, tests = [name for name, _ in named], [test for _, test in named]
    passing = [test.reject for test in tests]
    return Section(
        "The tests together",
        "Each test asks whether any pair of features is more strongly dependent than a threshold. "
        f"The answer is yes in {sum(passing)} of {len(tests)}.",
        [Picture(draw_bounds(named), "Each test's lower bound against its threshold")],
        [
            name_column("Test", names, names),
            number_column("Threshold", [test.threshold for test in tests], "{:g}".format),
            verdict_column("Strongest pair", [VERDICTS[reject] for reject in passing]),
            number_column("Lower bound", [test.lower_bound for test in tests], "{:.3f}".format),
            number_column("ρ", [test.privacy.rho for test in tests], "{:g}".format),
        ],
        passing,
    )


def draw_bounds(named: Sequence[tuple[str, RelevanceRelease]]) -> Figure:
    """Each test's lower bound against its threshold."""
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 1.3 + 0.36 * len(named)), layout="constrained")
        axes = figure.subplots()
        for reject, verdict in VERDICTS.items():
            bars = {row: r.lower_bound for row, (_, r) in enumerate(named) if r.reject == reject}
            if bars:
                axes.barh(list(bars), list(bars.values()), 0.5, color=INKS[reject], label=verdict)
        rows, thresholds = range(len(named)), [release.threshold for _, release in named]
        axes.plot(thresholds, rows, "|", color="black", markersize=20, mew=2, label="threshold")
        axes.set_yticks(rows, [fitted(name, _NAME_INCHES) for name, _ in named])
        axes.set(xlim=(0, None), ylim=(len(named) - 0.4, -0.6))
        axes.set_xlabel("lower bound on the strongest dependence")
        axes.locator_params(axis="x", nbins=5)
        figure.legend(loc="outside upper center", ncols=3, frameon=False, markerscale=0.6)
    return figure


def draw_pvalues(release: RelevanceRelease) -> Figure:
    """The p-value as a function of the threshold."""
    with rc_context(STYLE):
        figure = Figure(figsize=(8, 2.7), layout="constrained")
        axes = figure.subplots()
        thresholds = [point.threshold for point in release.pvalue_curve]
        axes.plot(thresholds, [point.pvalue for point in release.pvalue_curve], color=COLOURS[0])
        axes.axhline(release.alpha, color="grey", linestyle=":", label=f"α = {release.alpha:g}")
        axes.axvline(release.threshold, color="black", linewidth=1, label="threshold")
        axes.axvline(release.lower_bound, color=COLOURS[1], linestyle="--", label="lower bound")
        axes.set(xlim=(0, max(thresholds, default=1)), ylim=(-0.02, 1.02))
        axes.set(xlabel="threshold Δ", ylabel="p-value")
        figure.legend(loc="outside right center", frameon=False)
    return figure
