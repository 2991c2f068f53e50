import json
import os

import pytest

import dpdask
from dpdask.privacy.noise import largest_rho
from tests import support

AT_1E_6, AT_1E_9 = largest_rho(8, 1e-6), largest_rho(8, 1e-9)


def test_a_notebook_keeps_a_ledger_as_the_command_does(tmp_path, cli):
    with pytest.raises(dpdask.DpdaskError, match="no such ledger"):
        dpdask.Ledger.open(path := tmp_path / "cohort.sqlite")
    ledger = dpdask.Ledger.create(path, rho=1)
    release = dpdask.locate(support.with_strong_pairs(), threshold=0.3, rho=0.3, ledger=ledger)
    assert (ledger.total, ledger.spent, ledger.left) == ((1, 1e-5), (0.3, 1e-6), (0.7, 9e-6))
    assert [(entry.rho, entry.release) for entry in ledger.entries] == [(0.3, release)]
    with pytest.raises(dpdask.DpdaskError, match="exists with a total"):
        dpdask.Ledger.create(path, rho=2)
    with pytest.raises(dpdask.DpdaskError, match="reason"):
        ledger.set_total(rho=2, reason="")
    ledger.set_total(delta=1e-4, reason="approved")
    assert dpdask.Ledger.create(path, rho=1).total == (1, 1e-4)
    assert cli("budget", path).out == f"{ledger}\n"


def test_epsilon_is_converted_at_the_delta_that_was_typed(tmp_path, cli):
    made = cli("budget", path := tmp_path / "cohort.sqlite", "--epsilon", 8, "--delta", 1e-9)
    assert "δ = 1e-09, which gives (ε, δ) = (8, 2e-09)" in made.out
    facts = json.loads(cli("budget", path, "--json").out)
    assert facts["rho_total"] == pytest.approx(0.7328, abs=1e-4)
    assert (8 - 1e-6 < facts["epsilon_total"] <= 8, facts["epsilon_delta_total"]) == (True, 2e-9)
    assert cli("budget", path, "--epsilon", 8, "--delta", 1e-9).out == made.out

    # One analysis that takes the whole total states the same pair.
    whole = dpdask.locate(
        support.with_strong_pairs(), threshold=0.3, epsilon=8, delta=1e-9, ledger=path
    ).privacy
    assert (whole.epsilon, whole.epsilon_delta) == (facts["epsilon_total"], 2e-9)
    assert dpdask.Ledger(path).left == (0, 0)


def test_the_spend_is_shown_at_the_totals_own_delta_too(tmp_path):
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", epsilon=8, delta=1e-9)
    options = {"data": support.with_strong_pairs(), "threshold": 0.3, "ledger": ledger}
    with pytest.raises(dpdask.BudgetError, match="give it a smaller --delta"):
        dpdask.locate(rho=0.1, **options)
    dpdask.relevance_test(rho=AT_1E_9, method="gumbel", **options)
    assert "δ = 0, which gives (ε, δ) = (8, 1e-09) and (6.49, 1e-06)" in str(ledger)


def test_without_a_delta_epsilon_is_converted_at_1e_6_or_the_ledgers_smaller_one(tmp_path):
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", epsilon=8)
    assert ledger.total == (AT_1E_6, 1e-5)
    assert "(8, 1.1e-05)" in str(ledger)
    ledger.set_total(delta=1e-9, reason="stricter")
    assert ledger.to_dict()["epsilon_total"] == pytest.approx(9.8, abs=0.05)
    ledger.set_total(epsilon=8, reason="as approved")
    assert ledger.total == (AT_1E_9, 1e-9)


def test_an_epsilon_with_a_delta_of_0_is_converted_at_1e_6_with_a_warning(tmp_path, cli):
    made = cli("budget", path := tmp_path / "cohort.sqlite", "--epsilon", 8, "--delta", 0)
    assert "converted at δ = 1e-6" in made.err and "(8, 1e-06)" in made.out
    assert dpdask.Ledger(path).total == (AT_1E_6, 0)


@pytest.mark.parametrize("delta", [1, -1])
def test_an_epsilon_needs_a_delta_that_it_can_hold_at(tmp_path, cli, delta):
    made = cli("budget", tmp_path / "cohort.sqlite", "--epsilon", 8, "--delta", delta)
    support.assert_refused(made, "delta")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("delta", "too_much"), [(1e-5, False), (1e-9, True), (0, True)])
def test_a_ledger_converted_at_1e_6_opens_by_the_command_that_made_it(
    tmp_path, cli, delta, too_much
):
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", rho=AT_1E_6, delta=delta)
    again = cli("budget", os.fspath(ledger), "--epsilon", 8, "--delta", delta)
    assert (again.status, "more than you ask for" in again.err) == (0, too_much)
    assert ledger.total == (AT_1E_6, delta)
    support.assert_refused(cli("budget", os.fspath(ledger), "--epsilon", 7), "exists with a total")


def write_plan(folder, delta, rho):
    support.write(folder / "in.vcf", support.vcf_text(support.genotypes(60, 30)))
    text = f"""
        ledger = "cohort.sqlite"
        output = "releases"
        budget = {{epsilon = 8, delta = {delta}}}
        [[analysis]]
        name = "a"
        input = "in.vcf"
        threshold = 0.3
        rho = {rho}
        method = "split"
    """
    return support.write(folder / "plan.toml", text)


def test_a_plan_converts_at_its_delta(tmp_path, cli):
    support.assert_refused(cli("run", write_plan(tmp_path, 1e-9, 0.8)), "left is rho = 0.7328", 3)
    assert cli("run", write_plan(tmp_path, 1e-9, 0.7)).status == 0
    assert dpdask.Ledger(tmp_path / "cohort.sqlite").total == (AT_1E_9, 1e-9)


@pytest.mark.parametrize(("delta", "held_lower"), [(1e-5, False), (1e-9, True)])
def test_a_plan_still_runs_on_its_ledger_converted_at_1e_6(tmp_path, cli, delta, held_lower):
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", rho=AT_1E_6, delta=delta)
    plan = write_plan(tmp_path, delta, 0.9)
    dpdask.relevance_test(
        tmp_path / "in.vcf", threshold=0.3, rho=0.9, method="split", ledger=ledger
    )
    repeat = cli("run", plan)
    assert (repeat.status, "the smaller holds" in repeat.err) == (0, held_lower)
    assert cli("run", write_plan(tmp_path, delta, 0.1)).status == (3 if held_lower else 0)
    assert ledger.spent.rho == (0.9 if held_lower else 1)
