import csv
import json
import shutil
import subprocess
from dataclasses import replace

import allel
import numpy as np
import pytest

import dpdask
from dpdask.report.pairs.discovery import draw_discovery
from tests import support
from tests.io.writers import Cohort, write_bed

TABLE = support.genotypes(1200, 300, seed=1, missing=0.01)
TABLE[:, [20, 140]] = np.random.default_rng(0).binomial(2, 0.4, (1200, 2))
TABLE[:, 250], TABLE[:, 290] = TABLE[:, 20], 2 - TABLE[:, 140]
FAR = {"threshold": 0.3, "rho": 4, "min_distance_bp": 5000, "window": 1000, "max_pairs": 4}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in FAR.items()]


@pytest.fixture(scope="module")
def vcf(tmp_path_factory):
    return support.write(tmp_path_factory.mktemp("discover") / "a.vcf", support.vcf_text(TABLE))


def passing(discovery):
    return [(each.a, each.b, each.sign) for each in discovery.findings if each.reject]


@pytest.mark.parametrize("measure", ["tau", "r2"])
def test_planted_pairs_pass_with_their_signs_and_places(vcf, measure):
    found = dpdask.discover(vcf, measure=measure, seed=0, **FAR)
    assert passing(found) == [("rs20", "rs250", 1), ("rs140", "rs290", -1)]
    assert (found.measure, found.n_selection, found.privacy.delta) == (measure, 600, 0)
    assert [(step.rho, step.people) for step in found.privacy.steps] == [
        (4, "first part"),
        (4, "second part"),
    ]
    assert found.findings == tuple(sorted(found.findings, key=lambda f: (f.pos_a, f.pos_b)))
    for each in found.findings:
        assert (each.chrom_b, each.pos_b) == ("22", 100 * (int(each.b[2:]) + 1))
        assert each.pos_b - each.pos_a >= 5000
        asked = getattr(each, measure), getattr(each, f"{measure}_lower")
        assert (each.estimate, each.lower_bound) == asked
        assert 0 <= each.tau_lower <= each.tau < 0.67
        assert 0 <= each.r2_lower <= each.r2 <= 1
        assert each.reject == (each.lower_bound > 0.3) == (each.pvalue <= 0.05)


def test_without_noise_the_estimates_are_those_of_the_second_part(vcf):
    found = dpdask.discover(vcf, seed=3, **{**FAR, "rho": 1e12}, selection_size=500)
    second = TABLE[np.random.default_rng(3).permutation(1200)[500:]]
    for each in found.findings:
        pair = second[:, [int(each.a[2:]), int(each.b[2:])]]
        tau = support.kendall_scores(pair)[0, 1] / (700 * 699 / 2)
        r = np.corrcoef(pair[~np.isnan(pair).any(axis=1)].T)[0, 1]
        assert (each.tau, each.r2) == pytest.approx((max(0, each.sign * tau), r**2), abs=1e-5)


def test_how_it_is_computed_changes_nothing(vcf, tmp_path):
    expected = dpdask.discover(vcf, seed=1, **FAR)
    for options in ({"exhaustive": True}, {"memory_limit": "1MB"}, {"work_dir": tmp_path}):
        assert dpdask.discover(vcf, seed=1, **FAR, **options) == expected


def test_an_array_is_counts_only_when_r2_says_so():
    question = {"threshold": 0.3, "rho": 4, "seed": 0, "max_pairs": 3}
    table = TABLE[:, [20, 140, 7, 250, 290]]
    by_tau = dpdask.discover(table, **question)
    assert passing(by_tau) == [("0", "3", 1), ("1", "4", -1)]
    assert {(f.r2, f.r2_lower, f.chrom_a, f.pos_b) for f in by_tau.findings} == {(None,) * 4}
    assert dpdask.discover(table + 0.25, **question) == by_tau

    by_r2 = dpdask.discover(table, measure="r2", **question)
    assert passing(by_r2) == passing(by_tau)
    blurred = np.select([table == 0, table == 2], [-np.inf, 7], table + 0.3)
    assert dpdask.discover(blurred, measure="r2", **question) == by_r2
    haploid = dpdask.discover(table, measure="r2", ploidy=1, **question)
    assert haploid == dpdask.discover(np.minimum(table, 1), measure="r2", ploidy=1, **question)


def test_one_triploid_call_changes_nothing_that_is_clipped_away(vcf, tmp_path):
    odd = support.write(tmp_path / "a.vcf", vcf.read_text().replace("1|1", "1|1|1", 1))
    assert dpdask.discover(odd, seed=0, **FAR) == dpdask.discover(vcf, seed=0, **FAR)


def test_another_kernel_has_no_tau():
    found = dpdask.discover(
        support.with_strong_pairs(800), kernel="spearman", threshold=0.5, rho=9, seed=0
    )
    assert (found.measure, passing(found)) == ("spearman", [("1", "4", 1)])
    assert {each.tau for each in found.findings} == {None}


def test_the_command_prints_saves_and_keeps_names_as_text(vcf, tmp_path, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")  # a narrow terminal gets two lines a pair
    odd = support.write(tmp_path / "a.vcf", vcf.read_text().replace("\trs140\t", "\t=SUM(1)\t"))
    saved, table = tmp_path / "found.json", tmp_path / "found.tsv"
    shown = cli("discover", odd, *FLAGS, "--seed=0", "--output", saved, "--table", table).out
    found = dpdask.load_release(saved)
    assert found == dpdask.discover(odd, seed=0, **FAR)
    assert json.loads(saved.read_text()) == found.to_dict()
    assert shown == f"{found}\n"
    assert ["passes" in line for line in shown.splitlines() if "22:" in line] == [1, 1, 0, 0]
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    assert [row["ID_A"] for row in rows if row["REJECT"] == "Y"] == ["rs20", "'=SUM(1)"]
    assert [float(row["UNPHASED_R2"]) for row in rows] == pytest.approx(
        found.to_frame()["r2"].tolist(), rel=1e-5
    )


def test_when_nothing_passes_it_says_what_would_help(vcf):
    shown = str(dpdask.discover(vcf, **{**FAR, "rho": 1e-4}, seed=0))
    assert "None of the 4 chosen pairs is shown to have |tau| above 0.3" in shown
    assert "more people, a larger ρ, or fewer pairs" in shown


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 1, "measure": "r2"}, "threshold must be under 1"),
        ({"threshold": -0.1}, "must not be negative"),
        ({"measure": "dprime"}, "measure must be one of"),
        ({"measure": "r2", "kernel": "spearman"}, "takes no --kernel"),
        ({"window": 0}, "window must be"),
        ({"window": 5}, "--window needs variants with positions"),
        ({"inter_chromosome": True}, "--inter-chromosome needs variants with positions"),
        ({"max_pairs": 0}, "max_pairs must be"),
        ({"ploidy": 0}, "ploidy must be"),
        ({"selection_size": 1199}, "selection_size must lie from 3 to 1197"),
        ({"samples": ["0", "1", "2", "3", "4"]}, "too few samples"),
        ({"epsilon": 1}, "--rho or --epsilon, not both"),
        ({"rho": None}, "give --rho or --epsilon"),
    ],
)
def test_bad_options_are_refused_before_anything_is_spent(tmp_path, options, cause):
    ledger = dpdask.Ledger.create(tmp_path / "cohort.sqlite", rho=9)
    with pytest.raises(dpdask.DpdaskError, match=cause):
        dpdask.discover(TABLE, ledger=ledger, **{"threshold": 0.3, "rho": 1, **options})
    assert not ledger.entries


@pytest.mark.parametrize(("epsilon", "delta"), [(0.01, 1e-6), (1, 1e-6), (8, 1e-9), (300, 0.01)])
def test_epsilon_buys_the_largest_rho_that_stays_within_it(epsilon, delta):
    question = {"threshold": 0.3, "delta": delta, "seed": 0, "max_pairs": 1}
    spent = dpdask.discover(TABLE[:, :3], epsilon=epsilon, **question).privacy
    more = dpdask.discover(TABLE[:, :3], rho=spent.rho * (1 + 1e-7), **question).privacy
    assert spent.epsilon <= epsilon < more.epsilon


def test_a_plan_takes_discover_and_epsilon(vcf, tmp_path, cli):
    plan = f"""ledger = "cohort.sqlite"\noutput = "releases"\nbudget = {{epsilon = 2, delta = 0}}
    [[analysis]]\nname = "far"\nmethod = "discover"\ninput = "{vcf}"\nthreshold = 0.2\nepsilon = 2
    measure = "r2"\nbetween = ["22:1-9000", "22:20000-"]\nmax_pairs = 1"""
    first, again = (dpdask.run_plan(support.write(tmp_path / "plan.toml", plan)) for _ in "12")
    assert (
        first.releases
        == again.releases
        == {"far": dpdask.load_release(tmp_path / "releases/far.json")}
    )
    assert first.releases["far"].n_pairs == 90 * 101
    facts = json.loads(cli("budget", tmp_path / "cohort.sqlite", "--epsilon=2", "--json").out)
    assert (facts["rho_left"], facts["epsilon"]) == (0, pytest.approx(2))


def test_inspect_gives_the_r2_of_scikit_allel(vcf):
    for pair in dpdask.inspect(vcf, top=40).top:
        counts = np.nan_to_num(TABLE[:, [int(pair.a[2:]), int(pair.b[2:])]].T, nan=-1)
        assert pair.r2 == pytest.approx(allel.rogers_huff_r(counts.astype("i1")) ** 2, abs=1e-5)
    assert dpdask.inspect(np.zeros((5, 2))).top[0].r2 is None
    assert dpdask.inspect(support.with_strong_pairs()).top[0].r2 is None


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="plink1.9 is not installed")
def test_inspect_gives_the_r2_of_plink(vcf, tmp_path):
    every = ["--r2", "inter-chr", "--ld-window-r2", "0"]
    subprocess.run(["plink1.9", "--vcf", vcf, *every, "--memory", "500"], cwd=tmp_path, check=True)
    rows = [line.split() for line in (tmp_path / "plink.ld").read_text().splitlines()[1:]]
    theirs = {(row[2], row[5]): float(row[6]) for row in rows}
    for pair in dpdask.inspect(vcf, top=40).top:
        assert pair.r2 == pytest.approx(theirs[pair.a, pair.b], abs=1e-5)


def test_values_that_are_no_counts_draw_a_warning():
    coded = np.nan_to_num(TABLE[:, :5], nan=-9)
    with pytest.warns(dpdask.DpdaskWarning, match="values such as -9 are clipped"):
        dpdask.dry_run(dpdask.discover, coded, measure="r2", threshold=0.2, rho=1)


def test_python_spellings_of_paths_numbers_and_families(vcf):
    people = [(f"s{person}", f"s{person}") for person in range(9)]
    options = {"threshold": 0.2, "rho": 1, "min_distance_bp": 2e4, "samples": people}
    seen = dpdask.dry_run(dpdask.discover, vcf.parent.glob("*.vcf"), **options)
    assert (seen.n_samples, seen.n_pairs) == (9, 100 * 101 // 2)


def test_under_a_list_it_states_what_its_tables_cannot_hide(vcf):
    question = {"threshold": 0.2, "rho": 1, "seed": 0, "variants": ["22:100:A:G", "22:200:A:G"]}
    assert "which of the listed sites" in dpdask.discover(vcf, **question).assumed_public[-1]


def test_with_missing_calls_as_reference_an_absent_site_is_an_uncarried_one(tmp_path):
    table = TABLE[:, :2].copy()
    table[:, 1] = np.tile([0, np.nan, np.nan], 400)
    held, lacking = (
        support.write(tmp_path / f"{d}.vcf", support.vcf_text(table[:, :d])) for d in (2, 1)
    )
    listed = ["22:100:A:G", "22:200:A:G"]
    question = {"threshold": 0.2, "measure": "r2", "rho": 9, "seed": 0, "variants": listed}

    def released(data, rule):
        return dpdask.discover(data, missing_calls=rule, window=1, **question)

    assert released(held, "missing").to_json() != released(lacking, "missing").to_json()
    assert (filled := released(held, "reference")).to_json() == released(
        lacking, "reference"
    ).to_json()
    assert not any("listed sites" in fact for fact in filled.assumed_public)


def test_a_sign_comes_with_the_alleles_that_it_is_about(tmp_path):
    sites = (("22", 100, "rs1", "A", "G"), ("22", 900_000, "rs2", "C" * 30, "T" * 30))
    write_bed(tmp_path / "a", replace(Cohort.of(TABLE[:, [20, 250]]), sites=sites))
    listed = support.write(tmp_path / "list.txt", f"22:100:G:A\n22:900000:{'C' * 30}:{'T' * 30}\n")
    for variants, counted, other, sign in ((None, "G", "A", 1), (listed, "A", "G", -1)):
        found = dpdask.discover(tmp_path / "a.bed", variants=variants, threshold=0.3, rho=9, seed=0)
        (pair,) = found.findings
        assert (pair.allele_a, pair.other_allele_a, pair.sign) == (counted, other, sign)
        assert found.to_table().endswith(f"\t{counted}\t{other}\t{'T' * 30}\t{'C' * 30}\n")
        assert "TTTT…(30)" in str(found) and "mapping errors" in str(found)
    dpdask.write_report(found, tmp_path / "page.html")
    assert ">A / G<" in (tmp_path / "page.html").read_text()


def test_the_map_has_a_bar_only_where_there_were_variants(tmp_path):
    positions = (10**6, 10**6 + 50_000, 9 * 10**6, 9 * 10**6 + 50_000)
    sites = tuple(("22", at, f"rs{at}", "A", "G") for at in positions)
    write_bed(tmp_path / "a", replace(Cohort.of(TABLE[:, [20, 1, 2, 250]]), sites=sites))
    found = dpdask.discover(tmp_path / "a.bed", threshold=0.3, rho=9, seed=0)
    assert [(s.start, s.end) for s in found.stretches] == [positions[:2], positions[2:]]
    thin, thick = draw_discovery(found).axes[0].collections[-2:]
    assert (len(thin.get_segments()), len(thick.get_segments())) == (1, 2)
