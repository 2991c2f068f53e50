"""The sentences of methods for `test`, `locate` and `discover`."""

from dpdask.releases import wording
from dpdask.releases.base import PairRelease
from dpdask.releases.pairs.discovery import Discovery
from dpdask.releases.pairs.relevance import Location, RelevanceRelease
from dpdask.releases.wording import counted
from dpdask.report import methods, sources
from dpdask.report.methods import Sentence, feature, in_words, stated
from dpdask.report.options import PAIR_OPTIONS, option_lines
from dpdask.report.sources import Citations

_BRANCHES = {
    "gap": "the gap test, which bootstraps the pairs above a gap in the sorted statistics",
    "gumbel": "the Gumbel approximation to the largest statistic",
    "hoeffding": "a concentration bound on the largest statistic",
    "bootstrap": "a parametric bootstrap of all the pairs",
}


def _scanned(release: PairRelease, cite: Citations) -> str:
    limits = in_words(text for heading, text in option_lines(release) if heading == PAIR_OPTIONS)
    return (
        f"We examined {counted(release.n_pairs, 'pair')} of {release.n_features:,} "
        f"{feature(release)}s{limits and f' ({limits})'} in {release.n_samples:,} people."
    )


def _measure(release: PairRelease, cite: Citations) -> str:
    kernel = release.options.get("kernel")
    if isinstance(release, Discovery) and release.measure == "r2":
        return (
            "Dependence was measured by r², the squared correlation of unphased allele counts, "
            f"and pairs were chosen on Kendall's tau {cite(sources.KENDALL)}."
        )
    if kernel == "kendall":
        return (
            f"Dependence was measured by the absolute value of Kendall's tau "
            f"{cite(sources.KENDALL)}, in which ties count 0."
        )
    clipped = stated(release, "bounds", lambda ends: f", of values clipped to {list(ends)}")
    return f"Dependence was measured by {wording.measure(kernel)}{clipped}."


def _test(release: RelevanceRelease, cite: Citations) -> str:
    how = "a split of the people, choosing one pair on one half and testing it on the other"
    if release.branch != "split":
        how = f"{_BRANCHES.get(release.branch, release.branch)} {cite(sources.BASTIAN)}"
    if release.branch == "hoeffding":
        how += f", from Hoeffding's inequality {cite(sources.HOEFFDING)}"
    if release.method == "gap" and release.branch != "gap":
        how += ", since the gap test found no stable gap"
    return (
        f"The null hypothesis that no pair exceeds {release.threshold:g} was tested at level "
        f"{release.alpha:g} by {how}."
    )


def _location(release: Location, cite: Citations) -> str:
    sample = ", and a uniform sample of them was released" * release.subsampled
    return (
        f"Pairs above {release.threshold:g} were sought above a stable gap in the sorted "
        f"statistics {cite(sources.BASTIAN)}{sample}. This estimate has no guaranteed error rate."
    )


def _choice(release: Discovery, cite: Citations) -> str:
    is_placed = any(each.pos_a is not None for each in release.findings)
    apart = stated(release, "window", ", at most one for any two windows of {:,} bp".format)
    rare = stated(release, "rare", lambda _: ", on tau shrunk so that rare pairs could compete")
    return (
        f"We chose {counted(len(release.findings), 'pair')} on {release.n_selection:,} people "
        f"drawn at random{apart * is_placed}{rare}."
    )


def _bounds(release: Discovery, cite: Citations) -> str:
    return (
        f"The other {release.n_samples - release.n_selection:,} people gave each chosen pair an "
        f"estimate and a lower bound. The bounds allow for the noise and hold together at "
        f"{wording.confidence(release.alpha)} (Bonferroni, asymptotic), and a pair passed if its "
        f"bound exceeded {release.threshold:g}."
    )


_DATA: tuple[Sentence, ...] = (
    _scanned,
    methods.selection,
    methods.build,
    methods.people,
    _measure,
    methods.calls,
    methods.strata,
    methods.no_adjustment,
)
TEST: tuple[Sentence, ...] = (*_DATA, _test)
LOCATE: tuple[Sentence, ...] = (*_DATA, _location)
DISCOVER: tuple[Sentence, ...] = (*_DATA, _choice, _bounds)
