"""The public facts that a release is made with, and the fields that follow from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

from dpdask.exact import Ints
from dpdask.privacy.budget import Budget
from dpdask.releases import wording
from dpdask.releases.base import frozen
from dpdask.releases.groups import Grouping
from dpdask.version import __version__


@dataclass(frozen=True)
class PublicFacts:
    """What the caller knows without looking at any value."""

    n_features: int
    names: Callable[[Ints], list[tuple[str, ...]]]
    options: Mapping[str, object]
    assumed_public: tuple[str, ...]
    groups: Grouping | None = None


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
