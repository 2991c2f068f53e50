"""The choice of k pairs for `associate`: the exponential mechanism on cells, and then in each."""

import numpy as np

from dpdask.exact import Ints, Margin, TraitStatistics, Windows
from dpdask.privacy.mechanisms import gumbel_scale, noisy_choice
from dpdask.privacy.noise import Noise
from dpdask.privacy.traits import sensitivity


def choose_trait_pairs(
    data: TraitStatistics,
    margin: Margin,
    k: int,
    rho: float,
    noise: Noise,
    limits: sensitivity.Limits | None = None,
) -> list[tuple[int, int]]:
    """Choose up to k of (feature, trait), each draw with an equal share of ρ, in input order.

    Which cells are left depends on earlier draws alone, so the draws compose.
    """
    windows = data.windows
    scale = draw_scale(margin, k, rho, single=windows.are_single, limits=limits)
    cells = _draw_cells(data.cell_scores(margin), windows, k, scale, noise)
    if windows.are_single:
        return sorted((window, trait) for trait, window in cells)
    return sorted(
        (int(features[noisy_choice(1.0 * margins, scale, noise)]), trait)
        for (trait, _), (features, margins) in zip(cells, data.within(cells, margin), strict=True)
    )


def draw_scale(
    margin: Margin, k: int, rho: float, *, single: bool, limits: sensitivity.Limits | None = None
) -> float:
    """The Gumbel scale of each draw. `single` says that each window is one feature."""
    return gumbel_scale(sensitivity.of_margin(margin, limits), rho / (k if single else 2 * k))


def _draw_cells(
    scores: Ints, windows: Windows, k: int, scale: float, noise: Noise
) -> list[tuple[int, int]]:
    """Each with probability proportional to exp(score/scale) among those left.

    A draw removes its cell, and the two beside it for the same trait. Choosing a batch of cells by
    its summed weight and then a member is one such draw, and only a changed batch is summed again.
    """
    flat, is_left = scores.ravel(), np.ones(scores.size, bool)
    size = int(np.sqrt(scores.size)) + 1

    def members(batch: int) -> Ints:
        return batch * size + np.flatnonzero(is_left[batch * size : (batch + 1) * size])

    def log_weight(batch: int) -> float:
        return float(np.logaddexp.reduce(flat[members(batch)] / scale))  # −∞ if none is left

    weights = np.array([log_weight(batch) for batch in range(-(-scores.size // size))])
    chosen: list[tuple[int, int]] = []
    while len(chosen) < k and len(batches := np.flatnonzero(np.isfinite(weights))):
        cells = members(batches[noisy_choice(weights[batches], 1.0, noise)])
        cell = int(cells[noisy_choice(1.0 * flat[cells], scale, noise)])
        trait, window = divmod(cell, windows.count)
        chosen.append((trait, window))
        is_left[removed := trait * windows.count + windows.around(window)] = False
        for batch in set((removed // size).tolist()):
            weights[batch] = log_weight(batch)
    return chosen
