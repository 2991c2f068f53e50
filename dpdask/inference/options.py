"""The public question: a threshold, a budget and a method."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Annotated, cast

from dpdask.errors import (
    DpdaskError,
    check_choice,
    check_count,
    check_number,
    check_numbers,
    check_type,
)
from dpdask.exact import Ints, first_part_sizes
from dpdask.privacy.budget import rho_from
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help, Options

METHODS = ("gap", "gumbel", "hoeffding", "bootstrap", "split")
FALLBACKS = ("gumbel", "hoeffding")
REGULARISERS = ("uniform", "linear", "harmonic")
MIN_RHO, MAX_RHO = 1e-12, 1e12
MAX_BOOTSTRAP_CANDIDATES = 300
MAX_FINDINGS, MAX_PLOIDY = 10_000, 12
_SELECTION_SIZE, _RARE_SELECTION_SIZE = 10_000, 50_000
_SMALLEST_GROUP = 10  # in people to be measured on
_SMALLEST_TABLE = 10  # the same, in standard deviations of the noise on a count


@dataclass(frozen=True, kw_only=True)
class Question(Options):
    """What an analysis asks, apart from its input. Each kind adds its own options to the budget."""

    rho: Annotated[
        float | None,
        Help(
            "The privacy budget to spend: smaller is more private, and noisier. "
            "Every run spends it again.",
            "ρ",
        ),
    ] = None
    epsilon: Annotated[
        float | None, Help("The same as an ε: spend the largest ρ that stays within it.", "ε")
    ] = None
    delta: Annotated[float, Help("The chance that privacy fails.", "δ")] = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("delta", check_number("delta", self.delta, above=0, below=1))
        self._set("rho", rho_from(self.rho, self.epsilon, self.delta))
        self._set("epsilon", None)
        if not MIN_RHO <= self.zcdp <= MAX_RHO:
            raise DpdaskError(f"rho must lie from {MIN_RHO:g} to {MAX_RHO:g}, not {self.rho:g}")

    @property
    def zcdp(self) -> float:
        """ρ, however it was given."""
        return cast(float, self.rho)

    @property
    def cost(self) -> Amount:
        """What a ledger is charged. A question that runs no stability test leaves out δ."""
        return Amount.of(self.zcdp, self.delta)

    def stated(self) -> dict[str, object]:
        """The options as a release states them."""
        return {name: value for name, value in asdict(self).items() if name != "epsilon"}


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
        _check_people(n, order + 1)

    def measured(self, group_sizes: Ints) -> Ints:
        """How many of each group's people the answer is measured on."""
        return group_sizes

    def smallest_group(self, order: int, n_candidates: int) -> int:
        """The fewest people to be measured on that a group must have, among several groups."""
        return max(_SMALLEST_GROUP, order + 1)


@dataclass(frozen=True, kw_only=True)
class LevelOptions(Options):
    """The significance level."""

    alpha: Annotated[float, Help("The level: the chance of a false finding.", "α")] = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("alpha", check_number("alpha", self.alpha, above=0, below=1))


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
        _check_people(n, (order + 1) * (2 if self.method == "split" else 1))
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
        _check_people(n, 2 * (order + 1))
        if not order < self.n_selection(n) < n - order:
            raise DpdaskError(
                f"selection_size must lie from {order + 1} to {n - order - 1}, so that each part "
                f"of the {n} people is large enough, not {self.selection_size}"
            )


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


def _check_people(n: int, least: int) -> None:
    if n < least:
        raise DpdaskError(f"too few samples: this analysis needs at least {least}, and has {n}")
