"""The forecasts of `discover` and `associate`, against the commands and against listed rivals."""

import csv
import math
from functools import partial

import numpy as np
import pytest

import dpdask
from dpdask.inference.pairs.count_tables import NoisyTables
from dpdask.inference.pairs.discovery import _judged
from dpdask.inference.pairs.discovery_options import DiscoverOptions
from dpdask.study.forecast.competition import Rivals, null_variance
from dpdask.study.genotypes import genotype_shares, genotype_table
from dpdask.study.pairs.forecast import passing
from dpdask.study.pairs.results import binomial_interval
from tests import support
from workflows.validate import forecasts, power


def forecast(method, **options):
    return dpdask.simulate(method=method, **{"runs": 200, **options}).to_frame()


def assert_agree(seen):
    """The setting is one where a wrong forecast shows: neither hopeless nor sure."""
    assert 0.2 < seen.forecast.found < 0.8
    for count, chance in ((seen.chosen, seen.forecast.chosen), (seen.found, seen.forecast.found)):
        low, high = binomial_interval(np.array(count), seen.trials, miss=0.01)
        assert low <= chance <= high


@pytest.mark.parametrize(
    "setting",
    [
        {"frequency": 0.09, "r2": 0.8},
        {"frequency": 0.09, "r2": 0.9, "rare": True, "groups": 2},
        {"frequency": 0.3, "r2": 0.5, "measure": "tau", "threshold": 0.28, "groups": 8},
    ],
    ids=["pooled", "rare", "tau within groups"],
)
def test_discover_finds_what_was_forecast(tmp_path, setting):
    seen = forecasts.compare_discover(tmp_path, 12, n=1000, variants=240, **setting)
    assert_agree(seen)
    assert np.median(seen.values) == pytest.approx(seen.forecast.median_lower_bound, abs=0.04)


@pytest.mark.parametrize("trait", [{"effect": 0.19}, {"effect": 1.55, "cases": 600}], ids=str)
def test_associate_finds_what_was_forecast(tmp_path, trait):
    seen = forecasts.compare_associate(tmp_path, 12, n=2000, frequency=0.3, variants=200, **trait)
    assert_agree(seen)
    assert np.median(seen.values) == pytest.approx(seen.forecast.median_z, abs=0.4)


@pytest.mark.parametrize(("scale", "signals"), [(1e-6, 1), (0.3, 1), (0.3, 4), (3, 2)])
def test_the_contest_is_that_of_listed_rivals(scale, signals):
    rng, runs, count, places = np.random.default_rng(0), 4000, 40, 4
    deviations, offsets, floor = np.array([1.0, 2.0]), np.array([0.0, 1.5]), 1.5
    sorts = rng.integers(2, size=(runs, count, 3))
    listed = (np.abs(rng.normal(0, deviations[sorts])) - offsets[sorts]).max(axis=2)
    scores = rng.normal(2.5 + 2 * scale, 0.5, (runs, signals))
    noisy = np.hstack([scores, np.maximum(listed, floor)])
    noisy += rng.gumbel(0, scale, noisy.shape)
    expected = np.mean((noisy > noisy[:, :1]).sum(axis=1) < places)
    rivals = Rivals.by_chance(count, deviations, offsets, scale, best_of=3).floored(floor)
    taken = rivals.are_beaten(scores[:, 0], rng, places=places, signals=signals)
    assert 0.2 < expected < 0.8
    assert taken.mean() == pytest.approx(expected, abs=0.03)
    ranked = np.median(-np.sort(-listed, axis=1), axis=0)
    assert rivals.highest(6)[2:] == pytest.approx(ranked[2:6], abs=0.12)


def test_the_null_variance_is_that_of_independent_features():
    rng, sizes = np.random.default_rng(0), np.array([1, 2, 3, 12])
    total = np.zeros(20_000)
    for m in sizes[1:]:
        x, y = (rng.binomial(2, f, (len(total), m, 1)).astype(np.int8) for f in (0.1, 0.4))
        total += (np.sign(x - x.swapaxes(1, 2)) * np.sign(y - y.swapaxes(1, 2))).sum((1, 2)) / (
            m - 1
        )
    expected = null_variance(sizes, genotype_shares(0.1), genotype_shares(0.4))
    assert total.var() == pytest.approx(expected, rel=0.04)


def test_a_pairs_table_has_its_frequency_and_its_r():
    table, alleles = genotype_table(0.1, 0.7), np.arange(3) - 0.2
    assert table.sum(axis=0) == pytest.approx([0.81, 0.18, 0.01])
    assert alleles @ table @ alleles / 0.18 == pytest.approx(0.7)


@pytest.mark.parametrize(("groups", "frequency"), [(1, 0.08), (30, 0.015)])
def test_many_runs_at_once_pass_as_discover_would_pass_each(groups, frequency):
    rng, sizes = np.random.default_rng(0), np.full(groups, 300)
    exact = rng.multinomial(sizes, genotype_table(frequency, 0.95).ravel(), (60, groups))
    counts = rng.normal(exact, 3).reshape(60, groups, 3, 3)
    question = DiscoverOptions(threshold=0.2, rho=1)
    tables = [NoisyTables(each, 3, sizes) for each in counts]
    alone = [_judged(question, 10, t.r2(), partial(t.r2_pvalues, 1), 1).reject for t in tables]
    together = passing(partial(NoisyTables(counts, 3, sizes).r2_pvalues, 1), 0.005)(0.2)
    assert 5 < sum(alone) < 55
    assert together.tolist() == alone


def test_an_open_scan_has_the_textbooks_power():
    n, frequency = 50_000, 0.2
    effect = 5.45 / math.sqrt(2 * n * frequency * (1 - frequency))
    measured = forecast("associate", n=n, frequency=frequency, effect=effect, runs=2000)
    assert measured.open_found[0] == pytest.approx(0.5, abs=0.03)
    odds = math.exp(effect / math.sqrt(0.25))
    binary = forecast("associate", n=n, cases=n // 2, frequency=frequency, odds_ratio=odds)
    assert binary.open_median_z[0] == pytest.approx(5.45, abs=0.2)


def test_a_genome_scan_loses_little_among_many_people_and_much_for_a_rare_disease():
    assert power.shares_found(100_000, 1, "common", 100)[7] == pytest.approx(0.9, abs=0.04)
    assert power.shares_found(20_000, 1, "common", 100)[6] == pytest.approx(0.42, abs=0.04)
    disease = forecast("associate", cases=1000, frequency=0.05, odds_ratio=1.81, runs=1000)
    assert (disease.open_median_z[0], disease.median_z[0]) == pytest.approx((7.5, 4.5), abs=0.2)


def test_rare_variants_are_the_default_rivals_and_the_stronger():
    locus = {"n": 20_000, "frequency": 0.3, "effect": 0.07}
    default, common = (forecast("associate", **locus, spectrum=each) for each in (None, "common"))
    assert (default.spectrum[0], common.spectrum[0]) == ("sequenced", "common")
    assert default.found[0] < common.found[0] - 0.06
    with pytest.raises(dpdask.DpdaskError, match="spectrum must be one of sequenced, common"):
        forecast("associate", spectrum="rare")


def test_small_groups_are_left_out_as_discover_leaves_them_out():
    sizes = [300, 300, 64, 50, 3]
    table = np.random.default_rng(0).binomial(2, 0.3, (sum(sizes), 6))
    strata = np.repeat(np.arange(5), sizes)
    real = dpdask.discover(table, strata=strata, measure="r2", threshold=0.2, rho=1)
    result = dpdask.simulate(method="discover", group_sizes=sizes, frequency=0.3, runs=10)
    row = result.to_frame().iloc[0]
    assert (row.n, row.n - row.left_out, row.n_selection) == (717, real.n_samples, real.n_selection)
    assert "Left out: 53 people" in repr(result)


def test_an_epsilon_buys_the_rho_that_it_buys_in_the_command():
    rho = dpdask.dry_run(dpdask.discover, np.eye(20), threshold=0.2, epsilon=2).to_dict()["rho"]
    assert forecast("discover", epsilon=2, frequency=0.3, r2=1).rho[0] == rho


def test_a_row_depends_on_the_seed_and_not_on_the_other_rows():
    asked = {"n": 2500, "frequency": 0.1, "r2": 0.6}
    alone = forecast("discover", **asked).iloc[0]
    among = forecast("discover", **asked | {"n": "1e3,2500", "r2": np.array([0.6, 0.3])})
    assert among.iloc[-1].equals(alone)
    assert not forecast("discover", **asked, seed=1).iloc[0].equals(alone)


def test_the_tests_defaults_count_when_they_are_asked_for():
    asked = forecast("associate", n=1000, frequency=0.3, effect=0.1).iloc[0]
    left = dpdask.simulate(method="associate", frequency=0.3, effect=0.1).to_frame().iloc[0]
    assert (asked.n, asked.runs, left.n, left.runs) == (1000, 200, 100_000, 1000)


@pytest.mark.parametrize(
    ("method", "strength"), [("discover", "--r2"), ("associate", "--effect")], ids=str
)
def test_the_command_prints_a_table_and_writes_a_csv_and_a_figure(tmp_path, cli, method, strength):
    output = tmp_path / "forecast.csv"
    options = ["--frequency", "0.0001,0.3", strength, 0.5, "--n", 5000, "--rho", "1,inf"]
    result = cli("simulate", "--method", method, *options, "--runs", 50, "--output", output)
    assert "30%        100% (" in result.out
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert [(row["rho"], row["found"], row["format_version"]) for row in rows] == [
        (rho, found, "1") for rho in ("1.0", "inf") for found in ("0.0", "1.0")
    ]
    assert output.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("gap --rare", "--rare is only for --method discover"),
        ("gap --frequency 0.1", "--frequency is only for --method discover or --method associate"),
        ("discover --design F1", "--design is only for the methods of test"),
        ("discover --workers 2", "--workers is only for the methods of test"),
        ("discover --cases 10", "--cases is only for --method associate"),
        ("associate --threshold 0.2", "--threshold is only for the methods of test or"),
        ("discover,gap", "--method discover goes with no other method"),
        ("discovery", "multiplier, discover, associate, lookup, not 'discovery'"),
        ("discover --measure tau --rare", "--rare needs --measure r2"),
        ("discover --threshold 1", "threshold must be under 1"),
        ("discover --frequency 5", "frequency must be above 0 and at most 0.5, not 5"),
        ("discover --r2 nan", "r2 must be above 0"),
        ("discover --groups 2 --group-sizes 5,6", "give --groups or --group-sizes, not both"),
        ("discover --n 2000 --groups 100", "discover would refuse: a group needs 32 people"),
        ("discover --n-variants 10 --cells 46", "10 variants fill at most 45 cells"),
        ("discover --selection-size 10000", "selection_size must lie from 3 to 9997"),
        ("associate --odds-ratio 2", "--odds-ratio needs --cases"),
        ("associate --cases 10 --effect 1", "--cases takes --odds-ratio"),
        ("associate --n 100 --cases 100", "100 cases leave no controls"),
        ("associate --n 2.5", "n must be a whole number"),
    ],
)
def test_nonsense_is_refused_and_nothing_is_written(tmp_path, cli, options, message):
    result = cli("simulate", "--method", *options.split(), "--output", tmp_path / "a.csv")
    support.assert_refused(result, message)
    assert not list(tmp_path.iterdir())
