"""Scores and sets in `lookup` and `associate`, as their users call them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import stats

import dpdask
from dpdask.analysis.traits import derived
from dpdask.report.traits import findings
from tests import support
from tests.derived_support import write_rows
from tests.io.writers import Cohort, write_pgen

RNG, N = np.random.default_rng(2), 1500
ANCESTRY = np.arange(N) % 2
# 40 common variants that differ by ancestry, and 8 genes of 5 rare ones.
SHARES = np.r_[np.full(40, 0.3), np.full(40, 0.015)] + np.outer(ANCESTRY, np.arange(80) < 20) * 0.3
TABLE = RNG.binomial(2, SHARES).astype(float)
WEIGHTS = RNG.normal(size=20).round(3)
SCORE, GENE = TABLE[:, 20:40] @ WEIGHTS, np.minimum(TABLE[:, 50:55].sum(axis=1), 2)
COHORT = Cohort.of(TABLE)
PEOPLE = pd.DataFrame(
    {
        "IID": COHORT.people,
        "CAD": 1 * (RNG.logistic(size=N) < 0.8 * stats.zscore(SCORE) - 1),
        "LDL": 0.5 * stats.zscore(SCORE) + 0.75**0.5 * RNG.normal(size=N),
        "HDL": 0.8 * GENE + RNG.normal(size=N),
        "height": 1.5 * ANCESTRY + RNG.normal(size=N),
        "age": RNG.normal(size=N),
        "ancestry": np.array(["AFR", "EUR"])[ANCESTRY],
    }
)
SCORES = {"scores": "pgs.txt", "trait": "CAD=1/0,LDL", "phenotypes": "people.tsv"}
SETS = {"sets": "genes.txt", "trait": "HDL", "phenotypes": "people.tsv"}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pgen(tmp_path / "cohort", COHORT)
    PEOPLE.to_csv("people.tsv", sep="\t", index=False)
    write_rows(Path("pgs.txt"), *((f"rs{20 + at}", "G", w) for at, w in enumerate(WEIGHTS)))
    write_rows(Path("pc.txt"), *((f"rs{at}", "A", 1) for at in range(20)))
    members = (",".join(f"rs{40 + 5 * gene + at}" for at in range(5)) for gene in range(8))
    write_rows(Path("genes.txt"), *((f"G{n}", 22, 900 - n, own) for n, own in enumerate(members)))


def test_a_score_has_its_auc_and_the_effect_of_a_standard_deviation():
    release = dpdask.lookup("cohort.pgen", rho=1e6, seed=1, **SCORES)
    (cad, ldl), is_case = release.findings, PEOPLE.CAD == 1
    pairs = is_case.sum() * (~is_case).sum()
    auc = stats.mannwhitneyu(SCORE[is_case], SCORE[~is_case]).statistic / pairs
    assert (cad.variant, cad.concordance) == ("pgs", pytest.approx(auc, abs=1e-4))
    tau = stats.kendalltau(SCORE, PEOPLE.LDL).statistic
    assert ldl.concordance == pytest.approx((1 + tau) / 2, abs=1e-3)
    width = 2 * 1.96 * ((N + 1) / 12 / pairs) ** 0.5
    assert cad.concordance_high - cad.concordance_low == pytest.approx(width, rel=0.01)
    assert (cad.beta, ldl.beta) == pytest.approx((0.8, 0.5), abs=0.09)
    assert 0.06 < cad.standard_error < 0.08
    spent = {step.name: 64e-6 * step.rho for step in release.privacy.steps}
    expected = {"statistics": 40, "variances": 4, "comparisons": 19, "numbers of people": 1}
    assert spent == pytest.approx(expected)
    assert "missing call adds 0" in release.assumptions[-1]
    assert {"concordance_low", "beta"} <= set(release.to_table().split("\n")[0].split("\t"))


def test_each_group_is_measured_alone_and_drawn(cli):
    flags = ["--scores", "pgs.txt", "--phenotypes", "people.tsv", "--trait", "CAD=1/0"]
    flags += ["--strata", "ancestry", "--each-group", "--rho", 1e6, "--output", "r.json"]
    result = cli("lookup", "cohort.pgen", *flags)
    assert (result.status, result.err) == (0, "")
    assert "concordance (95%)" in result.out
    release = dpdask.load_release("r.json")
    everyone, afr, eur = release.findings
    alone = dpdask.lookup("cohort.pgen", rho=1e6, where="ancestry=EUR", **SCORES).findings[0]
    assert eur.concordance == pytest.approx(alone.concordance, abs=1e-4)
    assert everyone.concordance == pytest.approx((afr.concordance + eur.concordance) / 2, abs=0.003)
    assert cli("report", "r.json", "--output", "page.html").status == 0
    page = Path("page.html").read_text()
    assert all(text in page for text in ("concordance by group", "times public weights"))


def test_too_few_people_give_no_concordance():
    few = dpdask.lookup("cohort.pgen", rho=0.001, seed=1, samples=COHORT.people[:40], **SCORES)
    assert {(f.concordance, f.beta, f.note) for f in few.findings} == {
        (None, None, "too few people here")
    }


def test_a_set_is_a_genotype_in_all_but_name(tmp_path):
    write_pgen(tmp_path / "genes", Cohort.of(np.minimum(TABLE[:, 40:].reshape(N, 8, 5).sum(2), 2)))
    asked = {"rho": 5, "seed": 1, "match": "ancestry", "covariates": "age"}
    ours = dpdask.lookup("cohort.pgen", **SETS, **asked)
    listed = {"sets": None, "variants": [f"rs{at}" for at in range(8)]}
    theirs = dpdask.lookup("genes.pgen", **SETS | listed, **asked)
    assert [replace(f, variant="", chrom=None, pos=None) for f in ours.findings] == [
        replace(f, variant="") for f in theirs.findings
    ]
    assert [(f.variant, f.chrom, f.pos) for f in ours.findings if f.reject] == [("G2", "22", 898)]


def test_each_set_is_a_cell_however_near_and_the_plot_names_it():
    release = dpdask.associate("cohort.pgen", rho=5, seed=1, max_pairs=5, **SETS)
    assert (release.n_cells, len(release.findings)) == (8, 5)
    assert [each.variant for each in release.findings if each.reject] == ["G2"]
    assert [each.get_text() for each in findings.draw_manhattan(release).axes[0].texts] == ["G2"]
    assert dpdask.inspect("cohort.pgen", top=1, **SETS).top[0].a == "G2"


def test_covariate_scores_adjust_as_a_column_of_their_values_does():
    asked = {"trait": "height", "rho": 20, "seed": 1, "window": 100, "region": "22:1-2000"}
    people = PEOPLE.assign(pc=-TABLE[:, :20].sum(axis=1))
    asked |= {"phenotypes": people, "keep_minus_nine": True, "samples": COHORT.people[100:]}
    plain = dpdask.associate("cohort.pgen", **asked)
    ours = dpdask.associate("cohort.pgen", covariates="age", covariate_scores="pc.txt", **asked)
    assert ours.findings == dpdask.associate("cohort.pgen", covariates="age,pc", **asked).findings
    assert all(f.reject for f in plain.findings)
    assert not any(f.reject for f in ours.findings)


@pytest.mark.parametrize(
    ("asked", "path", "old", "new"),
    [
        (SCORES, "pgs.txt", "rs20\tG", "rs20\tA"),
        (SETS, "genes.txt", "rs40", "rs40,rs999"),
        (SETS | {"covariate_scores": "pc.txt"}, "pc.txt", "rs0\tA\t1", "rs0\tA\t2"),
    ],
)
def test_a_ledger_knows_the_weights_and_what_was_summed(tmp_path, asked, path, old, new):
    def is_repeat():
        return dpdask.dry_run(dpdask.lookup, "cohort.pgen", rho=1, ledger="l.db", **asked).repeat

    dpdask.Ledger.create("l.db", rho=10, delta=1e-5)
    first = dpdask.lookup("cohort.pgen", rho=1, ledger="l.db", **asked)
    assert dpdask.lookup("cohort.pgen", rho=1, ledger="l.db", **asked) == first
    Path(path).write_text((text := Path(path).read_text()).replace(old, new))
    assert not is_repeat()
    Path(path).write_text(text)
    assert is_repeat()
    changed = TABLE.copy()
    changed[:9, {"pgs.txt": 20, "genes.txt": 40, "pc.txt": 0}[path]] = 2
    write_pgen(tmp_path / "cohort", Cohort.of(changed))
    assert not is_repeat()


def test_a_plan_finds_the_files_beside_itself(monkeypatch):
    text = """
        ledger = "a.sqlite"
        output = "releases"
        budget = { rho = 1, delta = 1e-6 }
        [[analysis]]
        name = "pgs"
        method = "lookup"
        input = "cohort.pgen"
        phenotypes = "people.tsv"
        trait = "LDL"
        scores = "pgs.txt,pc.txt"
        rho = 1
    """
    plan = support.write(Path("plan.toml").absolute(), text)
    monkeypatch.chdir("/")
    assert [f.variant for f in dpdask.run_plan(plan).releases["pgs"].findings] == ["pgs", "pc"]


def test_a_dry_run_tells_the_share_and_sums_nothing_and_a_release_tells_neither(monkeypatch):
    Path("pgs.txt").write_text(Path("pgs.txt").read_text() + "rs999\tG\t0.1\n")
    release = dpdask.lookup("cohort.pgen", rho=1, seed=1, **SCORES).to_json()
    write_pgen(Path("cohort"), Cohort(np.c_[TABLE, np.zeros(N)], COHORT.people, MORE_SITES))
    assert dpdask.lookup("cohort.pgen", rho=1, seed=1, **SCORES).to_json() == release
    monkeypatch.setattr(derived, "score_values", None)
    preview = dpdask.dry_run(dpdask.lookup, "cohort.pgen", rho=1, **SCORES)
    assert "21 of its 21 variants (100%)" in dict(preview.notes)["score"]


MORE_SITES = (*COHORT.sites, ("22", 99_999, "rs999", "A", "G"))


def test_failed_calls_that_go_with_a_trait_are_warned_of_unless_their_batch_is_a_label(recwarn):
    failed = RNG.random(TABLE.shape) < np.where(ANCESTRY, 0.04, 0.005)[:, None]
    write_pgen(Path("cohort"), Cohort.of(np.where(failed, np.nan, TABLE)))
    asked = SCORES | {"trait": "age,height", "rho": 1}
    for label in ("strata", "match"):
        dpdask.dry_run(dpdask.lookup, "cohort.pgen", **asked, **{label: "ancestry"})
    assert not recwarn
    dpdask.dry_run(dpdask.lookup, "cohort.pgen", **asked)
    (warning,) = recwarn
    assert "failed calls go with 'height'" in str(warning.message)


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("associate --scores pgs.txt", "--scores belongs to lookup"),
        ("associate --sets genes.txt --window 5", "--window does not apply"),
        ("associate --mask LoF", "--mask needs --sets"),
        ("lookup --scores pgs.txt --region 22", "--region does not apply"),
        ("lookup --scores pgs.txt --min-matched 75", "a share from 0 to 1"),
        ("lookup --scores pgs.txt,nothing.txt", "nothing.txt: no such file"),
        ("lookup --scores pgs.txt,pc.txt --output pc.txt", "pc.txt"),
    ],
)
def test_options_that_cannot_work_are_refused(cli, flags, error):
    rest = ["cohort.pgen", "--phenotypes", "people.tsv", "--trait", "LDL", "--rho", 1]
    support.assert_refused(cli(*flags.split(), *rest), error)


def test_threads_and_a_cluster_give_the_same_releases(monkeypatch, tmp_path):
    def releases(**more):
        asked = {"rho": 1, "seed": 1, "covariate_scores": "pc.txt", **more}
        of_sets = dpdask.associate("cohort.pgen", **SETS, **asked)
        return of_sets, dpdask.lookup("cohort.pgen", **SCORES, **asked)

    serial = releases()
    monkeypatch.setattr("dpdask.scan.traits.derived._MOST_ALLELES_A_PART", 7)
    monkeypatch.setattr("dpdask.compute.job._WORTH_A_CLUSTER_SECONDS", -1)
    assert releases(work_dir=tmp_path / "work") == serial
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert releases(client=client) == serial
