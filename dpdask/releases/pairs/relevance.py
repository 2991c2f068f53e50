"""The results of `test` and `locate`."""

from dataclasses import dataclass
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import Description, PairRelease
from dpdask.support.display import data_frame

Pairs = tuple[tuple[str, ...], ...]

_SHOWN_PAIRS = 30
_BRANCHES = {
    "gap": "the gap test, on the pairs above a gap",
    "gumbel": "the Gumbel bound on the maximum of all pairs",
    "hoeffding": "the Hoeffding bound on the maximum of all pairs",
    "bootstrap": "the bootstrap over all pairs",
    "split": "the split test: a pair chosen on half of the people, tested on the others",
}


@dataclass(frozen=True)
class CurvePoint:
    """The p-value at one threshold."""

    threshold: float
    pvalue: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Release(PairRelease):
    """The result of a test. Its attributes are in docs/reference/releases.md."""

    pairs: Pairs
    branch: str
    alpha: float
    reject: bool
    statistic: float
    pvalue: float
    lower_bound: float
    covariance: tuple[tuple[float, ...], ...] | None
    pvalue_curve: tuple[CurvePoint, ...]

    def to_frame(self) -> Any:
        """A pandas DataFrame of one row, so that several tests join with `pandas.concat`."""
        own = ["method", "branch", "threshold", "alpha", "reject", "pvalue", "lower_bound"]
        own += ["statistic", "pairs", "n_samples", "n_features", "n_pairs"]
        spent = ["rho", "delta", "epsilon", "epsilon_delta", "private"]
        row = [getattr(self, name) for name in own] + [getattr(self.privacy, n) for n in spent]
        return data_frame([row], own + spent)

    def describe(self) -> Description:
        """The release in words."""
        level = f"p = {wording.pvalue(self.pvalue)}, level {self.alpha:g}".replace("= <", "<")
        answer = f"Rejected: at least one pair has {_above(self)} ({level})."
        if not self.reject:
            answer = f"Not rejected: no evidence of a pair with {_above(self)} ({level}). "
            answer += "One may still exist."
        return Description(
            [answer],
            f"{'' if self.reject else 'not '}rejected, lower bound {self.lower_bound:.3g}",
            passes=self.reject,
            notes=[*_notes(self), *self._data_notes()],
            is_unique=self._is_noise_wide() or self.covariance is not None,
        )

    def _listed(self) -> list[tuple[str, str]]:
        return _pair_lines(self.pairs)


# The public name dates from when `test` was the only analysis. Our own code uses this one, so
# that "release" alone means the result of any analysis.
RelevanceRelease = Release


@dataclass(frozen=True, kw_only=True, repr=False)
class Location(PairRelease):
    """The result of `locate`. `found` is false when no set was stable enough to release."""

    pairs: Pairs
    found: bool
    subsampled: bool

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each pair."""
        return data_frame(self.pairs, ("a", "b"))

    def describe(self) -> Description:
        """The release in words."""
        some = "A uniform sample of the pairs" if self.subsampled else "These pairs"
        answer = f"{some} appear to have {_above(self)}. Others may too."
        if not self.found:
            answer = f"No set of pairs with {_above(self)} stood out enough to release. "
            answer += "Some may exist."
        notes = self._data_notes()
        return Description([answer], f"{len(self.pairs)} pairs located", notes=notes)

    def _listed(self) -> list[tuple[str, str]]:
        return _pair_lines(self.pairs)


def _above(release: PairRelease) -> str:
    return f"{wording.measure(release.options.get('kernel'))} above {release.threshold:g}"


def _notes(release: RelevanceRelease) -> list[tuple[str, str]]:
    strongest = f"the strongest pair's {wording.measure(release.options.get('kernel'))}"
    bound = f"{release.lower_bound:.3f} for {strongest}, at {wording.confidence(release.alpha)}"
    method = _BRANCHES.get(release.branch, release.branch)
    if release.method == "gap" and release.branch != "gap":
        method = f"no stable gap was found, so {method}"
    rows = [("Lower bound", bound), ("Method", method)]
    if not release.reject:
        rows.append(("What would help", "more people, a larger ρ, or fewer pairs"))
    return rows


def _pair_lines(pairs: Pairs) -> list[tuple[str, str]]:
    lines = [" and ".join(pair) for pair in pairs[:_SHOWN_PAIRS]] or ["none released"]
    if len(pairs) > _SHOWN_PAIRS:
        lines.append(f"and {len(pairs) - _SHOWN_PAIRS:,} more, in the JSON")
    return [("" if index else "Pairs", line) for index, line in enumerate(lines)]
