"""The jackknife covariance of √n·U."""

import numpy as np

from dpdask.exact import ExactStatistics, Floats


def covariance_of(data: ExactStatistics, person_means: Floats) -> Floats:
    """The jackknife covariance of some candidates, from their `person_means`.

    Groups are independent, so their own covariances add up, each with its weight.
    """
    scoring, groups = data.scoring, data.groups
    if groups is None:
        return jackknife_covariance(person_means, scoring.order)
    ends = np.cumsum([term.n for term in scoring.groups])
    by_group = np.split(person_means[np.argsort(groups, kind="stable")], ends[:-1])
    weighted = [
        scoring.variance_weight(term) * jackknife_covariance(means, scoring.order)
        for term, means in zip(scoring.groups, by_group, strict=True)
        if term.denominator
    ]
    return np.sum(weighted, axis=0)


def jackknife_covariance(person_means: Floats, order: int) -> Floats:
    """The covariance in one group: (n − 1)·Σ (U⁽ˡ⁾ − U)(U⁽ˡ⁾ − U)ᵀ, where U⁽ˡ⁾ leaves person l out.

    U is the mean of the people's means gₗ, and U⁽ˡ⁾ − U = −r/(n − r)·(gₗ − U).
    """
    n = len(person_means)
    changes = order / (n - order) * (person_means - person_means.mean(axis=0))
    return (n - 1) * changes.T @ changes
