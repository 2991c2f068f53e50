"""The questions of `test` and `locate`, which both look for a gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

from dpdask.errors import (
    DpdaskError,
    check_choice,
    check_count,
    check_number,
    check_numbers,
)
from dpdask.exact import Ints, first_part_sizes
from dpdask.inference.pairs.question import PairQuestion, check_people
from dpdask.inference.question import LevelOptions
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help, Options

METHODS = ("gap", "gumbel", "hoeffding", "bootstrap", "split")
FALLBACKS = ("gumbel", "hoeffding")
REGULARISERS = ("uniform", "linear", "harmonic")
MAX_BOOTSTRAP_CANDIDATES = 300


@dataclass(frozen=True, kw_only=True)
class GapOptions(Options):
    """How a gap between the sorted scores is chosen."""

    heading = "Method"

    regulariser: Annotated[
        str,
        Help(
            "Which gaps to favour: uniform, harmonic (few strong pairs) or linear.",
            "NAME",
            flags=("--regulariser", "--regularizer"),
        ),
    ] = "uniform"
    regulariser_weight: Annotated[
        float | None, Help("The linear regulariser's c in c(1 − rank/p).", "C")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("regulariser", self.regulariser, REGULARISERS)
        if (self.regulariser == "linear") != ((weight := self.regulariser_weight) is not None):
            raise DpdaskError("the linear regulariser needs --regulariser-weight, and only it does")
        if weight is not None:
            checked = check_number("regulariser_weight", weight, above=0, below=1e100)
            self._set("regulariser_weight", checked)


@dataclass(frozen=True, kw_only=True)
class Tuning(GapOptions, LevelOptions):
    """The settings of `test`'s methods, which simulations share."""

    heading = "Method"

    fallback: Annotated[str, Help("With no stable gap: gumbel or hoeffding.", "NAME")] = "gumbel"
    budget_shares: Annotated[
        str | Sequence[float] | None,
        Help("The gap test's shares for selection, covariance and statistic.", "A,B,C"),
    ] = None
    gamma: Annotated[
        float | None, Help("The Gumbel bound's margin. Default: 0.05 of the bound.", "γ")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("fallback", self.fallback, FALLBACKS)
        if self.gamma is not None:
            self._set("gamma", check_number("gamma", self.gamma, above=0))
        if self.budget_shares is not None:
            shares = check_numbers("budget_shares", self.budget_shares, "0.5,0.25,0.25")
            if not 0 < 1e-6 * sum(shares) <= min(shares):
                raise DpdaskError(f"budget_shares must all be above 0, not {self.budget_shares!r}")
            self._set("budget_shares", shares)

    @property
    def shares(self) -> list[Fraction]:
        """The gap test's shares of ρ, in proportion to those given."""
        weights = [Fraction(str(share)) for share in self.budget_shares or (1, 1, 1)]
        return [weight / sum(weights) for weight in weights]


@dataclass(frozen=True, kw_only=True)
class RelevanceOptions(Tuning, PairQuestion):
    """The question of `test`: is any pair above the threshold?"""

    heading = "Method"

    method: Annotated[
        str,
        Help(
            "gap: when a few pairs may stand clear of the rest. split: for genotypes and other "
            "data with no gap. gumbel: for few people or a small ρ. hoeffding: valid at any n, "
            "and the weakest. bootstrap: for a handful of pairs. Choose from public facts alone: "
            "trying several spends the budget several times.",
            "NAME",
        ),
    ] = "gap"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, METHODS)
        if self.budget_shares is not None and self.method != "gap":
            raise DpdaskError("budget_shares applies to the gap method only")

    @property
    def cost(self) -> Amount:
        return Amount.of(self.zcdp, self.delta if self.method == "gap" else 0)

    def measured(self, group_sizes: Ints) -> Ints:
        chosen_on = int(group_sizes.sum()) // 2 if self.method == "split" else 0
        return group_sizes - first_part_sizes(group_sizes, chosen_on)

    def check_size(self, n: int, order: int, n_candidates: int) -> None:
        check_people(n, (order + 1) * (2 if self.method == "split" else 1))
        if self.method == "bootstrap" and n_candidates > MAX_BOOTSTRAP_CANDIDATES:
            raise DpdaskError(
                f"the bootstrap method takes at most {MAX_BOOTSTRAP_CANDIDATES} pairs, not "
                f"{n_candidates:,}: noise would swamp its covariance; use gap or split"
            )


@dataclass(frozen=True, kw_only=True)
class LocateOptions(GapOptions, PairQuestion):
    """The question of `locate`: which pairs stand above a gap and the threshold?"""

    max_pairs: Annotated[int, Help("Release a uniform sample of a larger set.", "K")] = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_pairs", check_count("max_pairs", self.max_pairs))
