"""The page's first section, for whoever must approve it before it leaves a secure environment.

It is built from the releases' public fields alone.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from dpdask.privacy.budget import Part, Privacy, compose
from dpdask.releases import wording
from dpdask.releases.base import BaseRelease, PairRelease
from dpdask.report.methods import in_words

Named = Sequence[tuple[str, BaseRelease]]

_NOT_RECORDED = "not recorded: an earlier dpdask made this release"
_LEDGER = {
    True: "Used: the cost was checked against the ledger's total, and charged to it.",
    False: "NOT used: no ledger counts this cost, or shows how often the analysis was run.",
    None: _NOT_RECORDED,
}
_STEPS = {"pair choice": "choice of findings"}  # a pair is two features, on this page
SMALL_COUNT = 20


class Spending(NamedTuple):
    total: Privacy
    notes: list[str]  # on each release that equals an earlier one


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


def ledgers(named: Named) -> list[str]:
    """Whether each release was charged to a ledger."""
    return _gathered(named, lambda release: [_LEDGER[release.ledger]])


def small_counts(named: Named) -> list[str]:
    """The exact numbers of people that a rule on small counts would catch."""

    def small(release: BaseRelease) -> list[str]:
        counts = [(release.n_samples, "in all")]
        if groups := release.groups:
            counts += [(each.size, f"in the group {each.name}") for each in groups.sizes]
            counts += [(each.people, f"left out for {each.reason}") for each in groups.left_out]
        texts = [f"{count} {who}" for count, who in sorted(counts) if count < SMALL_COUNT]
        return [in_words(texts)] if texts else []

    return _gathered(named, small)


def total_of(named: Named) -> Spending:
    """The privacy that these releases spent together.

    One given twice counts once. Where that is in doubt, the total errs upward.
    """
    counted, notes = [], []
    for index, (name, release) in enumerate(named):
        twins = {earlier: other for earlier, other in named[:index] if other == release}
        if twins and (any(t is release for t in twins.values()) or release.describe().is_unique):
            notes.append(f"“{name}” is “{next(iter(twins))}” again, and is counted once.")
            continue
        if twins:
            notes.append(
                f"“{name}” equals “{next(iter(twins))}”. Two runs could agree like this by chance, "
                "so both are counted. If one is a copy, less was spent."
            )
        counted.append(release.privacy)
    rho, delta = math.fsum(p.rho for p in counted), math.fsum(p.delta for p in counted)
    return Spending(compose(rho, delta, private=all(p.private for p in counted)), notes)


def spends(named: Named) -> list[SpendRow]:
    """Each use of a mechanism, with its share of its analysis's ρ."""
    return [
        SpendRow(
            "" if index else name,
            step.name if isinstance(release, PairRelease) else _STEPS.get(step.name, step.name),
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
    return not _people(named).isdisjoint(set(Part) - {Part.ALL})


def spends_by_group(named: Named) -> bool:
    """Whether some analysis divides its ρ differently in each of its public groups."""
    return not _people(named).issubset(Part)


def _people(named: Named) -> set[str]:
    return {step.people for _, release in named for step in release.privacy.steps}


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
