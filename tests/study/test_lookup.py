import numpy as np
import pytest

import dpdask
from dpdask.compute.job import Job
from dpdask.study.traits.draws import Cohort
from dpdask.study.traits.lookup import error_factor
from tests import support
from workflows.validate.effects import coverages, lookup_noise


@pytest.mark.parametrize(("cases", "frequency", "effect"), [(None, 0.05, 0.2), (800, 0.2, 1.5)])
def test_the_forecast_has_the_errors_of_real_runs(cases, frequency, effect):
    asked = {"cases": cases, "odds_ratio": effect} if cases else {"effect": effect}
    forecast = dpdask.simulate(method="lookup", n=2500, listed=50, frequency=frequency, **asked)
    (row,) = forecast.to_frame().itertuples()
    with Job() as job:
        true = np.log(effect) if cases else effect
        (real,) = coverages(job, 2500, cases, frequency, true, [lookup_noise(1, 50)], 300)
    assert row.standard_error == pytest.approx(real.error, rel=0.05)
    assert row.estimated == pytest.approx(real.given, abs=0.05)
    assert 0 < row.found < row.open_found


def test_a_longer_list_costs_power_and_without_noise_the_error_is_nearly_the_open_one():
    asked = {"method": "lookup", "n": 2504, "frequency": 0.3, "effect": 0.15}
    short, long, exact, _ = (
        dpdask.simulate(listed="50,500", rho="1,inf", **asked).to_frame().itertuples()
    )
    assert exact.found > short.found > long.found
    assert exact.standard_error == pytest.approx(exact.open_standard_error, rel=0.08)
    factor = error_factor(Cohort(2504, None), 1, 50, 1)
    assert short.standard_error / exact.standard_error == pytest.approx(factor, rel=0.05)


def test_the_command_draws_it_and_refuses_the_options_of_a_scan(cli, tmp_path):
    flags = "simulate", "--method", "lookup", "--output", tmp_path / "f.csv"
    result = cli(*flags, "--frequency", "0.002,0.3", "--effect", 0.1, "--runs", 50)
    assert result.out.count("±") == 1  # the rare variant has no effect
    assert (tmp_path / "f.png").exists()
    support.assert_refused(cli(*flags, "--max-pairs", 5), "--max-pairs is only for")
