"""A release in plain words, for the terminal and the page."""

from dpdask.inference.release import Location, Release
from dpdask.privacy.budget import Privacy

_MEASURES = {
    "kendall": "|Kendall's tau|",
    "spearman": "|Spearman's rho|",
    "covariance": "|covariance|",
}
_BRANCHES = {
    "gap": "the gap test, on the pairs above a gap",
    "gumbel": "the Gumbel bound on the maximum of all pairs",
    "hoeffding": "the Hoeffding bound on the maximum of all pairs",
    "bootstrap": "the bootstrap over all pairs",
    "split": "the split test: a pair chosen on half of the people, tested on the others",
}


def measure(kernel: str) -> str:
    return _MEASURES.get(kernel, "|U-statistic|")


def decision(release: Release | Location) -> str:
    above = f"{measure(release.options.get('kernel', ''))} above {release.threshold:g}"
    if isinstance(release, Location):
        if not release.found:
            return f"No set of pairs with {above} stood out enough to release. Some may exist."
        some = "A uniform sample of the pairs" if release.subsampled else "These pairs"
        return f"{some} appear to have {above}. Others may too."
    level = f"p = {release.pvalue:.2g}, level {release.alpha:g}"
    if release.pvalue < 1e-10:
        level = f"p < 1e-10, level {release.alpha:g}"
    if release.reject:
        return f"Rejected: at least one pair has {above} ({level})."
    return f"Not rejected: no evidence of a pair with {above} ({level}). One may still exist."


def lower_bound(release: Release) -> str:
    strongest = f"the strongest pair's {measure(release.options.get('kernel', ''))}"
    return (
        f"{release.lower_bound:.3f} for {strongest}, at {100 * (1 - release.alpha):g}% confidence"
    )


def method(release: Release) -> str:
    words = _BRANCHES.get(release.branch, release.branch)
    if release.method == "gap" and release.branch != "gap":
        return f"no stable gap was found, so {words}"
    return words


def spent(privacy: Privacy) -> str:
    rho = f"ρ = {privacy.rho:g}" + (f" with δ = {privacy.delta:g}" if privacy.delta else "")
    return f"{rho}, which gives (ε, δ) = ({privacy.epsilon:.3g}, {privacy.epsilon_delta:.3g})"
