"""The fit's sums over a chain: people in a fixed order, each paired with the next of their stratum.

A pair's term follows from its two people alone, and is a whole number. So the sums are exact.
"""

from typing import NamedTuple

import numpy as np

from dpdask.exact import MOST_SIZE, STEP_UNIT, Array, Floats, Ints
from dpdask.support.compiled import as_int, compiled, compiled_in_place, inlined

_BLOCK = 128  # pairs at a time, with one in each lane of a vector
# Scores are not centred, so a constant such as a date can put everyone's far from 0.
_MOST_BAND = 1 << 61
_MOST_SPAN = 1 << 31  # of the bands, so that a band and a stratum fit into one number


class Chain(NamedTuple):
    """The people who are in a stratum, by stratum and then in the fixed order."""

    people: Ints  # by place
    stratum: Ints  # by place

    @classmethod
    def of(cls, stratum: Ints, order: Ints) -> "Chain":
        """`stratum` is by person, and negative for those in none."""
        people = order[stratum[order] >= 0]
        keys = stratum[people]
        by_stratum = np.argsort(narrowed(keys), kind="stable")  # a radix sort, on 16 bits or fewer
        return cls(people[by_stratum], keys[by_stratum])

    def pairs(self, lag: int) -> tuple[Ints, Ints]:
        """The first and the second people of the pairs that stand so many places apart."""
        shared = self.stratum[lag:] == self.stratum[:-lag]
        return self.people[:-lag][shared], self.people[lag:][shared]


def narrowed(numbers: Ints) -> Array:
    """Numbers from −1 up, in the smallest type that holds them."""
    return numbers.astype(np.min_scalar_type(-1 - int(numbers.max(initial=0))))


def fixed_order(n: int) -> Ints:
    """A shuffle that depends on n alone, and on no library's generator. Files are often sorted."""
    keys = np.arange(1, n + 1, dtype=np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys *= np.uint64(factor)
        keys ^= keys >> np.uint64(31)
    return np.argsort(keys)  # each step is one to one, so no two are equal


def size_counts(differences: Floats) -> Ints:
    """How many of the differences other than 0 have each ⌊log₄|Δ|⌋, clipped to ±`MOST_SIZE`."""
    sizes = (np.frexp(differences[differences != 0])[1] - 1) >> 1
    return np.bincount(sizes.clip(-MOST_SIZE, MOST_SIZE) + MOST_SIZE, minlength=2 * MOST_SIZE + 1)


def in_basis(covariates: Floats, basis: Floats) -> Floats:
    """People × coordinates, from covariates × people. BLAS would round differently by host."""
    points = np.zeros(covariates.shape[::-1])
    _add_coordinates(np.ascontiguousarray(covariates), np.ascontiguousarray(basis), points)
    return points


def in_bands(stratum: Ints, points: Floats, weights: Floats) -> Ints:
    """Each stratum cut by ⌊point·weights⌋. People with −1 keep it."""
    bands = np.zeros(len(stratum), np.int64)
    _find_bands(stratum, points, np.ascontiguousarray(weights), bands)
    bands -= bands.min()
    if bands.max() > _MOST_SPAN:
        bands = np.unique(bands, return_inverse=True)[1]
    return np.where(stratum < 0, -1, stratum * (bands.max() + 1) + bands)


def step_products(points: Floats, chain: Chain, radius: float) -> Ints:
    """The sum of each step times its transpose, over the pairs that are one place apart."""
    sums = np.zeros((points.shape[1],) * 2, np.int64)
    _add_products(points, chain.people, chain.stratum, radius, sums)
    return sums + np.tril(sums, -1).T


def signed_steps(points: Floats, trait: Floats, chain: Chain, reach: int, radius: float) -> Ints:
    """The sum of the steps towards the higher trait, over the pairs up to `reach` places apart."""
    sums = np.zeros(points.shape[1], np.int64)
    _add_signed(points, trait[chain.people], chain.people, chain.stratum, reach, radius, sums)
    return sums


@compiled_in_place
def _add_coordinates(covariates: Floats, basis: Floats, points: Floats) -> None:
    for person in range(len(points)):
        for covariate in range(len(basis)):
            value = covariates[covariate, person]
            for axis in range(len(basis)):
                points[person, axis] += value * basis[covariate, axis]


@compiled_in_place
def _find_bands(stratum: Ints, points: Floats, weights: Floats, bands: Ints) -> None:
    for person in range(len(points)):
        if stratum[person] >= 0:
            score = 0.0
            for axis in range(len(weights)):
                score += points[person, axis] * weights[axis]
            bands[person] = np.floor(min(max(score, -_MOST_BAND), _MOST_BAND))


@inlined
def _gather(points: Floats, people: Ints, start: int, block: Floats) -> None:
    for at in range(min(block.shape[1], len(people) - start)):
        person = np.uint64(people[start + at])
        for axis in range(len(block)):
            block[axis, at] = points[person, axis]


@inlined
def _find_scales(
    block: Floats, stratum: Ints, lag: int, count: int, radius: float, scales: Floats
) -> None:
    """What turns each pair's difference into its step. It is 0 for people of two strata."""
    for at in range(count):
        scales[at] = 0
    for axis in range(len(block)):
        first, second = block[axis], block[axis, lag:]
        for at in range(count):
            scales[at] += (second[at] - first[at]) * (second[at] - first[at])
    later = stratum[lag:]
    for at in range(count):
        scales[at] = (stratum[at] == later[at]) * (STEP_UNIT / max(np.sqrt(scales[at]), radius))


@compiled
def _add_products(points: Floats, people: Ints, stratum: Ints, radius: float, sums: Ints) -> None:
    block, scales = np.empty((len(sums), _BLOCK + 1), np.float64), np.empty(_BLOCK, np.float64)
    steps = np.empty((len(sums), _BLOCK), np.int32)
    for start in range(0, len(people), _BLOCK):
        count = min(_BLOCK, len(people) - start - 1)
        _gather(points, people, start, block)
        _find_scales(block, stratum[start:], as_int(1), count, radius, scales)
        for axis in range(len(sums)):
            for at in range(count):
                steps[axis, at] = np.int32((block[axis, at + 1] - block[axis, at]) * scales[at])
            for other in range(axis + 1):
                total = as_int(0)
                for at in range(count):
                    total += as_int(steps[axis, at]) * as_int(steps[other, at])
                sums[axis, other] += total


@compiled
def _add_signed(
    points: Floats,
    trait: Floats,
    people: Ints,
    stratum: Ints,
    reach: int,
    radius: float,
    sums: Ints,
) -> None:
    block, scales = np.empty((len(sums), _BLOCK + reach), np.float64), np.empty(_BLOCK, np.float64)
    for start in range(0, len(people), _BLOCK):
        _gather(points, people, start, block)
        for lag in range(1, reach + 1):
            count = min(_BLOCK, len(people) - start - lag)
            _find_scales(block, stratum[start:], lag, count, radius, scales)
            own, later = trait[start:], trait[start + lag :]
            for at in range(count):
                scales[at] *= as_int(later[at] > own[at]) - as_int(later[at] < own[at])
            for axis in range(len(sums)):
                first, second, total = block[axis], block[axis, lag:], as_int(0)
                for at in range(count):
                    total += as_int(np.int32((second[at] - first[at]) * scales[at]))
                sums[axis] += total
