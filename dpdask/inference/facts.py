"""The public facts that a release is made with, and the fields that follow from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

from dpdask.exact import Floats, Ints
from dpdask.privacy.budget import Budget
from dpdask.releases import wording
from dpdask.releases.base import frozen
from dpdask.releases.groups import Group, Grouping
from dpdask.releases.traits.records import Stretch, Trait
from dpdask.version import __version__


class Site(NamedTuple):
    """A feature's public name, place and alleles."""

    name: str
    chromosome: str | None = None
    position: int | None = None
    counted_allele: str | None = None
    other_allele: str | None = None
    is_haploid: bool = False  # in everyone, so that one copy counts 2
    is_in_one_sex: bool = False  # so that the other has no calls


@dataclass(frozen=True)
class PublicFacts:
    """What is known without looking at any value. `analysis/facts.py` gathers it."""

    n_features: int
    names: Callable[[Ints], list[tuple[str, ...]]]  # of each candidate's features, by its key
    options: Mapping[str, object]
    assumed_public: tuple[str, ...]
    groups: Grouping | None = None
    locate: Callable[[Ints], list[tuple[Site, ...]]] | None = None  # the same features' sites
    are_counts: bool = False  # whether the values are taken for counts of alleles
    traits: tuple[Trait, ...] = ()
    stretches: tuple[Stretch, ...] = ()
    left_out: tuple[str, ...] = ()  # the features that are not scanned, in words
    numbered_groups: tuple[Group, ...] = ()  # as the statistics number them
    # Some features' effects on a named trait as the list gives them, or NaN.
    published: Callable[[Ints, str], Floats] | None = None

    @property
    def are_scores(self) -> bool:
        """Whether the features are scores, which everyone has."""
        return bool(self.options.get("scores"))

    def sites(self, keys: Ints) -> list[tuple[Site, ...]]:
        """All that is public of some candidates' features."""
        if self.locate:
            return self.locate(keys)
        return [tuple(map(Site, names)) for names in self.names(keys)]


def common_fields(n_samples: int, facts: PublicFacts, budget: Budget) -> dict[str, Any]:
    """The fields of `BaseRelease` that every kind fills alike, once its budget is spent."""
    return {
        "n_samples": n_samples,
        "n_features": facts.n_features,
        "groups": facts.groups,
        "options": frozen(facts.options),
        "assumed_public": facts.assumed_public,
        "software": _software(),
        "privacy_unit": wording.PRIVACY_UNIT,
        "disclosure": wording.disclosure(budget.noise.private),
        "privacy": budget.statement(),
    }


@cache
def _software() -> Mapping[str, str]:
    return frozen({"dpdask": __version__, "opendp": metadata.version("opendp")})
