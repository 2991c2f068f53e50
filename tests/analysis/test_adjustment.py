"""`--match` and `--covariates`, as their users call them."""

import json
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import dpdask
from dpdask.compute.checkpoints import CheckpointFolder, Checkpoints
from dpdask.errors import DpdaskWarning
from dpdask.inference.traits import adjusting
from dpdask.inference.traits.fit import fit_scores, pay_to_fit
from dpdask.privacy.budget import Budget
from dpdask.privacy.ledger import LedgerFile
from dpdask.privacy.noise import SeededNoise
from dpdask.scan.traits.covariates import CovariateSums
from dpdask.scan.traits.scan import TraitScan
from tests import support
from tests.io.writers import write_bed

N, CAUSAL = 2400, 3
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(NOT PRIVATE|leaving out|expect λ|the noise makes)"
)


def admixed(seed=0):
    """Sorted by ancestry. Every variant follows it, and so do both traits. The last is on X."""
    random = np.random.default_rng(seed)
    ancestry, male = np.sort(random.beta(0.5, 0.5, N)), random.random(N) < 0.5
    counts = random.binomial(2, 0.2 + 0.5 * ancestry[:, None], (N, 12))
    counts[male, -1] = 2 * (random.random(male.sum()) < 0.2 + 0.5 * ancestry[male])
    age = random.uniform(40, 70, N).round()
    risk = 2 * ancestry + age / 20 + male + 0.5 * counts[:, CAUSAL]
    people = {
        "IID": [f"s{number}" for number in range(N)],
        "LDL": risk + random.normal(size=N),
        "T2D": 1 + (risk + random.logistic(size=N) > 5),
        "sex": np.where(male, "boy", "girl"),
        "centre": random.choice(["Hull", "Leeds", "York"], N, p=[0.7, 0.2, 0.1]),
        "age": age,
        "PC1": ancestry / 100,
        "PC2": random.normal(size=N),
        "PC3": random.normal(size=N),
    }
    return counts, pd.DataFrame(people)


COUNTS, PEOPLE = admixed()
NAMES = [f"v{number}" for number in range(12)]
ASKED = {"trait": "LDL", "covariates": "age,PC1-PC3", "match": "sex", "sex": "sex", "rho": 4}
FLAGS = ["cohort.bed", "--phenotypes", "people.tsv", "--trait", "LDL", "--rho", 4]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("admixed")
    sites = [
        (contig, 7, name, "A", "G")
        for contig, name in zip([*range(1, 12), "X"], NAMES, strict=True)
    ]
    write_bed(
        folder / "cohort", SimpleNamespace(table=1.0 * COUNTS, sites=sites, people=PEOPLE.IID)
    )
    PEOPLE.to_csv(folder / "people.tsv", sep="\t", index=False)
    return folder


@pytest.fixture(autouse=True)
def study(files, tmp_path, monkeypatch):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def associate(data="cohort.bed", **options):
    return dpdask.associate(data, **{"phenotypes": "people.tsv", "seed": 1} | ASKED | options)


def lookup(**options):
    given = {"phenotypes": "people.tsv", "variants": NAMES, "seed": 1}
    return dpdask.lookup("cohort.bed", **given | ASKED | options)


def page_of(release):
    dpdask.write_report(release)
    return Path("report.html").read_text()


def passing(release):
    return [f.variant for f in release.findings if f.reject and not getattr(f, "group", None)]


@pytest.mark.parametrize("trait", ["LDL", "T2D=2/1"])
def test_covariates_leave_only_the_true_variant(trait):
    assert len(passing(associate(trait=trait, covariates=None))) == 12
    for release in associate(trait=trait), lookup(trait=trait):
        assert passing(release) == ["v3"]
        assert release.findings[CAUSAL].beta == pytest.approx(0.45, abs=0.17)
        assert 1 <= release.traits[0].variance_factor < 1.5
    seen = dpdask.inspect(
        "cohort.bed", phenotypes="people.tsv", **{n: v for n, v in ASKED.items() if n != "rho"}
    )
    assert [pair.a for pair in seen.top if abs(pair.z) > 3] == ["v3"]


def test_the_level_holds_on_a_trait_that_follows_ancestry():
    table, others = (
        pd.DataFrame(COUNTS.copy(), columns=NAMES),
        NAMES[:CAUSAL] + NAMES[CAUSAL + 1 : -1],
    )
    z = []
    for seed in range(12):
        counts, people = admixed(seed)
        table[:] = counts
        given = pd.concat([table[others], people[["LDL", "age", "PC1", "PC2"]]], axis=1)
        found = dpdask.associate(given, trait="LDL", covariates="age-PC2", rho=2, seed=seed)
        z += [each.z for each in found.findings]
    assert len(z) == 120
    assert abs(np.mean(z)) < 0.5  # it is about 10 without the covariates
    assert np.std(z) < 1.2


def test_the_release_names_the_columns_and_nothing_of_the_strata():
    release = associate(match="sex,centre,age:10")
    assert release.options["covariates"] == ("age", "PC1", "PC2", "PC3")
    assert release.options["match"] == ("sex", "centre", "age:10")
    assert (release.groups, release.left_out, release.n_samples) == (None, (), N)
    assert not any(
        word in release.to_json() for word in ("boy", "Hull", "who has a row", "label in")
    )
    assert "their own data" in release.privacy_unit
    assert "their own data" in page_of(release)
    assert "noisy where" not in str(release)
    assert "fewer covariates" in str(associate(rho=0.02))
    steps = {step.name: step.rho for step in release.privacy.steps}
    assert sum(steps.values()) == pytest.approx(4)
    assert sum(rho for name, rho in steps.items() if "fit" in name) == pytest.approx(0.8)
    assert steps["pair choice"] == pytest.approx(1.6)


def test_a_run_without_them_says_nothing_of_them():
    text = associate(match=(), covariates=()).to_json()
    assert not any(word in text for word in ("match", "covariate", "variance_factor"))


@pytest.mark.parametrize(
    "change",
    [
        lambda people: people.iloc[300:],
        lambda people: people.assign(sex=people.IID),
        lambda people: people.assign(sex=None),
        lambda people: people.assign(age=np.nan),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(lack it|column of sex|compared with nobody)")
def test_no_public_field_and_no_error_follows_the_strata(change):
    def public(release):
        fields = release.to_dict()
        return fields | {"findings": len(fields["findings"]), "traits": None}

    assert public(associate(phenotypes=change(PEOPLE))) == public(associate())


def test_a_person_in_no_stratum_counts_for_nothing():
    people = PEOPLE.astype({"age": float})
    people.loc[:99, "sex"], people.loc[100:199, "age"], people.loc[200:299, "PC2"] = None, -9, -999
    people.loc[300:399, "PC3"], people.loc[400:499, "age"] = np.inf, 1e12
    people = people.drop(index=range(500, 600))
    release = lookup(phenotypes=people, rho=1e6)
    assert (release.n_samples, release.traits[0].n) == (N, N - 600)
    frequencies = [each.effect_allele_frequency for each in release.findings]
    assert frequencies == pytest.approx(COUNTS[600:].mean(axis=0) / 2, abs=1e-3)
    assert release.findings == lookup(phenotypes=people.loc[600:].pipe(padded), rho=1e6).findings


def padded(people):
    """With rows for the others, which hold another trait and no covariates."""
    return pd.concat([PEOPLE.drop(index=people.index).assign(LDL=99.5, PC1=None), people])


def test_private_labels_compare_people_as_public_ones_do():
    exact = {"covariates": (), "rho": 1e9}
    private = lookup(match="sex,centre,age:10", **exact)
    public = lookup(match=(), strata="centre,age:10", **exact)
    for ours, theirs in zip(private.findings, public.findings, strict=True):
        assert (ours.z, ours.beta) == pytest.approx((theirs.z, theirs.beta), rel=0.01)


def test_each_group_has_its_own_fit_and_the_whole_budget():
    flipped = PEOPLE.LDL - 4 * 100 * PEOPLE.PC1 * (PEOPLE.centre != "Hull")
    release = lookup(phenotypes=PEOPLE.assign(LDL=flipped), strata="centre", each_group=True)
    assert {each.variant for each in release.findings if each.reject} == {"v3"}
    spent = pd.DataFrame(release.to_dict()["privacy"]["steps"])
    assert spent.groupby("people").rho.sum().to_dict() == pytest.approx(
        {"group Hull": 4, "groups Leeds, York": 4}
    )
    fits = spent[spent.name.str.startswith("fit")].groupby("people").rho.sum()
    assert fits.tolist() == pytest.approx([4 * 0.24, 2], abs=0.05)
    (trait,) = release.traits
    assert trait.variance_factor == max(each.variance_factor for each in trait.groups) > 1
    page = page_of(release)
    assert "in one group only" in page
    assert "split at random" not in page


def test_covariates_come_from_any_of_the_usual_files():
    expected = associate(covariates="PC1-PC3").findings
    wide = PEOPLE.assign(**{"#FID": "F"})[["#FID", "IID", "PC1", "PC2", "PC3"]]
    wide.iloc[::-1].to_csv("covar.txt", sep=" ", index=False)
    wide.to_csv("bare.cov", sep=" ", index=False, header=False)
    wide.to_csv("old.eigenvec", sep=" ", index=False, header=False)
    for file, names in (
        ("covar.txt", "pc1-pc2,PC3"),
        ("bare.cov", "COVAR1-COVAR3"),
        (PEOPLE, "PC1-PC3"),
    ):
        assert associate(covariates_file=file, covariates=names).findings == expected
    with pytest.warns(DpdaskWarning) as caught:
        found = associate(covariates_file="old.eigenvec", covariates="PC1-PC3")
    assert found.findings == expected
    assert any("does NOT hold" in str(each.message) for each in caught)


def test_a_tables_own_columns_are_no_features():
    table = pd.concat(
        [PEOPLE.drop(columns=["T2D", "centre"]), pd.DataFrame(COUNTS, columns=NAMES)], axis=1
    )
    table.rename(columns={"age": "waist-hip"}).to_csv("table.csv", index=False)
    release = associate(
        "table.csv", phenotypes=None, id_column="IID", covariates="waist-hip,PC1-PC3"
    )
    assert (release.n_features, passing(release)) == (12, ["v3"])
    assert release.options["covariates"] == ("waist-hip", "PC1", "PC2", "PC3")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariates centre", "people.tsv, line 2, column 'centre': .*--match"),
        ("--covariates PC3-PC1", "runs backwards"),
        ("--covariates PC1-PC4", "no column 'PC4'"),
        ("--covariates PC1-PC3,pc2", "names 'PC2' twice"),
        ("--covariates LDL", "is a trait"),
        ("--covariates age --strata age:10", "a covariate, which is private"),
        ("--covariates sex --sex sex", "list it in --match"),
        ("--match centre --strata centre", "which is private"),
        ("--match centre:5", "is not a number"),
        ("--match sex:5 --sex sex", "cannot be put into bands"),
        ("--covariates-file people.tsv", "needs --covariates"),
    ],
)
def test_mistakes_are_refused(cli, flags, message):
    support.assert_refused(cli("associate", *FLAGS, *flags.split()), message)


def test_a_ledger_counts_names_in_the_question_and_values_in_the_data():
    dpdask.Ledger.create("ledger.db", rho=100, delta=1e-3)

    def charged(**options):
        return associate(ledger="ledger.db", seed=None, **options)

    first = charged()
    assert charged(covariates=["age", "PC1", "PC2,PC3"]) == first
    assert charged(phenotypes=PEOPLE.replace({"boy": "M"})) == first
    others = PEOPLE.copy(), PEOPLE.copy()
    others[0].loc[5, "age"], others[1].loc[5, "sex"] = 99, None
    later = [charged(covariates="age"), *(charged(phenotypes=each) for each in others)]
    assert first not in later
    records = LedgerFile("ledger.db").records()
    assert len({each.identity.data for each in records}) == 4
    assert [each.identity.question == records[0].identity.question for each in records] == [
        1,
        0,
        1,
        1,
    ]


def test_a_plan_finds_its_covariates_from_its_own_folder(tmp_path, monkeypatch):
    plan = """
        ledger = "a.sqlite"
        output = "releases"
        budget = { rho = 4, delta = 1e-6 }
        [[analysis]]
        name = "lipids"
        method = "associate"
        input = "cohort.bed"
        phenotypes = "people.tsv"
        trait = "LDL"
        match = "sex"
        covariates = ["age", "PC1-PC2"]
        covariates_file = "people.tsv"
        rho = 4
    """
    plan = support.write(tmp_path / "plan.toml", plan)
    monkeypatch.chdir("/")
    assert dpdask.run_plan(plan).releases["lipids"].options["covariates"] == ("age", "PC1", "PC2")
    assert dpdask.run_plan(plan, dry_run=True).costs["lipids"].rho == 0


def test_a_dry_run_shows_the_covariates_and_forecasts_a_real_run(cli):
    PEOPLE.assign(age=PEOPLE.age.where(PEOPLE.index > 9)).to_csv(
        "people.tsv", sep="\t", index=False
    )
    flags = [*FLAGS, "--covariates", "age,PC1-PC3", "--match", "sex", "--sex", "sex", "--dry-run"]
    result = cli("associate", *flags, "--json")
    seen = json.loads(result.out)
    assert ["covariate", "age: from 40 to 70; 10 missing"] in seen["notes"]
    assert (seen["adjustment"]["n_strata"], seen["adjustment"]["in_no_stratum"]) == (2, 10)
    (forecast,) = seen["adjustment"]["forecasts"]
    assert (forecast["variance_factor"], result.err) == (1, "")
    # Without privacy, z = 2.87 + 0.84 takes 0.117.
    assert 0.117 < forecast["detectable_effect"] < 0.2
    assert "adjustment" not in json.loads(cli("associate", *FLAGS, "--dry-run", "--json").out)

    Path("listed.txt").write_text("\n".join(NAMES))
    more = ["--variants", "listed.txt", "--strata", "centre", "--each-group", "--trait", "T2D=2/1"]
    result = cli("lookup", *flags, *more)
    assert "T2D in York: nρ = " in result.err
    assert re.search(r"T2D in Leeds: λ of about .*odds\s+ratio", result.out, re.S)


def test_a_run_warns_before_spending_if_the_strata_or_the_budget_are_too_small(cli):
    flags = [*FLAGS[:-1], 0.1, "--seed", 1]
    assert "nρ = 240 is under the 1,500" in cli("associate", *flags, "--covariates", "PC1-PC3").err
    assert "2,400 are alone" in cli("associate", *flags, "--match", "PC2").err


@pytest.mark.parametrize("method", ["associate", "lookup"])
def test_simulate_forecasts_the_factor_and_the_power_that_it_costs(method):
    def forecast(**options):
        asked = {"n": N, "rho": 0.3, "frequency": 0.3, "effect": 0.3, "runs": 200}
        more = {"n_variants": 12, "cells": 12, "max_pairs": 12}
        more = more if method == "associate" else {"listed": 12}
        return dpdask.simulate(method=method, **asked | more | options)

    plain, labels, few, many = (forecast(n_covariates=count) for count in (None, 0, 4, 40))
    assert "variance_factor" not in plain.to_frame()
    found = [each.to_frame().found[0] for each in (plain, labels, few, many)]
    assert found == sorted(found, reverse=True)
    assert found[-1] < 0.1 < 0.9 < found[0]
    assert "Caution: nρ = 720 is under the 2,000" in str(few)


@pytest.mark.parametrize(("cases", "rho"), [(None, 0.25), (100, 1)])
def test_the_forecast_factor_is_near_the_median_of_real_fits(cases, rho):
    covariates = PEOPLE[["age", "PC1", "PC2", "PC3"]].to_numpy().T
    trait = PEOPLE.LDL if cases is None else 1.0 * (PEOPLE.LDL.rank() <= cases)
    sums = CovariateSums(covariates, trait.to_numpy()[None], np.zeros(N, int), Checkpoints())
    paid = pay_to_fit(Budget(rho, 0, noise := SeededNoise(0)), N, 4, 1)
    real = np.median([fit_scores(sums, N, 1, paid, noise).factors for _ in range(21)])
    forecast = dpdask.simulate(
        method="lookup", n=N, cases=cases, rho=rho, n_covariates=4, frequency=0.3, runs=10
    )
    assert real > 2
    assert 0.5 < forecast.to_frame().variance_factor[0] / real < 2


class Killed(BaseException):
    pass


@pytest.fixture
def watched(monkeypatch):
    """The fits that were made, and for each scan the fit whose bands it read."""
    seen = SimpleNamespace(fits=[], scans=[], measured=[])
    fit, scan, sums = adjusting.fit_scores, TraitScan._cell_scores, TraitScan.sums

    def number(scores):
        return [np.array_equal(each.basis, scores.basis) for each in seen.fits].index(True)

    def fitting(*arguments):
        seen.fits.append(fit(*arguments))
        return seen.fits[-1]

    def scanning(self, *arguments):
        seen.scans.append(number(self.scores))
        return scan(self, *arguments)

    def measuring(self, pairs):
        seen.measured.append(number(self.scores))
        if len(seen.measured) == 1:
            raise Killed
        return sums(self, pairs)

    monkeypatch.setattr(adjusting, "fit_scores", fitting)
    monkeypatch.setattr(TraitScan, "_cell_scores", scanning)
    monkeypatch.setattr(TraitScan, "sums", measuring)
    return seen


@pytest.mark.parametrize(
    ("lost", "scans", "measured"),
    [((), [0], 0), (("scan",), [0, 0], 0), (("fit",), [0, 1], 1), (("fit", "scan"), [0, 1], 1)],
)
def test_a_resumed_run_never_joins_one_fit_to_anothers_scan(watched, lost, scans, measured):
    ledger = dpdask.Ledger.create("a.sqlite", rho=4, delta=1e-6)
    charged = {"ledger": "a.sqlite", "seed": None, "work_dir": "work", "max_pairs": 2}
    with pytest.raises(Killed):
        associate(**charged)
    saved = {
        "fit" if np.load(path)["arr_0"].ndim == 1 else "scan": path
        for path in Path("work").rglob("*.npz")
    }
    assert (set(saved), ledger.spent.rho) == ({"fit", "scan"}, 0)
    for name in lost:
        saved[name].unlink()
    release = associate(**charged)
    assert (watched.scans, watched.measured, len(watched.fits)) == (
        scans,
        [0, measured],
        1 + measured,
    )
    assert release.traits[0].variance_factor == watched.fits[measured].factors[0]
    assert (ledger.spent.rho, list(Path("work").rglob("*.npz"))) == (4, [])
    assert associate(**charged) == release


def test_a_run_that_is_killed_as_it_saves_keeps_its_fit_and_scans_again(watched, monkeypatch):
    def write(self, name, arrays, *, now, real=CheckpointFolder.write):
        if "margins" in name and len(watched.scans) == 1:
            self._claim()
            raise Killed
        real(self, name, arrays, now=now)

    monkeypatch.setattr(CheckpointFolder, "write", write)
    watched.measured.append(None)
    with pytest.raises(Killed):
        associate(seed=None, work_dir="work")
    associate(seed=None, work_dir="work")
    assert (len(watched.fits), watched.scans) == (1, [0, 0])


def test_a_seeded_run_resumes_to_the_same_release_and_for_the_same_people_alone(monkeypatch):
    monkeypatch.setattr(Checkpoints, "discard", lambda self: None)
    first = associate(work_dir="work")
    monkeypatch.setattr(TraitScan, "_cell_scores", None)
    assert associate(work_dir="work") == first
    for changed in (
        {"phenotypes": PEOPLE.assign(PC3=-PEOPLE.PC3)},
        {"phenotypes": PEOPLE.assign(sex=PEOPLE.sex.shift(1))},
        {"covariates": "age"},
    ):
        with pytest.raises(dpdask.DpdaskError, match="checkpoints were made"):
            associate(work_dir="work", **changed)


def test_a_private_label_may_be_in_either_file():
    PEOPLE[["IID", "centre"]].to_csv("panel.tsv", sep="\t", index=False)
    people = PEOPLE.drop(columns="centre")
    found = associate(phenotypes=people, labels="panel.tsv", match="sex,centre")
    assert found == associate(match="sex,centre")


def test_sibs_are_matched_by_their_own_family_and_parents_and_founders_with_nobody(cli):
    parents = ["0 0"] * 400 + ["dad mum"] * (N - 400)
    lines = (f"F{at // 4} s{at} {each} 1 -9\n" for at, each in enumerate(parents))
    Path("cohort.fam").write_text("".join(lines))
    flags = [*FLAGS, "--labels", "cohort.fam", "--match", "PAT,MAT", "--dry-run", "--json"]
    seen = json.loads(cli("associate", *flags).out)["adjustment"]
    assert (seen["n_strata"], seen["in_no_stratum"]) == (500, 400)
