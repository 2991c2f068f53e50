"""A lower confidence bound on ε, from whole releases on neighbouring data sets.

Half of the runs pick the event that best tells the two apart, and the other half measure it.
If the claim holds, the bound passes it with probability at most 5%.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from dpdask.compute.job import Job
from dpdask.inference.options import LocateOptions, RelevanceOptions
from dpdask.inference.release import PublicFacts, release_location, release_test
from dpdask.io.matrices import from_array
from dpdask.kernels.kendall import Kendall
from dpdask.privacy.noise import SeededNoise
from dpdask.releases.relevance import Location, Release
from dpdask.scan.pair_scan import PairScan
from dpdask.scan.pairs import Pairs
from dpdask.study.results import binomial_interval
from workflows.audit.faults import FAULTS
from workflows.audit.neighbours import NEIGHBOURS

# So large a δ lets a few thousand runs reach the claimed ε.
_BUDGET = {"rho": 1, "delta": 0.1, "threshold": 0.1}
QUESTIONS = {
    "gap": RelevanceOptions(**_BUDGET),
    "gap, ρ on selection": RelevanceOptions(**_BUDGET, budget_shares=(98, 1, 1)),
    **{
        method: RelevanceOptions(**_BUDGET, method=method)
        for method in ("gumbel", "hoeffding", "bootstrap", "split")
    },
    "locate": LocateOptions(**_BUDGET),
}


def releases(table: np.ndarray, method: str, runs: int, seed: int) -> list[Release | Location]:
    question, noise = QUESTIONS[method], SeededNoise(seed)
    release = release_location if method == "locate" else release_test
    with Job() as job:
        scan = PairScan(from_array(table), Kendall(), Pairs(np.arange(table.shape[1])), job)
        facts = PublicFacts(table.shape[1], scan.names, {}, ())
        return [release(scan, question, facts, noise) for _ in range(runs)]


def events(shown: list[Release | Location]) -> Iterator[np.ndarray]:
    """For each event, the releases in it. Only those at even places shape the events."""
    kinds = np.array([str((getattr(r, "branch", ""), r.pairs)) for r in shown])
    groups = [kinds == kind for kind in sorted(set(kinds[::2]))]
    yield from groups
    tests = [r for r in shown if isinstance(r, Release)]
    for numbers in (
        np.array([r.statistic for r in tests]),
        np.array([r.lower_bound for r in tests]),
        np.array([r.covariance[0][0] if r.covariance else 0 for r in tests]),
    ):
        for cut in np.quantile(numbers[::2], np.linspace(0, 1, 41)) if tests else ():
            for group in (True, *groups):
                yield from (group & (numbers > cut), group & (numbers < cut))


def epsilon_bounds(likely: np.ndarray, unlikely: np.ndarray, delta: float) -> np.ndarray:
    """From events × runs on two data sets: P ≤ e^ε·Q + δ, with P low and Q high."""
    low, _ = binomial_interval(likely.sum(axis=-1), likely.shape[-1])
    _, high = binomial_interval(unlikely.sum(axis=-1), unlikely.shape[-1])
    return np.log(np.maximum((low - delta) / high, 1))


def audit(method: str, neighbours: str, runs: int, fault: str = "") -> tuple[float, float]:
    """The observed ε and the claimed one. `runs` is even."""
    one, another = NEIGHBOURS[neighbours]()
    with FAULTS[fault][0]() if fault else contextlib.nullcontext():
        shown = releases(one, method, runs, seed=1) + releases(another, method, runs, seed=2)
    claim = shown[0].privacy
    first, second = np.hsplit(np.array(list(events(shown))), 2)
    likely, unlikely = np.vstack([first, second]), np.vstack([second, first])
    best = epsilon_bounds(likely[:, ::2], unlikely[:, ::2], claim.epsilon_delta).argmax()
    observed = epsilon_bounds(likely[best, 1::2], unlikely[best, 1::2], claim.epsilon_delta)
    return float(observed), claim.epsilon
