"""The choice of k pairs for `discover`: the exponential mechanism on cells, and then in each."""

import math
from typing import NamedTuple

import numpy as np

from dpdask.exact import CellFloor, Cells, CellScores, CellStatistics, Scoring
from dpdask.privacy.mechanisms import gumbel_scale, noisy_choice
from dpdask.privacy.noise import Noise
from dpdask.privacy.pairs import sensitivity
from dpdask.privacy.pairs.signed_choice import choose_signed

MAX_LISTED_CELLS = 100_000
_REMOVED_AT_ONCE = 9  # so one of the best 9k cells is left at every draw


class Choice(NamedTuple):
    """A chosen pair, with the sign of its score."""

    key: int
    sign: int | None  # None if the choice was on magnitudes


def choose_pairs(
    data: CellStatistics, k: int, rho: float, noise: Noise, *, genotypes: bool, rare: bool = False
) -> list[Choice]:
    """Choose up to k pairs, each draw with an equal share of ρ. They come in input order.

    Which cells are left depends on earlier draws alone, so the draws compose. `rare` says that the
    scores are shrunk.
    """
    cells = data.cells
    each, scale, floor = calibrate_draws(
        data.pairs.scoring,
        cells.count,
        k,
        rho,
        single=cells.are_pairs,
        genotypes=genotypes,
        rare=rare,
    )
    chosen = draw_cells(cells, data.above(floor), k, scale, noise)
    if cells.are_pairs:
        return [Choice(key, None) for key in sorted(chosen)]
    return sorted(Choice(*choose_signed(data.within(cell), each, noise)) for cell in chosen)


def calibrate_draws(
    scoring: Scoring, n_cells: int, k: int, rho: float, *, single: bool, genotypes: bool, rare: bool
) -> tuple[float, float, CellFloor]:
    """One draw's ρ and Gumbel scale, and the floor. `single` says that each cell is one pair."""
    each = rho / (k if single else 2 * k)
    scale = gumbel_scale(sensitivity.of_score(scoring), each)
    floor = cell_floor(scoring, scale, k, n_cells, genotypes)
    if rare:  # shrunk scores of unlinked pairs are 0, so only the noise sets what is negligible
        floor = floor._replace(least=math.floor(2 * scale))
    return each, scale, floor


def cell_floor(scoring: Scoring, gumbel: float, k: int, n_cells: int, genotypes: bool) -> CellFloor:
    """The rule for the score that all weaker cells are raised to.

    A cell's score is a maximum of entries, so one person moves it by at most s. The same then holds
    for an order statistic of the cells, for the largest of such numbers and a public one, and so
    for every floored score.
    """
    by_chance = math.floor(2 / math.sqrt(scoring.n) * scoring.denominator) if genotypes else -1
    margin = math.ceil(gumbel * math.log(n_cells))
    return CellFloor(by_chance, ((_REMOVED_AT_ONCE * k, margin), (MAX_LISTED_CELLS, 0)))


def draw_cells(cells: Cells, above: CellScores, k: int, scale: float, noise: Noise) -> list[int]:
    """Draw up to k cells, each with a chance in proportion to exp(max(score, floor)/scale).

    A draw removes its cell and those around it. One stand-in has the summed weight of the floored
    cells.
    """
    listed = set(above.keys.tolist())
    removed: set[int] = set()
    chosen: list[int] = []
    while len(chosen) < k and len(removed) < cells.count:
        left = ~np.isin(above.keys, list(removed))
        scores = (above.scores[left] - above.floor).astype(np.float64)
        if floored := cells.count - len(removed) - len(scores):
            scores = np.append(scores, scale * math.log(floored))
        if (index := noisy_choice(scores, scale, noise)) < left.sum():
            cell = int(above.keys[left][index])
        else:
            while (cell := cells.key(noise.below(cells.count))) in listed or cell in removed:
                pass
        chosen.append(cell)
        removed.update(cells.around(cell).tolist())
    return chosen
