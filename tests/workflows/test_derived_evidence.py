"""The evidence on scores and sets, at a small size."""

import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.privacy.traits import sensitivity
from workflows.audit import derived as audit
from workflows.validate import derived as validate


@pytest.mark.parametrize(("use", "neighbours"), audit.TRIALS)
def test_one_carriers_site_or_allele_moves_nobody_else(use, neighbours):
    assert audit.others_moved(use, neighbours) == 0


@pytest.mark.parametrize("use", audit.USES)
def test_counting_ref_would_move_the_others(use):
    with audit.counting_ref():
        assert audit.others_moved(use, "a new site") > 30


def test_releases_stay_under_their_claim_unless_ref_is_counted():
    observed, claimed = audit.audit("scores", "a new site", 200)
    assert observed < claimed < audit.audit("scores", "a new site", 200, fault=True)[0]


def test_no_neighbours_pass_the_sensitivity_of_m(monkeypatch):
    shares = audit.search(quick=True)
    assert 0.3 < shares.min() <= shares.max() <= 1
    monkeypatch.setattr(sensitivity, "OF_DIFFERING", sensitivity.OF_DIFFERING // 2)
    assert audit.search(quick=True)[0] > 1


@pytest.mark.parametrize("cases", [60, None])
def test_a_scores_intervals_cover_and_its_forecast_holds(cases):
    effect, found = validate.score_runs(Job(), 200, cases, 1, 0.6, 150)
    assert ((found.concordance_low < 0.6) & (found.concordance_high > 0.6)).mean() > 0.9
    assert ((found.beta - effect).abs() < 1.96 * found.standard_error).mean() > 0.9
    (forecast,) = (
        dpdask.simulate(method="lookup", n=200, cases=cases, auc=0.6, listed=1)
        .to_frame()
        .itertuples()
    )
    assert forecast.found == pytest.approx(found.reject.mean(), abs=0.1)
    error = (found.concordance_high - found.concordance_low).median() / 3.92
    assert forecast.standard_error == pytest.approx(error, rel=0.05)


def test_a_set_is_forecast_as_a_variant_with_as_many_carriers():
    asked = {"method": "lookup", "n": 10_000, "effect": 0.2, "listed": 3}
    (of_set,) = dpdask.simulate(carriers=199, **asked).to_frame().itertuples()
    (of_variant,) = dpdask.simulate(frequency=0.01, **asked).to_frame().itertuples()
    assert (of_set.carriers, of_set.found) == (199, pytest.approx(of_variant.found, abs=0.06))
    scan = dpdask.simulate(method="associate", carriers=[20, 2000], effect=0.5, runs=100).to_frame()
    assert (scan.found.tolist(), scan.n_cells[0]) == ([0, 1], 18_000)
    with pytest.raises(dpdask.DpdaskError, match="--carriers or --frequency, not both"):
        dpdask.simulate(carriers=5, frequency=0.1, **asked)
