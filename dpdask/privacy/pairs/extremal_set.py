"""Private selection of the candidates above a wide gap (the paper's P-REL)."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from dpdask.exact import ExactStatistics, Floats, Gaps, Ints, Scoring
from dpdask.privacy.budget import Budget, Mechanism
from dpdask.privacy.mechanisms import gaussian_deviation, gumbel_scale
from dpdask.privacy.noise import Noise
from dpdask.privacy.pairs import sensitivity


class ExtremalSet(NamedTuple):
    """The candidates above a stable gap."""

    keys: Ints  # in input order, since order by size is private
    size: int  # of the whole set, of which `keys` may be a subsample


@dataclass(frozen=True)
class Regulariser:
    """A public preference ν(j) among the ranks, as log-weights ν(j)/scale."""

    name: str = "uniform"
    weight: float = 0.0  # c of the linear one, on the scale of the statistic

    def log_weights(self, ranks: Ints, slope: float) -> Floats:
        """The log-weight of each rank.

        `slope` is the linear one's c/(p·scale). Its constant c is common to all, so left out.
        """
        return -np.log(ranks) if self.name == "harmonic" else -slope * ranks

    def log_sums(self, firsts: Ints, lengths: Ints, slope: float) -> Floats:
        """The log of the summed weights over each run of ranks, in closed form."""
        if self.name == "harmonic":
            direct = scipy.special.digamma(firsts + lengths) - scipy.special.digamma(firsts)
            # Far out the difference cancels, and there the integral is exact to rounding.
            return np.log(np.where(firsts < 10**6, direct, np.log1p(lengths / (firsts - 0.5))))
        if slope < 1e-200:
            return np.log(lengths)
        return -slope * firsts + np.log(np.expm1(-slope * lengths) / np.expm1(-slope))


def select_extremal_set(
    statistics: ExactStatistics,
    budget: Budget,
    share: Fraction,
    regulariser: Regulariser,
    *,
    limit: int,
    over: int | None = None,
    least_gap: float = 0,
) -> ExtremalSet | None:
    """Choose a gap, test that it is stable, and return up to `limit` candidates above it.

    None is the paper's ⊥. With `over`, magnitudes are first raised to that score, and it is
    appended as one more; raising them is 1-Lipschitz, so every sensitivity stands.
    The noisy gap must also exceed `least_gap`, a public number, which only makes ⊥ more likely.
    """
    scoring, noise = statistics.scoring, budget.noise
    choice_rho = budget.spend("gap choice", share / 2, Mechanism.EXPONENTIAL)
    test_rho = budget.spend("stability test", share / 2, Mechanism.STABILITY)

    floor = sensitivity.gap_floor(scoring)
    gaps = statistics.gaps(floor)
    n_gaps = statistics.n_candidates - (over is None)
    sizes = gaps.above - np.maximum(gaps.below, over or 0)
    wide = (sizes > floor) & (gaps.ranks <= n_gaps)
    gaps = Gaps(gaps.maximum, gaps.ranks[wide], gaps.above[wide], gaps.below[wide])

    chosen = choose_gap(gaps.ranks, sizes[wide], n_gaps, scoring, choice_rho, regulariser, noise)
    if chosen is None:
        return None
    if not is_stable(int(sizes[wide][chosen]), scoring, test_rho, budget.delta, noise, least_gap):
        return None
    # Both neighbours now have the same set, and the subsample depends on the set alone.
    keys = statistics.sample_reaching(int(gaps.above[chosen]), limit, noise.below(2**63))
    return ExtremalSet(np.sort(keys), int(gaps.ranks[chosen]))


def choose_gap(
    ranks: Ints,
    sizes: Ints,
    n_gaps: int,
    scoring: Scoring,
    rho: float,
    regulariser: Regulariser,
    noise: Noise,
) -> int | None:
    """The exponential mechanism on all floored gaps: an index into the wide ones, or None.

    The narrow gaps all score the floor, so one stand-in with their summed weight replaces them.
    Which of them won is never needed, because none can pass the stability test.
    """
    if not n_gaps:
        return None
    gumbel = gumbel_scale(sensitivity.of_gap(scoring), rho)
    slope = regulariser.weight / scoring.unit / gumbel / n_gaps
    scores = sizes + gumbel * regulariser.log_weights(ranks, slope)
    edges = np.concatenate([[0], ranks, [n_gaps + 1]])
    firsts, lengths = edges[:-1] + 1, np.diff(edges) - 1
    if lengths.any():
        narrow = scipy.special.logsumexp(
            regulariser.log_sums(firsts[lengths > 0], lengths[lengths > 0], slope)
        )
        scores = np.append(scores, sensitivity.gap_floor(scoring) + gumbel * narrow)
    chosen = noise.noisy_max(scores, gumbel)
    return chosen if chosen < len(ranks) else None


def is_stable(
    gap: int, scoring: Scoring, rho: float, delta: float, noise: Noise, least: float = 0
) -> bool:
    """Test privately whether a gap is wide enough to release the set above it.

    Propose-test-release. Above a gap wider than t, every neighbour has the same set. A gap of at
    most t never passes. Its neighbour's gap is at most 2t, and so passes with probability at most
    δ. When both exceed t, this is the Gaussian mechanism.
    """
    t = sensitivity.of_gap(scoring)
    deviation = gaussian_deviation(t, rho)
    (noisy,) = noise.gaussian(np.array([gap]), deviation)
    return gap > t and bool(noisy > max(passing_gap(scoring, rho, delta), least))


def passing_gap(scoring: Scoring, rho: float, delta: float) -> float:
    """What the noisy gap must exceed: 2t, and the noise's 1 − δ quantile."""
    t = sensitivity.of_gap(scoring)
    return float(2 * t - gaussian_deviation(t, rho) * scipy.special.ndtri(delta))
