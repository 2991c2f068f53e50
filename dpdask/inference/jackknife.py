"""The jackknife covariance of √n·U."""

from dpdask.exact import Floats


def jackknife_covariance(person_means: Floats, order: int) -> Floats:
    """(n − 1)·Σ (U⁽ˡ⁾ − U)(U⁽ˡ⁾ − U)ᵀ, where U⁽ˡ⁾ leaves person l out.

    U is the mean of the people's means gₗ, and U⁽ˡ⁾ − U = −r/(n − r)·(gₗ − U).
    """
    n = len(person_means)
    changes = order / (n - order) * (person_means - person_means.mean(axis=0))
    return (n - 1) * changes.T @ changes
