"""The fit's sums and the sums over private strata, against their definitions."""

import math

import numpy as np
import pytest

from dpdask.compute.checkpoints import Checkpoints
from dpdask.exact import MOST_SIZE, STEP_UNIT, TRAIT_UNIT
from dpdask.kernels.traits import chains
from dpdask.kernels.traits.counts import count_sums
from dpdask.kernels.traits.order import order_in_strata
from dpdask.kernels.traits.panels import genotype_sums
from dpdask.kernels.traits.values import value_sums
from dpdask.scan.traits.covariates import CovariateSums
from dpdask.support.packed import pack
from tests.trait_support import as_numbers, by_definition


def obvious_pairs(keys, reach):
    members = {}
    for person in chains.fixed_order(len(keys)):
        if keys[person] is not None:
            members.setdefault(keys[person], []).append(person)
    return [
        (first, second)
        for people in members.values()
        for at, first in enumerate(people)
        for second in people[at + 1 : at + 1 + reach]
    ]


def obvious_step(points, pair, radius):
    difference = points[pair[1]] - points[pair[0]]
    return np.trunc(difference * (STEP_UNIT / max(np.linalg.norm(difference), radius)))


@pytest.mark.parametrize(("n", "d"), [(1, 1), (5, 2), (129, 1), (400, 5)])
def test_the_fits_sums_are_those_of_the_obvious_chain(n, d):
    random = np.random.default_rng(n)
    covariates = random.normal(size=(d, n)).round(1) * 10.0 ** random.integers(-1, 2, (d, 1))
    covariates[0, ::50] = 1e11
    stratum, trait = random.integers(-1, 3, n), random.normal(size=n).round(0)
    covariates[:, stratum < 0], trait[::7] = np.nan, np.nan
    basis, weights = random.normal(size=(d, d)), random.normal(size=d) / 9
    sums, points = (
        CovariateSums(covariates, trait[None], stratum, Checkpoints()),
        covariates.T @ basis,
    )

    pairs = obvious_pairs([None if each < 0 else each for each in stratum], 1)
    sizes = np.zeros((d, 2 * MOST_SIZE + 1))
    for first, second in pairs:
        for at, size in enumerate(np.abs(covariates[:, first] - covariates[:, second])):
            if size:
                sizes[at, max(math.floor(math.log2(size) / 2), -MOST_SIZE) + MOST_SIZE] += 1
    assert (sums.differences()[0], sums.differences()[1].tolist()) == (len(pairs), sizes.tolist())
    steps = np.reshape([obvious_step(points, pair, 3.0) for pair in pairs], (-1, d))
    assert np.array_equal(sums.products(basis, 3.0), steps.T @ steps)

    having = (stratum >= 0) & ~np.isnan(trait)
    pairs = obvious_pairs(np.where(having, stratum, None), 8)
    assert sums.pairs(0, 8).tolist() == [len(pairs), sum(trait[a] != trait[b] for a, b in pairs)]
    bands = zip(having, stratum, np.floor(points @ weights).clip(-(2**61), 2**61), strict=True)
    pairs = obvious_pairs([(own, band) if has else None for has, own, band in bands], 8)
    signed = (np.sign(trait[b] - trait[a]) * obvious_step(points, (a, b), 3.0) for a, b in pairs)
    assert np.array_equal(sums.gradient(0, 8, basis, 3.0, weights), sum(signed, np.zeros(d)))


def test_the_fixed_order_mixes_a_sorted_file_and_never_changes():
    order = chains.fixed_order(10_000)
    assert sorted(order) == list(range(10_000))
    assert np.mean(np.diff(order < 5000)) == pytest.approx(0.5, abs=0.02)
    assert chains.fixed_order(8).tolist() == [0, 3, 2, 4, 1, 6, 5, 7]


@pytest.mark.parametrize("strata", [1, 3, 150])
def test_every_kernel_gives_a_private_stratum_the_divisor_m(strata):
    random, n = np.random.default_rng(strata), 300
    counts = random.choice(np.arange(-1, 3, dtype=np.int8), (3, n))
    stratum, trait = random.integers(-1, strata, n).astype(np.int16), random.normal(size=n).round(1)
    trait[::9] = np.nan
    if strata == 1:  # the largest divisor that there can be
        stratum[:], trait[::9] = 0, 0
    order = order_in_strata(trait, stratum)
    sums = count_sums(counts, order)
    assert np.array_equal(sums[:2], next(genotype_sums([pack(counts)], [order]))[:, 0])
    assert np.array_equal(sums[:2], value_sums(counts, None, [order])[:, 0])
    expected = np.zeros(4)
    for own in ((stratum == number) & ~np.isnan(trait) for number in range(strata)):
        terms = by_definition(as_numbers(counts[0, own]), trait[own], stratum[own])
        expected += terms * (1 - 1 / max(own.sum(), 1)) ** np.array([1, 2, 1, 1])
    assert np.abs(sums[:, 0] - expected * TRAIT_UNIT).max() <= strata
