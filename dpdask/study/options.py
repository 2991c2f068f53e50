"""What a simulation takes. Each list is tried in every combination with the others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError
from dpdask.inference.options import Tuning
from dpdask.support.declared import Help, PathLike

Item = TypeVar("Item")


def _many(text: str) -> Help:
    return Help(text, "A,B", repeats=True)


@dataclass(frozen=True, kw_only=True)
class SimulateRequest(ComputeOptions, Tuning):
    design: Annotated[str | Sequence[str], _many("F1, F2, U1, U2 or genotype.")] = "F2"
    n: Annotated[int | Sequence[int], _many("People.")] = 1000
    d: Annotated[
        int | str | Sequence[int | str], _many("Features: a number, n, or auto for √(2n).")
    ] = "auto"
    rho: Annotated[
        float | Sequence[float] | None, _many("Budgets; inf is no privacy. Default: 1.")
    ] = None
    epsilon: Annotated[float | Sequence[float] | None, _many("The budgets as ε, at δ.")] = None
    method: Annotated[
        str | Sequence[str], _many("Those of test, or the non-private multiplier.")
    ] = "gap"
    threshold: Annotated[
        float | Sequence[float] | None, _many("Default: 0 to 0.6 in steps of 0.005.")
    ] = None
    runs: Annotated[int, Help("Runs for each curve.", "N")] = 200
    seed: Annotated[int, Help("The same seed gives the same study.", "N")] = 0
    delta: Annotated[float | None, Help("Default: 1/n, as in the paper.", "δ")] = None
    output: Annotated[
        PathLike | None, Help("The CSV to write. The command's default: simulation.csv.", "FILE")
    ] = None
    plot: Annotated[
        PathLike | None, Help("The figure to draw. The command's default: beside the CSV.", "FILE")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rho is not None and self.epsilon is not None:
            raise DpdaskError("give --rho or --epsilon, not both")
        if self.plot is not None and self.plot == self.output:
            raise DpdaskError(f"{self.output}: --output is the CSV; name the figure with --plot")


def listed(name: str, given: Any, parse: Callable[[str], Item]) -> list[Item]:
    """One value or several, where text may list them with commas."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    text = ",".join(map(str, given)) if several else str(given)
    try:
        return list(dict.fromkeys(parse(part.strip()) for part in text.split(",")))
    except ValueError:
        raise DpdaskError(f"{name} must be numbers with commas between, not {text!r}") from None
