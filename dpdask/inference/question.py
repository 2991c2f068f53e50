"""What the questions of every kind share: a budget and a level."""

from dataclasses import asdict, dataclass
from typing import Annotated, cast

from dpdask.errors import (
    DpdaskError,
    check_number,
)
from dpdask.privacy.budget import rho_from
from dpdask.privacy.ledger import Amount
from dpdask.support.declared import Help, Options

MIN_RHO, MAX_RHO = 1e-12, 1e12
MAX_FINDINGS = 10_000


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
class LevelOptions(Options):
    """The significance level."""

    alpha: Annotated[float, Help("The level: the chance of a false finding.", "α")] = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("alpha", check_number("alpha", self.alpha, above=0, below=1))
