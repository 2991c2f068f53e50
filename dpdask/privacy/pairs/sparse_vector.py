"""The generalised sparse vector technique of Zhu and Wang: the paper's baseline."""

import math
from collections.abc import Iterable

import numpy as np

from dpdask.errors import DpdaskError, check_count, check_number
from dpdask.privacy.noise import noise_for


def sparse_vector(
    queries: Iterable[float],
    *,
    threshold: float,
    cutoff: int,
    threshold_sigma: float,
    query_sigma: float,
    seed: int | None = None,
) -> list[bool]:
    """Say of each query whether it reaches a noisy threshold, until `cutoff` of them have.

    The sigmas are the standard deviations of the Gaussian noise on the threshold and on each
    query. `sparse_vector_epsilon` gives the cost, which no ledger records.

    Examples
    --------
    >>> import dpdask
    >>> sigmas = {"threshold_sigma": 1, "query_sigma": 2}
    >>> dpdask.sparse_vector([0, 900, 0], threshold=500, cutoff=1, **sigmas)
    [False, True]
    """
    _check(cutoff, threshold_sigma, query_sigma)
    noise = noise_for(seed)
    (bar,) = noise.gaussian(np.array([check_number("threshold", threshold)]), threshold_sigma)
    answers = []
    for query in queries:
        (noisy,) = noise.gaussian(np.array([check_number("a query", query)]), query_sigma)
        answers.append(bool(noisy >= bar))
        cutoff -= answers[-1]
        if not cutoff:
            break
    return answers


def sparse_vector_epsilon(
    *,
    sensitivity: float,
    n_queries: int,
    cutoff: int,
    threshold_sigma: float,
    query_sigma: float,
    delta: float,
) -> float:
    """The paper's bound on the ε of `sparse_vector` at δ, for at most `n_queries` queries.

    Examples
    --------
    >>> import dpdask
    >>> sizes = {"sensitivity": 0.01, "n_queries": 100, "cutoff": 5, "delta": 1e-6}
    >>> round(dpdask.sparse_vector_epsilon(threshold_sigma=0.1, query_sigma=0.2, **sizes), 2)
    1.45
    """
    _check(cutoff, threshold_sigma, query_sigma)
    check_number("sensitivity", sensitivity, above=0)
    check_number("delta", delta, above=0, below=1)
    if check_count("n_queries", n_queries) < cutoff:
        raise DpdaskError("cutoff cannot exceed n_queries")
    rate = sensitivity**2 * (1 / (2 * threshold_sigma**2) + 2 * cutoff / query_sigma**2)
    outcomes = math.log(cutoff * math.comb(n_queries, cutoff))
    return rate + math.sqrt(2 * rate * (outcomes - math.log(delta)))


def _check(cutoff: int, threshold_sigma: float, query_sigma: float) -> None:
    check_count("cutoff", cutoff)
    check_number("threshold_sigma", threshold_sigma, above=0)
    check_number("query_sigma", query_sigma, above=0)
