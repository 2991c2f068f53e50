"""The question of `associate`."""

from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import (
    check_count,
)
from dpdask.inference.question import MAX_FINDINGS, LevelOptions, Question
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help


@dataclass(frozen=True, kw_only=True)
class AssociateOptions(LevelOptions, Question):
    """The question of `associate`: which features go with a trait?"""

    max_pairs: Annotated[
        int, Help("How many pairs of a variant and a trait to choose. Fewer get less noise.", "K")
    ] = 20
    window: Annotated[
        int, Help("A window of this length, with its neighbours, gives a trait one variant.", "BP")
    ] = 500_000

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_pairs", check_count("max_pairs", self.max_pairs, most=MAX_FINDINGS))
        self._set("window", check_count("window", self.window))

    @property
    def cost(self) -> Amount:
        return Amount.of(self.zcdp, 0)
