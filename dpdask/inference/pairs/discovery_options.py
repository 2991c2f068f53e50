"""The question of `discover`."""

import math
from dataclasses import dataclass
from typing import Annotated

from dpdask.errors import (
    DpdaskError,
    check_choice,
    check_count,
    check_type,
)
from dpdask.exact import Ints, first_part_sizes
from dpdask.inference.pairs.question import PairQuestion, check_people
from dpdask.inference.question import MAX_FINDINGS, LevelOptions
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help

MAX_PLOIDY = 12
_SELECTION_SIZE, _RARE_SELECTION_SIZE = 10_000, 50_000
_SMALLEST_TABLE = 10  # a group's people, in standard deviations of the noise on a count


@dataclass(frozen=True, kw_only=True)
class DiscoverOptions(LevelOptions, PairQuestion):
    """The question of `discover`: which pairs are above the threshold, and by how much?"""

    measure: Annotated[str, Help("What the threshold is on: tau, or r2 as in PLINK.", "NAME")] = (
        "tau"
    )
    max_pairs: Annotated[int, Help("How many pairs to choose. Fewer are measured better.", "K")] = (
        10
    )
    window: Annotated[
        int, Help("Two windows of this length, with their neighbours, give one pair.", "BP")
    ] = 100_000
    selection_size: Annotated[
        int | None,
        Help(
            f"People to choose the pairs on. Default: half, and at most {_SELECTION_SIZE:,}, or "
            f"{_RARE_SELECTION_SIZE:,} with --rare.",
            "N",
        ),
    ] = None
    ploidy: Annotated[int, Help("The highest count of alleles. Higher ones are clipped.", "N")] = 2
    rare: Annotated[
        bool, Help("Let rare variants compete with common ones. It needs --measure r2.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("measure", self.measure, ("tau", "r2"))
        check_type("rare", self.rare, bool, "true or false")
        if self.rare and self.measure != "r2":
            raise DpdaskError("--rare needs --measure r2: on tau, a rare pair is a weak one")
        self._set("max_pairs", check_count("max_pairs", self.max_pairs, most=MAX_FINDINGS))
        self._set("window", check_count("window", self.window))
        self._set("ploidy", check_count("ploidy", self.ploidy, most=MAX_PLOIDY))
        if self.selection_size is not None:
            self._set("selection_size", check_count("selection_size", self.selection_size))

    @property
    def cost(self) -> Amount:
        return Amount.of(self.zcdp, 0)

    def stated(self) -> dict[str, object]:
        # `rare` came later, and checkpoints that were made without it must still resume.
        return {name: v for name, v in super().stated().items() if name != "rare" or self.rare}

    def n_selection(self, n: int) -> int:
        """How many of n people the pairs are chosen on."""
        most = _RARE_SELECTION_SIZE if self.rare else _SELECTION_SIZE
        return self.selection_size or min(n // 2, most)

    def measured(self, group_sizes: Ints) -> Ints:
        n = int(group_sizes.sum())
        return group_sizes - first_part_sizes(group_sizes, min(self.n_selection(n), n))

    def smallest_group(self, order: int, n_candidates: int) -> int:
        """Under r², a group's table must also stand clear of its noise. Candidates are cells."""
        noise = math.sqrt(min(self.max_pairs, n_candidates) / self.zcdp) * (self.measure == "r2")
        return max(super().smallest_group(order, n_candidates), math.ceil(_SMALLEST_TABLE * noise))

    def check_size(self, n: int, order: int, n_candidates: int) -> None:
        check_people(n, 2 * (order + 1))
        if not order < self.n_selection(n) < n - order:
            raise DpdaskError(
                f"selection_size must lie from {order + 1} to {n - order - 1}, so that each part "
                f"of the {n} people is large enough, not {self.selection_size}"
            )
