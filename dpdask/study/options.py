"""What a simulation takes. Each list is tried in every combination with the others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import numpy as np

from dpdask.compute.options import ComputeOptions
from dpdask.errors import DpdaskError, check_type
from dpdask.inference.pairs.relevance_options import GapOptions, Tuning
from dpdask.support.declared import Help, Options, PathLike, flag_of, own_names

FORECASTS = ("discover", "associate", "lookup")

Item = TypeVar("Item")
Counts = int | str | Sequence[int] | None
Numbers = float | str | Sequence[float] | None


class _TestDefault(int):
    """A default that is for the methods of `test` alone. A forecast has its own."""


def _many(text: str) -> Help:
    return Help(text, "A,B", repeats=True)


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(Options):
    """What the forecasts share."""

    heading = "With --method discover, associate or lookup"

    frequency: Annotated[Numbers, _many("Minor allele frequencies. Default: 0.002 to 0.5.")] = None
    max_pairs: Annotated[Counts, _many("How many pairs to choose. Default: the command's.")] = None
    signals: Annotated[
        int | None, Help("True pairs, all alike, that compete for those places. Default: 1.", "N")
    ] = None
    n_variants: Annotated[
        float | None,
        Help("Variants, taken as independent. Default: 1e6, or as many as --cells hold.", "N"),
    ] = None
    cells: Annotated[
        float | None,
        Help("Pairs of windows for discover, or windows for associate. Default: a genome's.", "N"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class DiscoverForecastOptions(Options):
    """The cohort and the pairs of a forecast of `discover`."""

    heading = "With --method discover"

    r2: Annotated[Numbers, _many("The true r² of a pair. Default: 0.3,0.5,0.8,1.")] = None
    measure: Annotated[
        str | None, Help("What the threshold is on: tau or r2. Default: r2.", "NAME")
    ] = None
    rare: Annotated[bool, Help("Forecast discover --rare.")] = False
    groups: Annotated[int | None, Help("How many equal groups --strata would form.", "N")] = None
    group_sizes: Annotated[
        Counts, _many("Or each group's people. They are scaled to --n, if that is given.")
    ] = None
    selection_size: Annotated[
        int | None, Help("People to choose the pairs on. Default: as in discover.", "N")
    ] = None


@dataclass(frozen=True, kw_only=True)
class AssociateForecastOptions(Options):
    """The traits and the effects of a forecast of `associate` or `lookup`."""

    heading = "With --method associate or lookup"

    effect: Annotated[
        Numbers,
        _many("Of one allele on a measurement, in standard deviations. Default: 0.02 to 0.2."),
    ] = None
    cases: Annotated[Counts, _many("Make the trait binary, with this many cases among --n.")] = None
    odds_ratio: Annotated[Numbers, _many("Of one allele, with --cases. Default: 1.1 to 3.")] = None
    n_traits: Annotated[int | None, Help("Traits that share the budget. Default: 1.", "N")] = None
    n_covariates: Annotated[
        int | None, Help("Covariates to adjust for. 0 is --match alone.", "N")
    ] = None
    listed: Annotated[
        Counts,
        _many("For lookup: the variants, sets or scores in the list. Default: 100 variants."),
    ] = None
    carriers: Annotated[Counts, _many("Forecast --sets: a set's carriers among --n.")] = None
    n_sets: Annotated[
        int | None, Help("For associate with --carriers: the sets. Default: 18,000.", "N")
    ] = None
    auc: Annotated[Numbers, _many("Forecast lookup --scores: a score's AUC or concordance.")] = None
    spectrum: Annotated[
        str | None,
        Help(
            "The other variants' frequencies: sequenced (the default), mostly rare and from 0.1%; "
            "or common, evenly from 1%.",
            "NAME",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class SimulateRequest(
    ComputeOptions, AssociateForecastOptions, DiscoverForecastOptions, ForecastOptions, Tuning
):
    """What `simulate` takes. `method` decides which of the other options apply."""

    design: Annotated[str | Sequence[str], _many("F1, F2, U1, U2 or genotype.")] = "F2"
    n: Annotated[
        int | Sequence[int],
        _many("People. Forecasts assume 10,000, or for associate 100,000."),
    ] = _TestDefault(1000)
    d: Annotated[
        int | str | Sequence[int | str], _many("Features: a number, n, or auto for √(2n).")
    ] = "auto"
    rho: Annotated[
        float | Sequence[float] | None, _many("Budgets; inf is no privacy. Default: 1.")
    ] = None
    epsilon: Annotated[float | Sequence[float] | None, _many("The budgets as ε, at δ.")] = None
    method: Annotated[
        str | Sequence[str],
        _many(
            "discover, associate or lookup, for a forecast of what it would find. "
            "Or else methods of test, and the non-private multiplier."
        ),
    ] = "gap"
    threshold: Annotated[
        float | Sequence[float] | None,
        _many("Default: 0 to 0.6 in steps of 0.005; for discover, 0.2."),
    ] = None
    runs: Annotated[int, Help("Runs for each curve. Forecasts make up to 1,000.", "N")] = (
        _TestDefault(200)
    )
    seed: Annotated[int, Help("The same seed gives the same study.", "N")] = 0
    delta: Annotated[
        float | None, Help("Default: 1/n, as in the paper; in a forecast, 1e-6.", "δ")
    ] = None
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
        check_type("rare", self.rare, bool, "true or false")
        self._refuse_other_methods_options()

    @property
    def forecast(self) -> str | None:
        """The command to forecast, or None for a study of `test`."""
        methods = listed("method", self.method, str)
        commands = [each for each in methods if each in FORECASTS]
        if commands and len(methods) > 1:
            raise DpdaskError(f"simulate: --method {commands[0]} goes with no other method")
        return commands[0] if commands else None

    def _refuse_other_methods_options(self) -> None:
        forecast = self.forecast
        # Options with arrays for values cannot be compared with their defaults, as `refuse` does.
        for name, methods in _METHODS_TAKING.items():
            value, default = getattr(self, name), getattr(SimulateRequest, name)
            is_set = value is not default and not (np.isscalar(value) and value == default)
            if is_set and forecast not in methods:
                users = " or ".join(
                    f"--method {m}" if m else "the methods of test" for m in methods
                )
                raise DpdaskError(f"simulate: {flag_of(name)} is only for {users}")
        if self.groups is not None and self.group_sizes is not None:
            raise DpdaskError("simulate: give --groups or --group-sizes, not both")
        if self.cases is None and self.odds_ratio is not None:
            raise DpdaskError("simulate: --odds-ratio needs --cases")
        if self.cases is not None and self.effect is not None:
            raise DpdaskError("simulate: --effect is for a measurement; --cases takes --odds-ratio")
        if self.n_sets is not None and self.carriers is None:
            raise DpdaskError("simulate: --n-sets needs --carriers")
        for name, others in _IN_PLACE_OF.items():
            for other in others if getattr(self, name) is not None else ():
                if getattr(self, other) is not None:
                    raise DpdaskError(
                        f"simulate: give {flag_of(name)} or {flag_of(other)}, not both"
                    )


_OF_TEST = ("design", "d", *own_names(GapOptions), *own_names(Tuning), *own_names(ComputeOptions))
_METHODS_TAKING: dict[str, tuple[str | None, ...]] = {
    **dict.fromkeys(_OF_TEST, (None,)),
    "threshold": (None, "discover"),
    **dict.fromkeys(own_names(ForecastOptions), ("discover", "associate")),
    "frequency": FORECASTS,
    **dict.fromkeys(own_names(DiscoverForecastOptions), ("discover",)),
    **dict.fromkeys(own_names(AssociateForecastOptions), ("associate", "lookup")),
    "spectrum": ("associate",),
    "listed": ("lookup",),
    "n_sets": ("associate",),
    "auc": ("lookup",),
}
_IN_PLACE_OF = {
    "carriers": ("frequency", "n_variants", "cells", "spectrum"),
    "auc": ("frequency", "carriers", "effect", "odds_ratio"),
}


def given(value: Any, default: Any) -> Any:
    """An option's value, or a forecast's default if the caller gave none."""
    return default if value is None or isinstance(value, _TestDefault) else value


def listed(name: str, values: Any, parse: Callable[[str], Item]) -> list[Item]:
    """The distinct ones among `with_repeats`."""
    return list(dict.fromkeys(with_repeats(name, values, parse)))


def with_repeats(name: str, values: Any, parse: Callable[[str], Item]) -> list[Item]:
    """One value or several, where text may list them with commas."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    text = ",".join(map(str, values)) if several else str(values)
    try:
        return [parse(part.strip()) for part in text.split(",")]
    except ValueError:
        raise DpdaskError(f"{name} must be numbers with commas between, not {text!r}") from None
