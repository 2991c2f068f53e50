"""From `simulate`'s options to scenarios: the defaults and checks that the forecasts share."""

import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, check_count
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.question import MAX_RHO, Question
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.noise import SeededNoise
from dpdask.study.options import SimulateRequest, given, listed

_FREQUENCIES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
STRENGTHS = {
    "r2": (0.3, 0.5, 0.8, 1.0),
    "effect": (0.02, 0.03, 0.05, 0.1, 0.2),
    "odds_ratio": (1.1, 1.2, 1.5, 2.0, 3.0),
}
SET_STRENGTHS = {"effect": (0.2, 0.3, 0.5, 1.0, 2.0), "odds_ratio": (1.5, 2.0, 3.0, 5.0, 10.0)}
_PEOPLE = {"discover": 10_000, "associate": 100_000, "lookup": 10_000}
_USUAL_RUNS, FEWEST_RUNS, _USUAL_TABLES = 1000, 100, 30_000
_GENOME_BP, _GENOME_VARIANTS = 3 * 10**9, 10**6
MOST_PEOPLE, _MOST_VARIANTS, MOST_TABLES = 10**8, 10**8, 10**6


def all_chances(
    request: SimulateRequest,
    chances: Callable[[float, float, int, SeededNoise], Any],
    strengths: Sequence[float],
    columns: dict[str, Any],
    rows: Sequence[float] | None = None,
) -> dict[tuple[float, float], Any]:
    """A signal's numbers are the same whatever else is in the forecast.

    `rows` stand in for the frequencies.
    """
    seed = check_count("seed", request.seed, least=0)

    def noise(signal: tuple[float, float]) -> SeededNoise:
        key = zlib.crc32(repr((columns, signal)).encode())
        return SeededNoise(np.random.SeedSequence(seed, spawn_key=(key,)))

    rows = rows or shares_asked(request, "frequency", _FREQUENCIES, most=0.5)
    signals = itertools.product(sorted(rows), sorted(strengths))
    return {each: chances(*each, columns["runs"], noise(each)) for each in signals}


def budgets_asked(request: SimulateRequest) -> Iterator[dict[str, Any]]:
    """The options that every command takes, for each budget."""
    name = "rho" if request.epsilon is None else "epsilon"
    delta = {} if request.delta is None else {"delta": request.delta}
    for amount in listed(name, given(getattr(request, name), 1), float):
        budget = {"rho": MAX_RHO} if amount == math.inf else {name: amount}
        yield {**budget, **delta, "alpha": request.alpha}


def questions_asked(request: SimulateRequest, max_pairs: int) -> Iterator[dict[str, Any]]:
    """The same for a command that chooses, with each number of findings."""
    for budget in budgets_asked(request):
        for k in counts_asked("max_pairs", given(request.max_pairs, max_pairs)):
            yield {**budget, "max_pairs": k}


def common_columns(
    question: DiscoverOptions | AssociateOptions,
    n_variants: int,
    n_cells: int,
    signals: int,
    runs: int,
) -> dict[str, Any]:
    return {
        "rho": stated_rho(question),
        "max_pairs": question.max_pairs,
        "alpha": question.alpha,
        "n_variants": n_variants,
        "n_cells": n_cells,
        "signals": signals,
        "runs": runs,
    }


def people_asked(request: SimulateRequest, default: int | None = None) -> list[int]:
    return counts_asked("n", given(request.n, default or _PEOPLE[str(request.forecast)]), least=8)


def variants_and_cells(request: SimulateRequest, window: int, order: int) -> tuple[int, int]:
    """Those of a genome. Fewer cells stand for a part of one, with variants as dense."""
    windows = _GENOME_BP // window
    cells = math.comb(windows + order - 1, order)
    share = 1.0
    if request.cells is not None:
        asked = check_count("cells", request.cells, most=10**13)
        share, cells = min(asked / cells, 1) ** (1 / order), asked
    default = math.ceil(share * _GENOME_VARIANTS)
    variants = check_count(
        "n_variants", given(request.n_variants, default), least=order, most=_MOST_VARIANTS
    )
    candidates = math.comb(variants, order)
    if request.cells is not None and cells > candidates:
        raise DpdaskError(f"{variants:,} variants fill at most {candidates:,} cells, not {cells:,}")
    return variants, min(cells, candidates)


def signals_asked(request: SimulateRequest, n_cells: int) -> int:
    return check_count("signals", given(request.signals, 1), most=n_cells)


def runs_asked(request: SimulateRequest, groups: int = 1) -> int:
    """A run draws a table for each group, so many groups get fewer runs."""
    default = min(_USUAL_RUNS, max(FEWEST_RUNS, _USUAL_TABLES // groups))
    return check_count("runs", given(request.runs, default), least=10, most=MOST_TABLES)


def shares_asked(
    request: SimulateRequest, name: str, default: Sequence[float], most: float
) -> list[float]:
    values = listed(name, given(getattr(request, name), default), float)
    for value in values:
        if not 0 < value <= most:
            raise DpdaskError(f"{name} must be above 0 and at most {most:g}, not {value:g}")
    return sorted(values)


def counts_asked(name: str, values: Any, least: int = 1) -> list[int]:
    wholes = listed(name, values, whole)
    return [check_count(name, each, least=least, most=MOST_PEOPLE) for each in wholes]


def whole(text: str) -> float:
    """So that 1e5 is a count, and a message quotes 0 as it was written."""
    return int(number) if (number := float(text)).is_integer() else number


def stated_rho(question: Question) -> float:
    """ρ, or infinity where the forecast is without privacy."""
    return math.inf if question.zcdp == MAX_RHO else question.zcdp


def budget_text(question: DiscoverOptions | AssociateOptions) -> str:
    return f"ρ = {stated_rho(question):.3g}, k = {question.max_pairs:,}"


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
