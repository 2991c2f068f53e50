"""What a page's releases spent together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dpdask.privacy.budget import Privacy, compose
from dpdask.releases.base import BaseRelease


class Spending(NamedTuple):
    total: Privacy
    notes: list[str]  # on each release that equals an earlier one


def total_of(named: Sequence[tuple[str, BaseRelease]]) -> Spending:
    """The privacy that these releases spent together.

    One given twice counts once. Where that is in doubt, the total errs upward.
    """
    spends, notes = [], []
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
        spends.append(release.privacy)
    rho, delta = math.fsum(p.rho for p in spends), math.fsum(p.delta for p in spends)
    return Spending(compose(rho, delta, private=all(p.private for p in spends)), notes)
