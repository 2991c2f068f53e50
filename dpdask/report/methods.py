"""A paragraph of methods for a paper, from a release alone, and the sentences that all kinds share.

A kind lists its sentences in order. Each is a function that gives "" where it does not apply, as in
an older release that lacks its option.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from dpdask.privacy.budget import Mechanism
from dpdask.releases import wording
from dpdask.releases.base import BaseRelease
from dpdask.releases.wording import counted
from dpdask.report import sources
from dpdask.report.options import phrased
from dpdask.report.sections import Section
from dpdask.report.sources import Citations

Sentence = Callable[[Any, Citations], str]

_MOST_NAMED = 12
_MECHANISMS = {
    Mechanism.EXPONENTIAL: ("the exponential mechanism", sources.MCSHERRY),
    Mechanism.STABILITY: ("propose-test-release", sources.DWORK),
    Mechanism.GAUSSIAN: ("Gaussian noise", None),
}


def methods_section(release: BaseRelease, own: Sequence[Sentence]) -> Section:
    """The kind's own sentences, then those on privacy and software, and what they cite."""
    cite = Citations()
    sentences = [sentence(release, cite) for sentence in (*own, _privacy, _software)]
    return Section("Methods", " ".join(filter(None, sentences)), references=cite.references())


def stated(release: BaseRelease, option: str, phrase: Callable[[Any], str]) -> str:
    """An option in words, or nothing if it was not given."""
    return phrased(phrase, value) if (value := release.options.get(option)) else ""


def in_words(items: Iterable[object]) -> str:
    """Such as "a, b and c". Of very many, it names the first."""
    texts = list(filter(None, map(str, items)))
    if len(texts) > _MOST_NAMED + 1:
        texts[_MOST_NAMED:] = [f"{len(texts) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def feature(release: BaseRelease) -> str:
    """What the release's features are called."""
    return release.feature_noun


def selection(release: BaseRelease, cite: Citations) -> str:
    """Which features were taken."""
    limits = in_words(
        [
            stated(release, "region", lambda text: f"lay in {in_words(text.split(','))}"),
            stated(release, "variant_list", lambda _: "were on a list given in advance"),
            stated(release, "exclude_list", lambda _: "were not on a list of exclusions"),
        ]
    )
    noun = "variant" if feature(release) in ("score", "set") else feature(release)
    return limits and f"The {noun}s {limits}."


def build(release: BaseRelease, cite: Citations) -> str:
    """The genome build, or a gap for the authors to fill."""
    unstated = "Positions are on [genome build: the release does not state it]."
    given = stated(release, "build", "Positions are on {}.".format)
    return given or unstated * (release.is_about_variants and feature(release) != "score")


def people(release: BaseRelease, cite: Citations) -> str:
    """Who was taken."""
    limits = in_words(
        [
            stated(
                release, "where", lambda w: "had " + in_words(f"{k} = {v}" for k, v in w.items())
            ),
            stated(release, "sample_list", lambda _: "were on a list of samples"),
            stated(release, "remove_list", lambda _: "were not on a list of removals"),
        ]
    )
    return limits and f"The people {limits}."


def calls(release: BaseRelease, cite: Citations) -> str:
    """What became of missing values."""
    if feature(release) in ("score", "set"):
        return "A dosage counted as its nearest call, and a missing call as no ALT allele."
    if release.options.get("missing_calls") == "reference":
        return "Missing calls were counted as homozygous reference."
    return f"Missing {'calls' if release.is_about_variants else 'values'} were left missing."


def strata(release: BaseRelease, cite: Citations) -> str:
    """The public groups."""
    if not (groups := release.groups):
        return ""
    left_out = in_words(f"{each.people:,} for {each.reason}" for each in groups.left_out)
    return (
        f"People were compared only within strata of {in_words(groups.columns)} "
        f"({counted(len(groups.sizes), 'group')}), whose labels were taken to be public"
        f"{left_out and f'; we left out {left_out}'}."
    )


def no_adjustment(release: BaseRelease, cite: Citations) -> str:
    """What a reviewer would otherwise take for granted."""
    if release.options.get("covariates") or release.options.get("covariate_scores"):
        return ""
    is_matched = release.groups or release.options.get("match")
    other = "No other adjustment was made" if is_matched else "No adjustment was made"
    return other + (" for ancestry or covariates." if release.is_about_variants else ".")


def _privacy(release: BaseRelease, cite: Citations) -> str:
    privacy = release.privacy
    if not privacy.private:
        return "The noise came from a seed, so these results are NOT differentially private."
    used = {step.mechanism for step in privacy.steps}
    means = in_words(
        f"{name} {cite(source)}" if source else name
        for mechanism, (name, source) in _MECHANISMS.items()
        if mechanism in used
    )
    return (
        f"The results satisfy {'δ-approximate ' * bool(privacy.delta)}zero-concentrated "
        f"differential privacy {cite(sources.BUN)} for the replacement of one person's data, at "
        f"{wording.spent(privacy)}.{means and f' This was achieved with {means}.'}"
    )


def _software(release: BaseRelease, cite: Citations) -> str:
    if not (made_by := release.software):
        return "The analysis was run with dpdask."
    noise = f", with noise from OpenDP {made_by.get('opendp')}" * release.privacy.private
    return f"The analysis was run with dpdask {made_by.get('dpdask')}{noise}."
