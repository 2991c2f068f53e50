"""The page's first section, for whoever must approve it before it leaves a secure environment.

It is built from the releases' public fields alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from dpdask.privacy.budget import Part
from dpdask.releases import wording
from dpdask.releases.base import BaseRelease

Named = Sequence[tuple[str, BaseRelease]]

_NOT_RECORDED = "not recorded: an earlier dpdask made this release"


class SpendRow(NamedTuple):
    """One row of the table of mechanisms."""

    analysis: str
    step: str
    mechanism: str
    people: str
    rho: str
    share: str
    delta: str


def versions(named: Named) -> list[str]:
    """The software that made the releases."""

    def software(release: BaseRelease) -> list[str]:
        if not (made_by := release.software):
            return [_NOT_RECORDED]
        return [f"dpdask {made_by.get('dpdask')}, with noise from OpenDP {made_by.get('opendp')}"]

    return _gathered(named, software)


def units(named: Named) -> list[str]:
    """What the guarantee protects. It was the same before releases said so."""
    return _gathered(named, lambda release: [release.privacy_unit or wording.PRIVACY_UNIT])


def disclosures(named: Named) -> list[str]:
    """What the page holds, and what it does not."""
    return _gathered(
        named, lambda release: [release.disclosure or wording.disclosure(release.privacy.private)]
    )


def public_facts(named: Named) -> list[str]:
    """All that any of the releases took to be public."""
    return _gathered(named, lambda release: release.assumed_public)


def spends(named: Named) -> list[SpendRow]:
    """Each use of a mechanism, with its share of its analysis's ρ."""
    return [
        SpendRow(
            "" if index else name,
            step.name,
            step.mechanism or "not recorded",
            step.people,
            f"{step.rho:.3g}",
            f"{100 * step.rho / (release.privacy.rho or 1):.3g}%",
            f"{step.delta:g}",
        )
        for name, release in named
        for index, step in enumerate(release.privacy.steps)
    ]


def splits_people(named: Named) -> bool:
    """Whether some analysis spends its ρ on each side of a split of the people."""
    return any(step.people != Part.ALL for _, release in named for step in release.privacy.steps)


def _gathered(named: Named, lines_of: Callable[[BaseRelease], Sequence[str]]) -> list[str]:
    """Each line once. One that holds for only some of the releases names them."""
    holders: dict[str, list[str]] = {}
    for name, release in named:
        for line in dict.fromkeys(lines_of(release)):
            holders.setdefault(line, []).append(name)
    return [
        line if len(names) == len(named) else f"{line} [{', '.join(names)}]"
        for line, names in holders.items()
    ]
