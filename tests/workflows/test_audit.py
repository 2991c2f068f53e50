import numpy as np
import pytest

import dpdask
from dpdask.privacy import sensitivity
from workflows.audit import neighbours, sensitivities
from workflows.audit.end_to_end import QUESTIONS, audit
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
        assert np.array_equal(one[:-1], another[:-1])
    wide, narrow = map(dpdask.inspect, neighbours.edge_of_t())
    assert wide.gaps[0].size == pytest.approx(2 * wide.gap_sensitivity)
    assert narrow.gaps[0].size == pytest.approx(wide.gap_sensitivity)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught_and_the_product_is_not(fault):
    _, method, pair = FAULTS[fault]
    runs = 2000 if fault in ("halved noise", "stability against t") else 500
    observed, claimed = audit(method, pair, runs, fault)
    assert observed > claimed
    assert audit(method, pair, runs)[0] < claimed


@pytest.mark.parametrize("method", sorted(QUESTIONS.keys() - {f[1] for f in FAULTS.values()}))
def test_the_other_methods_stay_under_their_claim(method):
    observed, claimed = audit(method, "extreme person", 300)
    assert observed < claimed
