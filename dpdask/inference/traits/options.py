"""The questions of `associate` and `lookup`."""

from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import (
    check_count,
    check_type,
)
from dpdask.inference.question import MAX_FINDINGS, LevelOptions, Question
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help


@dataclass(frozen=True, kw_only=True)
class TraitQuestion(LevelOptions, Question):
    """A question about features against traits. It runs no stability test, so it spends no δ."""

    @property
    def cost(self) -> Amount:
        return Amount.of(self.zcdp, 0)


@dataclass(frozen=True, kw_only=True)
class AssociateOptions(TraitQuestion):
    """The question of `associate`: which features go with a trait?"""

    max_pairs: Annotated[
        int, Help("How many variants to choose, over all the traits. Fewer get less noise.", "K")
    ] = 20
    window: Annotated[
        int, Help("A window of this length, with its neighbours, gives a trait one variant.", "BP")
    ] = 500_000
    frequencies: Annotated[
        bool, Help("Also give frequencies and each trait's N, for an eighth of ρ.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_pairs", check_count("max_pairs", self.max_pairs, most=MAX_FINDINGS))
        self._set("window", check_count("window", self.window))
        check_type("frequencies", self.frequencies, bool, "true or false")

    def stated(self) -> dict[str, object]:
        # Checkpoints that were made without `frequencies` must still resume.
        stated = super().stated()
        return {name: v for name, v in stated.items() if name != "frequencies" or self.frequencies}


@dataclass(frozen=True, kw_only=True)
class LookupOptions(TraitQuestion):
    """The question of `lookup`: what are the effects of these variants here?"""

    each_group: Annotated[bool, Help("Also give a row for each group, at no further ρ.")] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_type("each_group", self.each_group, bool, "true or false")
