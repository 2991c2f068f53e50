"""What `discover` would make of a linked pair among unlinked variants.

A run draws the pair's tables of counts in both parts. The scale, the floor, the rule for small
groups and the bounds are those of `discover` itself.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dpdask.errors import DpdaskError, check_count
from dpdask.exact import Array, Floats, Ints, Scoring, first_part_sizes
from dpdask.inference.pairs import pvalues
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.inference.pairs.discovery import pay_for_statistics, shrinkage
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.inference.pairs.question import large_enough
from dpdask.privacy.budget import Budget
from dpdask.privacy.mechanisms import Noisy, gaussian_deviation
from dpdask.privacy.noise import Noise
from dpdask.privacy.pairs import sensitivity
from dpdask.privacy.pairs.cell_choice import MAX_LISTED_CELLS, calibrate_draws
from dpdask.privacy.pairs.mechanisms import noisy_counts
from dpdask.study.forecast.competition import SPECTRA, Rivals, null_variance
from dpdask.study.forecast.results import Forecast, PairChances, Scenario
from dpdask.study.forecast.scenarios import (
    FEWEST_RUNS,
    MOST_PEOPLE,
    MOST_TABLES,
    STRENGTHS,
    all_chances,
    budget_text,
    common_columns,
    people_asked,
    questions_asked,
    runs_asked,
    several,
    shares_asked,
    signals_asked,
    variants_and_cells,
    whole,
)
from dpdask.study.genotypes import genotype_shares, genotype_table
from dpdask.study.options import SimulateRequest, given, listed, with_repeats

_ORDER = 2
_UNITS = 1 << 20  # of a score, for each person
_HALVINGS = 11  # which put a median bound within 0.0003
_DX, _DY = (np.sign(each[:, None] - each) for each in np.indices((3, 3), float).reshape(2, -1))


class DiscoverModel:
    """One call of `discover` on a cohort with groups of these sizes."""

    def __init__(
        self, question: DiscoverOptions, sizes: Ints, n_pairs: int, n_cells: int, signals: int
    ) -> None:
        self.question, self.signals = question, signals
        self.sizes = _kept(question, sizes, n_cells)
        self._second = question.measured(self.sizes)
        self._first = self.sizes - self._second
        self._k = min(question.max_pairs, n_cells)
        self._kappa = float(shrinkage(question.threshold)) if question.rare else 0.0

        scoring = _scoring(self._first)
        _, scale, rule = calibrate_draws(
            scoring,
            n_cells,
            self._k,
            question.zcdp,
            single=False,
            genotypes=True,
            rare=question.rare,
        )
        y = genotype_shares(SPECTRA["common"])[None]  # here the common ones compete hardest
        x = y.swapaxes(0, 1)
        deviations = np.sqrt(null_variance(self._first, x, y)) / self._first[self._first > 1].sum()
        penalties = self._kappa * (1 - (x**2 + y**2).sum(axis=-1) / 2)
        unlinked = partial(
            Rivals.by_chance, deviations=deviations, offsets=penalties, scale=scoring.value(scale)
        )
        cells = unlinked(n_cells - signals, best_of=n_pairs / n_cells).floored(0)
        listed = (cells.highest(MAX_LISTED_CELLS) / scoring.unit).astype(np.int64)
        self._floor = scoring.value(rule.of(listed))
        self._cells = cells.floored(self._floor)
        self._cellmates = unlinked(round(n_pairs / n_cells) - 1).floored(0).signed()

    def chances(self, frequency: float, r2: float, runs: int, noise: Noise) -> PairChances:
        """Those of a pair whose variants both have this frequency in every group."""
        rng, law = noise.chance, genotype_table(frequency, math.sqrt(r2)).ravel()
        first = rng.multinomial(self._first, law, (runs, len(self.sizes)))
        scores = _mean_over_comparisons(first, _DX * _DY)
        penalties = self._kappa * _mean_over_comparisons(first, (_DX**2 + _DY**2) / 2)
        scores = np.sign(scores) * np.maximum(np.abs(scores) - penalties, 0)
        floored = np.maximum(np.abs(scores), self._floor)
        chosen = self._cells.are_beaten(floored, rng, places=self._k, signals=self.signals)
        chosen &= self._cellmates.are_beaten(scores, rng)
        if not chosen.any():
            return PairChances(0.0, 0.0, None)

        # The parts are independent, so the bound of a listed pair is that of any run.
        tails = self._pvalues(rng.multinomial(self._second, law, (runs, len(self.sizes))), noise)
        passes = passing(tails, self.question.alpha / self._k)
        found = chosen & passes(self.question.threshold)
        return PairChances(float(chosen.mean()), float(found.mean()), _median_bound(passes))

    def _pvalues(self, tables: Ints, noise: Noise) -> pvalues.PValues:
        """Each run's p-value at one threshold, before the correction for k."""
        question = self.question
        if question.measure == "r2" or len(self.sizes) == 1:
            counts = tables.reshape(*tables.shape[:2], 3, 3)
            noisy = NoisyTables(*noisy_counts(counts, question.zcdp / self._k, noise), self._second)
            return partial(noisy.r2_pvalues if question.measure == "r2" else noisy.tau_pvalues, 1)

        scoring, taus = _scoring(self._second), _mean_over_comparisons(tables, _DX * _DY)
        rhos = pay_for_statistics(Budget(question.zcdp, question.delta, noise), self._k)
        moves = scoring.value(sensitivity.of_score(scoring)), sensitivity.of_jackknife(scoring, 1)
        deviation, spread = map(gaussian_deviation, moves, rhos)
        # The variance over the runs is what each run's jackknife would estimate.
        variances: Any = noise.gaussian(np.full(len(taus), scoring.n * taus.var()), spread)
        values: Any = noise.gaussian(taus, deviation)
        return pvalues.normal(Noisy(values, deviation), Noisy(variances, spread), scoring)


def _kept(question: DiscoverOptions, sizes: Ints, n_cells: int) -> Ints:
    """The sizes of the groups that `discover` would not leave out."""
    question.check_size(int(sizes.sum()), _ORDER, n_cells)
    if len(sizes) == 1:
        return sizes
    least = question.smallest_group(_ORDER, n_cells)
    if not (kept := large_enough(question, sizes, least)).any():
        raise DpdaskError(
            f"at n = {sizes.sum():,}, ρ = {question.zcdp:g} and k = {question.max_pairs}, discover "
            f"would refuse: a group needs {least:,} people to measure on, and the largest has "
            f"{question.measured(sizes).max():,}; try fewer groups"
        )
    question.check_size(int(sizes[kept].sum()), _ORDER, n_cells)
    if (sizes[kept] - question.measured(sizes[kept])).max() < _ORDER:
        raise DpdaskError("no group has two people to choose the pairs on: raise --selection-size")
    return sizes[kept]


def _scoring(sizes: Ints) -> Scoring:
    """That of tau within groups."""
    groups = tuple(Scoring(m, _ORDER, 1.0, m * _UNITS * (m >= _ORDER)) for m in sizes.tolist())
    denominator = sum(group.denominator for group in groups)
    return Scoring(int(sizes.sum()), _ORDER, 1.0, denominator, groups=groups)


def _mean_over_comparisons(tables: Ints, kernel: Floats) -> Floats:
    """A U-statistic within groups, for each run of runs × groups × 9 counts."""
    sizes = tables[0].sum(axis=1)
    sums = ((tables @ kernel) * tables).sum(axis=2)
    return (sums / np.maximum(sizes - 1, 1)).sum(axis=1) / sizes[sizes >= _ORDER].sum()


def passing(tails: pvalues.PValues, level: float) -> Callable[[float], Array]:
    """Which runs pass a threshold. They must pass all lower ones too, for which 0 stands."""
    at_zero = tails(np.zeros(1)) <= level
    return lambda threshold: at_zero & (tails(np.array([threshold])) <= level)


def _median_bound(passes: Callable[[float], Array]) -> float:
    """The threshold that half of the runs pass."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if passes(middle).mean() > 0.5 else (low, middle)
    return low


def forecast_discover(request: SimulateRequest) -> Forecast:
    """What `discover` would find, in each scenario that the request asks for."""
    measure, rare = given(request.measure, "r2"), given(request.rare, False)
    cohorts = _cohorts(request)
    n_variants, n_cells = variants_and_cells(request, DiscoverOptions.window, order=2)
    signals, r2s = (
        signals_asked(request, n_cells),
        shares_asked(request, "r2", STRENGTHS["r2"], most=1),
    )
    runs = runs_asked(request, groups := len(cohorts[0]))
    if groups * runs > MOST_TABLES:
        raise DpdaskError(f"{groups:,} groups in {runs:,} runs are too many: lower --runs")
    thresholds = listed("threshold", given(request.threshold, 0.2), float)
    fixed: dict[str, Any] = {
        "measure": measure,
        "rare": rare,
        "selection_size": request.selection_size,
    }
    questions = [
        DiscoverOptions(**common, **fixed, threshold=threshold)
        for common in questions_asked(request, DiscoverOptions.max_pairs)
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
        columns |= common_columns(question, n_variants, n_cells, signals, runs)
        title = f"n = {n:,}" + f" in {len(sizes):,} groups" * (len(sizes) > 1)
        title += f", {budget_text(question)}, threshold {question.threshold:g}"
        small = len(sizes) - len(model.sizes)
        notes = (f"Left out: {n - kept:,} people, as {small:,} of the groups are too small.",)
        chances = all_chances(request, model.chances, r2s, columns)
        scenarios.append(Scenario(title, notes * (small > 0), columns, chances))
    legend = (
        f"A forecast of discover --measure {measure}{' --rare' * rare}, with "
        f"{several(signals, 'linked pair')} among {n_variants:,} variants in {n_cells:,} cells.",
        "Each entry is the chance of finding the pair. In brackets is its median lower bound.",
        "Other linked pairs, and ancestry that the groups miss, would compete for the k places.",
    )
    return Forecast(scenarios, "r2", legend)


def _cohorts(request: SimulateRequest) -> list[Ints]:
    """The sizes of the groups, for each n."""
    if request.group_sizes is None:
        count = check_count("groups", given(request.groups, 1), most=MOST_TABLES // FEWEST_RUNS)
        shares, people = np.ones(count, np.int64), people_asked(request)
    else:
        sizes = with_repeats("group_sizes", request.group_sizes, whole)
        shares = np.array([check_count("group_sizes", each, most=MOST_PEOPLE) for each in sizes])
        people = people_asked(request, int(shares.sum()))
    return [first_part_sizes(shares, n) for n in people]
