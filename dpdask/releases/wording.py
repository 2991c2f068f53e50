"""Phrases that all results share, in the terminal and on the page."""

from typing import Protocol

from dpdask.privacy.budget import Privacy

PRIVACY_UNIT = "one person's row: all of their genotypes and values, and which of them are missing"

ARTEFACTS = "batch effects and mapping errors can look like LD"

_MEASURES = {
    "kendall": "|Kendall's tau|",
    "spearman": "|Spearman's rho|",
    "covariance": "|covariance|",
}


class _Sized(Protocol):
    @property
    def n_samples(self) -> int: ...

    @property
    def n_features(self) -> int: ...

    @property
    def n_pairs(self) -> int: ...

    @property
    def feature_noun(self) -> str: ...


def measure(kernel: str | None) -> str:
    """What a kernel measures, in words."""
    return _MEASURES.get(kernel or "", "|U-statistic|")


def counted(count: int, noun: str) -> str:
    """Such as "1 variant" or "2,000 variants"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def sizes(of: _Sized) -> str:
    """The numbers of people, features and pairs."""
    features = counted(of.n_features, of.feature_noun)
    return f"{of.n_samples:,} people, {features}, {counted(of.n_pairs, 'pair')}"


def trait_sizes(of: _Sized) -> str:
    """The numbers of people and features, so that nobody takes the first for those with a trait."""
    features = counted(of.n_features, of.feature_noun)
    return f"{of.n_samples:,} people, counting any who lack a trait; {features}"


def pvalue(value: float) -> str:
    """A p-value to two digits."""
    return "< 1e-10" if value < 1e-10 else f"{value:.2g}"


def confidence(alpha: float) -> str:
    """A level as a confidence."""
    return f"{100 * (1 - alpha):g}% confidence"


def disclosure(private: bool) -> str:
    """What a release holds, for someone who must approve it."""
    if not private:
        return "NOT PRIVATE: the noise came from a seed, and whoever has the seed can remove it."
    return (
        "Every number is public, or is computed from what a listed mechanism returned. No exact "
        "count and no individual's value is here, beyond what was taken to be public."
    )


def spent(privacy: Privacy) -> str:
    """A guarantee, as ρ and as (ε, δ)."""
    rho = f"ρ = {privacy.rho:g}" + (f" with δ = {privacy.delta:g}" if privacy.delta else "")
    return f"{rho}, which gives (ε, δ) = ({privacy.epsilon:.3g}, {privacy.epsilon_delta:.3g})"
