import csv

import numpy as np
import pytest
from scipy import stats

import dpdask
from dpdask.compute.job import Job
from dpdask.study.pairs.designs import DESIGNS
from dpdask.study.pairs.results import binomial_interval
from dpdask.study.pairs.simulation import Setting, Study, arms_of
from tests import support


@pytest.mark.parametrize("design", DESIGNS)
def test_each_designs_largest_tau_is_a_half(design):
    table = DESIGNS[design](np.random.default_rng(0), 40_000, 10)
    assert dpdask.inspect(table).top[0].value == pytest.approx(0.5, abs=0.008)
    for d in (4, 23, 45, 250, 1000):
        assert DESIGNS[design](np.random.default_rng(0), 3, d).shape == (3, d)


def test_a_curve_does_not_depend_on_the_rest_of_the_study_or_on_batches(monkeypatch):
    setting = Setting.named("F2", 100, 6)
    with Job() as job:
        (alone,) = Study(arms_of(["split"], [1]), 6).run([setting], job)
        monkeypatch.setattr("dpdask.study.pairs.simulation._TASK_SECONDS", 0)
        together = Study(arms_of(["gap", "split"], [0.1, 1]), 6).run([setting], job)
        (reseeded,) = Study(arms_of(["split"], [1]), 6, seed=1).run([setting], job)
    assert together[-1].lower_bounds.tolist() == alone.lower_bounds.tolist()
    assert reseeded.lower_bounds.tolist() != alone.lower_bounds.tolist()


def test_every_method_keeps_its_level_and_has_power(tmp_path, cli):
    output = tmp_path / "study.csv"
    methods = "gap,gumbel,hoeffding,bootstrap,split,multiplier"
    options = ["--n", 400, "--d", 5, "--method", methods, "--rho", "1,inf", "--runs", 60]
    assert cli("simulate", *options, "--threshold", "0.2,0.5", "--output", output).status == 0
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert len(rows) == 2 * 11
    for row in rows:
        if row["threshold"] == "0.5":
            assert float(row["rate_low"]) <= 0.05, row
        else:
            assert float(row["rejection_rate"]) > 0.8, row
    assert output.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("count", [0, 7, 50])
def test_the_interval_is_scipys(count):
    expected = stats.binomtest(count, 50).proportion_ci()
    assert binomial_interval(np.array(count), 50) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("options", [["--design", "F9"], ["--n", "x"], ["--runs", 0], ["--rho", 0]])
def test_nonsense_is_refused(tmp_path, cli, options):
    result = cli("simulate", *options, "--output", tmp_path / "a.csv")
    support.assert_refused(result, f"{options[0][2:]} must be")
