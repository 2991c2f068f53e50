"""The public question: a threshold, a budget and a method."""

from dataclasses import dataclass
from fractions import Fraction

from dpdask.errors import DpdaskError, check_choice, check_count, check_number, check_numbers
from dpdask.privacy.extremal_set import REGULARISERS, Regulariser
from dpdask.privacy.ledger import Amount

METHODS = ("gap", "gumbel", "hoeffding", "bootstrap", "split")
FALLBACKS = ("gumbel", "hoeffding")
MIN_RHO, MAX_RHO = 1e-12, 1e12
MAX_BOOTSTRAP_CANDIDATES = 300


@dataclass(frozen=True, kw_only=True)
class Question:
    threshold: float
    rho: float
    delta: float = 1e-6
    regulariser: str = "uniform"
    regulariser_weight: float | None = None

    def __post_init__(self) -> None:
        self._set("threshold", check_number("threshold", self.threshold) + 0.0)
        if self.threshold < 0:
            raise DpdaskError(f"threshold must not be negative, but it is {self.threshold:g}")
        self._set("rho", check_number("rho", self.rho, above=0))
        if not MIN_RHO <= self.rho <= MAX_RHO:
            raise DpdaskError(f"rho must lie from {MIN_RHO:g} to {MAX_RHO:g}, not {self.rho:g}")
        self._set("delta", check_number("delta", self.delta, above=0, below=1))
        check_choice("regulariser", self.regulariser, REGULARISERS)
        if (self.regulariser == "linear") != (self.regulariser_weight is not None):
            raise DpdaskError("the linear regulariser needs --regulariser-weight, and only it does")
        if self.regulariser_weight is not None:
            weight = check_number(
                "regulariser_weight", self.regulariser_weight, above=0, below=1e100
            )
            self._set("regulariser_weight", weight)

    @property
    def preference(self) -> Regulariser:
        return Regulariser(self.regulariser, self.regulariser_weight or 0.0)

    @property
    def cost(self) -> Amount:
        return Amount.of(self.rho, self.delta)

    def check_bound(self, bound: float) -> None:
        if self.threshold >= bound:
            raise DpdaskError(
                f"threshold must be under {bound:g}, which the statistic cannot pass, "
                f"not {self.threshold:g}"
            )

    def check_size(self, n: int, order: int, n_candidates: int) -> None:
        _check_people(n, order + 1)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class LocateOptions(Question):
    max_pairs: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_pairs", check_count("max_pairs", self.max_pairs))


@dataclass(frozen=True, kw_only=True)
class RelevanceOptions(Question):
    alpha: float = 0.05
    method: str = "gap"
    fallback: str = "gumbel"
    budget_shares: tuple[float, ...] | None = None  # selection, covariance, statistic
    gamma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("alpha", check_number("alpha", self.alpha, above=0, below=1))
        check_choice("method", self.method, METHODS)
        check_choice("fallback", self.fallback, FALLBACKS)
        if self.gamma is not None:
            self._set("gamma", check_number("gamma", self.gamma, above=0))
        if self.budget_shares is not None:
            shares = check_numbers("budget_shares", self.budget_shares, "0.5,0.25,0.25")
            if not 0 < 1e-6 * sum(shares) <= min(shares):
                raise DpdaskError(f"budget_shares must all be above 0, not {self.budget_shares!r}")
            if self.method != "gap":
                raise DpdaskError("budget_shares applies to the gap method only")
            self._set("budget_shares", shares)

    @property
    def shares(self) -> list[Fraction]:
        """The gap test's shares of ρ, in proportion to those given."""
        weights = [Fraction(str(share)) for share in self.budget_shares or (1, 1, 1)]
        return [weight / sum(weights) for weight in weights]

    @property
    def cost(self) -> Amount:
        return Amount.of(self.rho, self.delta if self.method == "gap" else 0)

    def check_size(self, n: int, order: int, n_candidates: int) -> None:
        _check_people(n, (order + 1) * (2 if self.method == "split" else 1))
        if self.method == "bootstrap" and n_candidates > MAX_BOOTSTRAP_CANDIDATES:
            raise DpdaskError(
                f"the bootstrap method takes at most {MAX_BOOTSTRAP_CANDIDATES} pairs, not "
                f"{n_candidates:,}: noise would swamp its covariance; use gap or split"
            )


def _check_people(n: int, least: int) -> None:
    if n < least:
        raise DpdaskError(f"too few samples: this analysis needs at least {least}, and has {n}")
