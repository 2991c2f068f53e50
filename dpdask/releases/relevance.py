"""The results of `test` and `locate`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dpdask.releases import wording
from dpdask.releases.base import Published
from dpdask.support.display import Passage, Table, data_frame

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
    threshold: float
    pvalue: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Release(Published):
    """The result of a test. Its attributes are the JSON fields in docs/reference.md."""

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

    def _blocks(self) -> Iterable[Passage]:
        rows = [*explanation(self), *_listed(self.pairs), *self._data_and_privacy()]
        return self._warned(decision(self), Table(rows))


@dataclass(frozen=True, kw_only=True, repr=False)
class Location(Published):
    """The result of `locate`. `found` is false when no set was stable enough to release."""

    pairs: Pairs
    found: bool
    subsampled: bool

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each pair."""
        return data_frame(self.pairs, ("a", "b"))

    def _blocks(self) -> Iterable[Passage]:
        rows = [*_listed(self.pairs), *self._data_and_privacy()]
        return self._warned(decision(self), Table(rows))


def decision(release: Release | Location) -> str:
    above = f"{wording.measure(release.options.get('kernel'))} above {release.threshold:g}"
    if isinstance(release, Location):
        if not release.found:
            return f"No set of pairs with {above} stood out enough to release. Some may exist."
        some = "A uniform sample of the pairs" if release.subsampled else "These pairs"
        return f"{some} appear to have {above}. Others may too."
    level = f"p = {wording.pvalue(release.pvalue)}, level {release.alpha:g}".replace("= <", "<")
    if release.reject:
        return f"Rejected: at least one pair has {above} ({level})."
    return f"Not rejected: no evidence of a pair with {above} ({level}). One may still exist."


def explanation(release: Release) -> list[tuple[str, str]]:
    """The lower bound and the method, each with its heading."""
    strongest = f"the strongest pair's {wording.measure(release.options.get('kernel'))}"
    bound = f"{release.lower_bound:.3f} for {strongest}, at {wording.confidence(release.alpha)}"
    method = _BRANCHES.get(release.branch, release.branch)
    if release.method == "gap" and release.branch != "gap":
        method = f"no stable gap was found, so {method}"
    return [("Lower bound", bound), ("Method", method)]


def _listed(pairs: Pairs) -> list[tuple[str, str]]:
    lines = [" and ".join(pair) for pair in pairs[:_SHOWN_PAIRS]] or ["none released"]
    if len(pairs) > _SHOWN_PAIRS:
        lines.append(f"and {len(pairs) - _SHOWN_PAIRS:,} more, in the JSON")
    return [("" if index else "Pairs", line) for index, line in enumerate(lines)]
