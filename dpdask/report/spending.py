"""What a page's releases spent together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dpdask.privacy.budget import Privacy, compose
from dpdask.releases.discovery import Discovery
from dpdask.releases.reading import AnyRelease
from dpdask.releases.relevance import Release

# A statistic's noise comes in whole steps, and spans about n/√ρ of them. That of a covariance
# or a table of counts is continuous.
_PEOPLE_PER_ROOT_RHO = 50


class Spending(NamedTuple):
    total: Privacy
    notes: list[str]  # on each release that equals an earlier one


def total_of(named: Sequence[tuple[str, AnyRelease]]) -> Spending:
    """A release given twice counts once. Where that is in doubt, the total errs upward."""
    spends, notes = [], []
    for index, (name, release) in enumerate(named):
        twins = {earlier: other for earlier, other in named[:index] if other == release}
        if twins and (any(t is release for t in twins.values()) or _cannot_recur(release)):
            notes.append(f"“{name}” is “{next(iter(twins))}” again, and is counted once.")
            continue
        if twins:
            notes.append(
                f"“{name}” equals “{next(iter(twins))}”. Two runs could agree like this by chance, "
                "so both are counted. If one is a copy, less was spent."
            )
        spends.append(release.privacy)
    rho, delta = math.fsum(p.rho for p in spends), math.fsum(p.delta for p in spends)
    return Spending(compose(rho, delta, private=all(p.private for p in spends)), notes)


def _cannot_recur(release: AnyRelease) -> bool:
    """Whether it holds a noisy number that a second run would hardly draw again."""
    wide = release.n_samples >= _PEOPLE_PER_ROOT_RHO * math.sqrt(release.privacy.rho)
    if isinstance(release, Discovery):  # a clipped estimate shows nothing of its noise
        return any(0 < f.estimate < 1 and (wide or f.r2 is not None) for f in release.findings)
    return isinstance(release, Release) and (wide or release.covariance is not None)
