"""From `simulate`'s options to a forecast: its defaults, its checks and its scenarios."""

import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, check_choice, check_count, check_number
from dpdask.exact import Ints, first_part_sizes
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.question import MAX_RHO
from dpdask.inference.traits.options import AssociateOptions
from dpdask.privacy.noise import SeededNoise
from dpdask.study.forecast.competition import SPECTRA
from dpdask.study.forecast.results import Forecast, Scenario
from dpdask.study.options import SimulateRequest, given, listed, with_repeats
from dpdask.study.pairs.forecast import DiscoverModel
from dpdask.study.traits.forecast import AssociateModel

_FREQUENCIES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_STRENGTHS = {
    "r2": (0.3, 0.5, 0.8, 1.0),
    "effect": (0.02, 0.03, 0.05, 0.1, 0.2),
    "odds_ratio": (1.1, 1.2, 1.5, 2.0, 3.0),
}
_PEOPLE = {"discover": 10_000, "associate": 100_000}
_USUAL_RUNS, _FEWEST_RUNS, _USUAL_TABLES = 1000, 100, 30_000
_GENOME_BP, _GENOME_VARIANTS = 3 * 10**9, 10**6
_MOST_PEOPLE, _MOST_VARIANTS, _MOST_TABLES = 10**8, 10**8, 10**6


def forecast(request: SimulateRequest) -> Forecast:
    """The forecast that a request asks for."""
    return (_of_discover if request.forecast == "discover" else _of_associate)(request)


def _of_discover(request: SimulateRequest) -> Forecast:
    measure, rare = given(request.measure, "r2"), given(request.rare, False)
    cohorts = _cohorts(request)
    n_variants, n_cells = _variants_and_cells(request, DiscoverOptions.window, order=2)
    signals, r2s = _signals(request, n_cells), _shares(request, "r2", _STRENGTHS["r2"], most=1)
    runs = _runs(request, groups := len(cohorts[0]))
    if groups * runs > _MOST_TABLES:
        raise DpdaskError(f"{groups:,} groups in {runs:,} runs are too many: lower --runs")
    thresholds = listed("threshold", given(request.threshold, 0.2), float)
    fixed: dict[str, Any] = {
        "measure": measure,
        "rare": rare,
        "selection_size": request.selection_size,
    }
    questions = [
        DiscoverOptions(**common, **fixed, threshold=threshold)
        for common in _questions(request, DiscoverOptions.max_pairs)
        for threshold in thresholds
    ]
    scenarios = []
    for sizes, question in itertools.product(cohorts, questions):
        question.check_bound(1)
        model = DiscoverModel(question, sizes, math.comb(n_variants, 2), n_cells, signals)
        n, kept = int(sizes.sum()), int(model.sizes.sum())
        columns = {"method": "discover", "n": n, "groups": len(sizes), "left_out": n - kept}
        columns |= {"n_selection": question.n_selection(kept), "measure": measure}
        columns |= {"threshold": question.threshold, "rare": question.rare}
        columns |= _columns(question, n_variants, n_cells, signals, runs)
        title = f"n = {n:,}" + f" in {len(sizes):,} groups" * (len(sizes) > 1)
        title += f", {_budget(question)}, threshold {question.threshold:g}"
        small = len(sizes) - len(model.sizes)
        notes = (f"Left out: {n - kept:,} people, as {small:,} of the groups are too small.",)
        chances = _chances(request, model, r2s, columns)
        scenarios.append(Scenario(title, notes * (small > 0), columns, chances))
    legend = (
        f"A forecast of discover --measure {measure}{' --rare' * rare}, with "
        f"{_several(signals, 'linked pair')} among {n_variants:,} variants in {n_cells:,} cells.",
        "Each entry is the chance of finding the pair. In brackets is its median lower bound.",
        "Other linked pairs, and ancestry that the groups miss, would compete for the k places.",
    )
    return Forecast(scenarios, "r2", legend)


def _of_associate(request: SimulateRequest) -> Forecast:
    strength = "effect" if request.cases is None else "odds_ratio"
    effects = [
        check_number(strength, each, above=0, below=1e6)
        for each in listed(strength, given(getattr(request, strength), _STRENGTHS[strength]), float)
    ]
    traits = check_count("n_traits", given(request.n_traits, 1), most=10**6)
    n_variants, windows = _variants_and_cells(request, AssociateOptions.window, order=1)
    n_pairs, n_cells = traits * n_variants, traits * windows
    signals, runs = _signals(request, n_cells), _runs(request)
    questions = [
        AssociateOptions(**each) for each in _questions(request, AssociateOptions.max_pairs)
    ]
    check_choice("spectrum", spectrum := given(request.spectrum, "sequenced"), SPECTRA)
    all_cases = [None] if request.cases is None else _counts("cases", request.cases)
    scenarios = []
    for n, cases, question in itertools.product(_people(request), all_cases, questions):
        if cases is not None and cases >= n:
            raise DpdaskError(f"{cases:,} cases leave no controls among {n:,} people: raise --n")
        model = AssociateModel(question, n, cases, n_pairs, n_cells, signals, SPECTRA[spectrum])
        columns = {"method": "associate", "n": n, "cases": cases, "n_traits": traits}
        columns |= _columns(question, n_variants, n_cells, signals, runs) | {"spectrum": spectrum}
        title = f"n = {n:,}{f' with {cases:,} cases' if cases else ''}, {_budget(question)}"
        scenarios.append(Scenario(title, (), columns, _chances(request, model, effects, columns)))
    legend = (
        f"A forecast of associate on {_several(traits, 'trait')}, with "
        f"{_several(signals, 'causal variant')} among {n_variants:,} {spectrum} ones, "
        f"at p < {request.alpha / n_pairs:.2g}.",
        "Each entry is the chance of finding the variant. In brackets is that without privacy.",
        *["An effect is that of one allele, in standard deviations."] * (request.cases is None),
    )
    return Forecast(scenarios, strength, legend)


def _chances(
    request: SimulateRequest,
    model: DiscoverModel | AssociateModel,
    strengths: Sequence[float],
    columns: dict[str, Any],
) -> dict[tuple[float, float], Any]:
    """A signal's numbers are the same whatever else is in the forecast."""
    seed = check_count("seed", request.seed, least=0)

    def noise(signal: tuple[float, float]) -> SeededNoise:
        key = zlib.crc32(repr((columns, signal)).encode())
        return SeededNoise(np.random.SeedSequence(seed, spawn_key=(key,)))

    frequencies = _shares(request, "frequency", _FREQUENCIES, most=0.5)
    signals = itertools.product(frequencies, sorted(strengths))
    return {each: model.chances(*each, columns["runs"], noise(each)) for each in signals}


def _questions(request: SimulateRequest, max_pairs: int) -> Iterator[dict[str, Any]]:
    """The options that both commands take, in every combination."""
    name = "rho" if request.epsilon is None else "epsilon"
    delta = {} if request.delta is None else {"delta": request.delta}
    for amount in listed(name, given(getattr(request, name), 1), float):
        budget = {"rho": MAX_RHO} if amount == math.inf else {name: amount}
        for k in _counts("max_pairs", given(request.max_pairs, max_pairs)):
            yield {**budget, **delta, "max_pairs": k, "alpha": request.alpha}


def _columns(
    question: DiscoverOptions | AssociateOptions,
    n_variants: int,
    n_cells: int,
    signals: int,
    runs: int,
) -> dict[str, Any]:
    return {
        "rho": _rho(question),
        "max_pairs": question.max_pairs,
        "alpha": question.alpha,
        "n_variants": n_variants,
        "n_cells": n_cells,
        "signals": signals,
        "runs": runs,
    }


def _cohorts(request: SimulateRequest) -> list[Ints]:
    """The sizes of the groups, for each n."""
    if request.group_sizes is None:
        count = check_count("groups", given(request.groups, 1), most=_MOST_TABLES // _FEWEST_RUNS)
        shares, people = np.ones(count, np.int64), _people(request)
    else:
        sizes = with_repeats("group_sizes", request.group_sizes, _whole)
        shares = np.array([check_count("group_sizes", each, most=_MOST_PEOPLE) for each in sizes])
        people = _people(request, int(shares.sum()))
    return [first_part_sizes(shares, n) for n in people]


def _people(request: SimulateRequest, default: int | None = None) -> list[int]:
    return _counts("n", given(request.n, default or _PEOPLE[str(request.forecast)]), least=8)


def _variants_and_cells(request: SimulateRequest, window: int, order: int) -> tuple[int, int]:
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


def _signals(request: SimulateRequest, n_cells: int) -> int:
    return check_count("signals", given(request.signals, 1), most=n_cells)


def _runs(request: SimulateRequest, groups: int = 1) -> int:
    """A run draws a table for each group, so many groups get fewer runs."""
    default = min(_USUAL_RUNS, max(_FEWEST_RUNS, _USUAL_TABLES // groups))
    return check_count("runs", given(request.runs, default), least=10, most=_MOST_TABLES)


def _shares(
    request: SimulateRequest, name: str, default: Sequence[float], most: float
) -> list[float]:
    values = listed(name, given(getattr(request, name), default), float)
    for value in values:
        if not 0 < value <= most:
            raise DpdaskError(f"{name} must be above 0 and at most {most:g}, not {value:g}")
    return sorted(values)


def _counts(name: str, values: Any, least: int = 1) -> list[int]:
    wholes = listed(name, values, _whole)
    return [check_count(name, each, least=least, most=_MOST_PEOPLE) for each in wholes]


def _whole(text: str) -> float:
    """So that 1e5 is a count, and a message quotes 0 as it was written."""
    return int(number) if (number := float(text)).is_integer() else number


def _rho(question: DiscoverOptions | AssociateOptions) -> float:
    return math.inf if question.zcdp == MAX_RHO else question.zcdp


def _budget(question: DiscoverOptions | AssociateOptions) -> str:
    return f"ρ = {_rho(question):.3g}, k = {question.max_pairs:,}"


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
