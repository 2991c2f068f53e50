import numpy as np
import pytest

import dpdask
from dpdask.privacy.pairs import sensitivity
from dpdask.privacy.traits import sensitivity as trait_sensitivity
from workflows.audit import (
    cell_sensitivities,
    group_sensitivities,
    neighbours,
    sensitivities,
    strata_sensitivities,
    trait_sensitivities,
)
from workflows.audit.end_to_end import QUESTIONS, TRIALS, audit
from workflows.audit.faults import FAULTS


@pytest.mark.parametrize("kernel", sensitivities.KERNELS)
def test_no_neighbours_pass_a_sensitivity(kernel):
    shares = sensitivities.search(kernel, quick=True)
    assert shares.min() > 0
    assert shares.max() <= 1 + 1e-12


@pytest.mark.parametrize("bound", ["of_score", "of_jackknife"])
def test_the_search_finds_a_sensitivity_that_is_too_small(monkeypatch, bound):
    claimed = getattr(sensitivity, bound)
    monkeypatch.setattr(sensitivity, bound, lambda *arguments: 0.9 * claimed(*arguments))
    assert sensitivities.search("custom, order 1", quick=True).max() > 1


def test_the_neighbours_are_as_described():
    for build in neighbours.NEIGHBOURS.values():
        one, another = build()
        same = (one == another) | (np.isnan(one) & np.isnan(another))
        assert (~same.all(axis=1)).sum() == 1
    wide, narrow = map(dpdask.inspect, neighbours.edge_of_t())
    assert wide.gaps[0].size == pytest.approx(2 * wide.gap_sensitivity)
    assert narrow.gaps[0].size == pytest.approx(wide.gap_sensitivity)


def test_no_neighbours_pass_a_sensitivity_of_discover(monkeypatch):
    shares = cell_sensitivities.search(quick=True)
    assert 0 < shares.min() <= shares.max() <= 1 + 1e-12
    claimed = sensitivity.of_score
    monkeypatch.setattr(sensitivity, "of_score", lambda scoring: 0.7 * claimed(scoring))
    monkeypatch.setattr(sensitivity, "OF_COUNTS", 1)
    assert (cell_sensitivities.search(quick=True)[[0, 1, 3]] > 1).all()


def test_no_neighbours_in_uneven_groups_pass_a_sensitivity():
    shares = group_sensitivities.search("kendall on genotypes", (3, 4), steps=20)
    assert 0 < shares.min() <= shares.max() <= 1 + 1e-12


def test_the_search_finds_groups_that_are_weighted_alike():
    with FAULTS["groups weighted alike"][0]():
        assert group_sensitivities.search("kendall", (3, 12), steps=20)[0] > 1


def test_no_neighbours_pass_a_sensitivity_of_associate(monkeypatch):
    shares = trait_sensitivities.search(quick=True)
    assert 0.3 < shares.min() <= shares.max() <= 1
    monkeypatch.setattr(trait_sensitivity, "OF_VARIANCE", trait_sensitivity.OF_VARIANCE / 2)
    assert trait_sensitivities.search(quick=True)[1] > 1


def test_no_neighbours_pass_a_sensitivity_in_private_strata_or_of_the_fit(monkeypatch):
    monkeypatch.setattr(trait_sensitivity, "OF_PRODUCTS", trait_sensitivity.OF_PRODUCTS / 4)
    shares = dict(zip(strata_sensitivities.BOUNDS, strata_sensitivities.search(True), strict=True))
    assert 1 < shares.pop("products") <= 4
    assert 0 < min(shares.values()) <= max(shares.values()) <= 1


# A fault that tells the neighbours apart every time shows within 200 runs. These take more.
SUBTLE = {"halved noise": 1000, "quartered noise": 400, "stability against t": 2000}
SUBTLE["quartered noise on T"] = 400


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(fault):
    observed, claimed = audit(*FAULTS[fault][1:], SUBTLE.get(fault, 200), fault)
    assert observed > claimed


def test_a_wrong_scale_of_opendps_noise_is_caught():
    """The two neighbours' releases lie 14 deviations apart, so the audit cannot miss by chance."""
    fault = "a tenth of the noise"
    observed, claimed = audit(*FAULTS[fault][1:], 1400, fault, opendp=True)
    assert observed > claimed
    observed, claimed = audit(*FAULTS[fault][1:], 1400, opendp=True)
    assert observed < claimed


# Wherever a fault is planted, and each other method once. The whole audit has ten times the runs.
SOUND = {
    *(fault[1:] for fault in FAULTS.values()),
    ("split", "extreme person"),
    ("locate", "extreme person"),
    ("discover, counts, in groups", "one count"),
    ("lookup, each group", "extreme trait"),
}


@pytest.mark.parametrize(("method", "pair"), sorted(SOUND))
def test_the_product_stays_under_its_claim(method, pair):
    observed, claimed = audit(method, pair, 200)
    assert observed < claimed


def test_no_method_is_left_out():
    assert {method for method, _ in SOUND} == QUESTIONS.keys()
    assert set(TRIALS) >= SOUND
