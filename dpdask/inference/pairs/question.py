"""What the questions about pairs share: a threshold, and the people that it takes."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from dpdask.errors import (
    DpdaskError,
    check_number,
)
from dpdask.exact import Array, Ints
from dpdask.inference.question import Question
from dpdask.support.declared import Help, Options

_SMALLEST_GROUP = 10  # in people to be measured on


@dataclass(frozen=True, kw_only=True)
class ThresholdOption(Options):
    """The dependence that counts as relevant: the paper's Δ."""

    threshold: Annotated[float, Help("The dependence that counts as relevant.", "Δ")]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("threshold", check_number("threshold", self.threshold) + 0.0)
        if self.threshold < 0:
            raise DpdaskError(f"threshold must not be negative, but it is {self.threshold:g}")


@dataclass(frozen=True, kw_only=True)
class PairQuestion(Question, ThresholdOption):
    """A question about the pairs of features above a threshold."""

    def check_bound(self, bound: float) -> None:
        """Refuse a threshold that a kernel of this bound cannot pass."""
        if self.threshold >= bound:
            raise DpdaskError(
                f"threshold must be under {bound:g}, which the statistic cannot pass, "
                f"not {self.threshold:g}"
            )

    def check_size(self, n: int, order: int, n_candidates: int) -> None:
        """Refuse too few people, or a number of pairs that the method cannot take."""
        check_people(n, order + 1)

    def measured(self, group_sizes: Ints) -> Ints:
        """How many of each group's people the answer is measured on."""
        return group_sizes

    def smallest_group(self, order: int, n_candidates: int) -> int:
        """The fewest people to be measured on that a group must have, among several groups."""
        return max(_SMALLEST_GROUP, order + 1)


def check_people(n: int, least: int) -> None:
    """Refuse fewer than `least` people."""
    if n < least:
        raise DpdaskError(f"too few samples: this analysis needs at least {least}, and has {n}")


def large_enough(question: PairQuestion, sizes: Ints, least: int) -> Array:
    """Which groups to keep, so that each has `least` people to be measured on. It may be none.

    Labels and options decide, so it is public.
    """
    kept = np.ones(len(sizes), bool)
    # With fewer people the first part may take a larger share, and leave another group too small.
    while kept.any() and (too_small := question.measured(sizes[kept]) < least).any():
        kept[np.flatnonzero(kept)[too_small]] = False
    return kept
