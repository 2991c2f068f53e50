import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import dpdask
from dpdask.compute.job import Job
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.privacy.noise import SeededNoise
from dpdask.study.pairs.designs import DESIGNS
from tests import support
from workflows.validate.coverage import Population, tally, true_tau_and_r, with_missing

RNG = np.random.default_rng(0)
LINKED = DESIGNS["genotype"](RNG, 500, 10)  # a common block and a rare one
POPULATIONS = {
    "missing calls": (Population(with_missing(LINKED, 0.2), placed=False), 2000, 1),
    "rare variants": (Population(LINKED[:, 5:], placed=False), 5000, 10),
    "few people, in windows": (Population(LINKED[:, :6]), 100, 100),
    "continuous": (Population(DESIGNS["F1"](RNG, 300, 6), genotypes=False, placed=False), 200, 10),
}


def test_the_truth_is_that_of_two_people_drawn_with_replacement():
    pair = POPULATIONS["missing calls"][0].people[:60, :2]
    tau, _ = true_tau_and_r(*pair.T)
    assert tau == pytest.approx(dpdask.inspect(pair).top[0].value * 59 / 60)


@pytest.mark.parametrize("name", POPULATIONS)
def test_the_bounds_hold_together(name):
    with Job() as job:
        found = tally(job, *POPULATIONS[name], runs=40)
    assert found.either <= 5  # at a level of 5%, more has a chance of 1.4%
    assert found.informative > 0.7


def test_a_few_people_who_all_agree_do_not_prove_a_perfect_link():
    """At tau = 0.95, a third of all samples of ten look like this."""
    table = np.tile(np.arange(20.0)[:, None], 2)
    (found,) = dpdask.discover(table, threshold=0.95, rho=1e9, seed=0).findings
    assert found.lower_bound < 0.9


def test_the_tally_notices_bounds_that_are_too_bold(monkeypatch):
    sound = NoisyTables._pvalues
    monkeypatch.setattr(NoisyTables, "_pvalues", lambda *a: ndtr(4 * ndtri(sound(*a))))
    with Job() as job:
        found = tally(job, *POPULATIONS["missing calls"], runs=20)
    assert min(found.tau, found.r2) > 5


@pytest.mark.parametrize("measure", ["r2", "tau"])
def test_the_noise_on_the_second_part_is_the_noise_paid_for(monkeypatch, measure):
    deviations, sound = [], SeededNoise._gaussian

    def watched(noise, values, deviation):
        deviations.append(deviation)
        return sound(noise, values, deviation)

    monkeypatch.setattr(SeededNoise, "_gaussian", watched)
    table = support.genotypes(200, 6)
    dpdask.discover(table, measure=measure, threshold=0.1, rho=2, max_pairs=4, seed=0)
    if measure == "r2":
        assert deviations == pytest.approx([math.sqrt(4 / 2)] * 4)
    else:
        jackknife = 99 * 4 / 98**2 * 4 * (99 / 100 + 100 / 99)
        each = [2 * 99 / math.sqrt(2 * 1.5 / 4), jackknife / math.sqrt(2 * 0.5 / 4)]
        assert deviations == pytest.approx(each * 4)
