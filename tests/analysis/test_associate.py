"""`associate` as its users call it."""

import contextlib
import json
import re
import sqlite3
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dpdask
from dpdask.compute.checkpoints import Checkpoints
from dpdask.privacy.ledger import LedgerFile
from dpdask.scan.traits.scan import TraitScan
from tests import support
from tests.io.writers import Cohort, write_bed, write_bgen, write_pgen, write_vcf
from tests.trait_support import by_definition

N, RANDOM = 600, np.random.default_rng(0)
SITES = tuple(
    (contig, 2_000_000 * at + 7, f"rs{4 * number + at}", "A", "G")
    for number, contig in enumerate(("1", "2", "X"))
    for at in range(4)
)
COHORT = replace(Cohort.of(RANDOM.binomial(2, 0.4, (N, 12)).astype(float)), sites=SITES)
COHORT.table[RANDOM.random(COHORT.table.shape) < 0.02] = np.nan
KNOWN = np.nan_to_num(COHORT.table, nan=1)
PEOPLE = pd.DataFrame(
    {
        "IID": COHORT.people,
        "site": np.array(list("ABC"))[np.arange(N) % 3],
        "sex": np.array(list("FM"))[np.arange(N) % 2],
        "LDL": (RANDOM.normal(size=N) - KNOWN[:, 1] + KNOWN[:, 9] + np.arange(N) % 3).round(3),
        "T2D": 1 + (RANDOM.logistic(size=N) + 2 * KNOWN[:, 6] > 2),
    }
)
ASKED = {"trait": "LDL,T2D=2/1", "strata": "site", "sex": "sex", "rho": 10, "max_pairs": 4}
FLAGS = ["--phenotypes", "people.tsv", "--trait", "LDL", "--rho", 1]


def save(people, name="people.tsv"):
    people.iloc[::-1].to_csv(name, sep="\t", index=False, na_rep="NA")
    return name


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bed(Path("cohort"), COHORT)
    save(PEOPLE)


def associate(data="cohort.bed", **options):
    return dpdask.associate(data, **{"phenotypes": "people.tsv", "seed": 1, **ASKED, **options})


def passing(release):
    return {(each.variant, each.trait): each for each in release.findings if each.reject}


def test_it_finds_the_planted_loci_with_their_alleles_and_effects():
    release = associate()
    found = passing(release)
    assert list(found) == [("rs1", "LDL"), ("rs6", "T2D"), ("rs9", "LDL")]
    assert (release.n_pairs, release.significance, release.left_out) == (24, 0.05 / 24, ())
    assert (release.groups.sizes[0].name, release.groups.sizes[0].size) == ("A / F", 100)
    assert [(s.chrom, s.start, s.end) for s in release.stretches] == [
        (c, p, p) for c, p, *_ in SITES
    ]
    ldl, t2d = found["rs1", "LDL"], found["rs6", "T2D"]
    assert (ldl.chrom, ldl.pos, ldl.effect_allele, ldl.other_allele) == ("1", 2_000_007, "G", "A")
    assert ldl.beta == pytest.approx(-1 / 1.48**0.5, abs=0.15)  # the other locus adds variance
    assert t2d.beta == pytest.approx(2, abs=3 * t2d.standard_error)
    assert 0.05 < ldl.standard_error < 0.15
    assert [each.beta_unit[:8] for each in release.traits] == ["standard", "log odds"]
    assert ldl.pvalue == pytest.approx(2 * stats.norm.sf(-ldl.z), rel=1e-9, abs=0)
    assert ldl.neg_log10_p == pytest.approx(-np.log10(ldl.pvalue))
    exact = by_definition(COHORT.table[:, 1], PEOPLE.LDL.to_numpy(), np.arange(N) % 6)
    assert ldl.tau == pytest.approx(exact[0] / N, abs=0.015)


def test_every_format_and_a_data_frame_give_the_same_findings():
    expected, stem = associate().findings, Path("other")
    shards = [write_pgen(Path("a"), COHORT.variants(0, 5)), write_bed(stem, COHORT.variants(5, 12))]
    for data in (write_vcf(stem, COHORT), write_bgen(stem, COHORT), shards):
        assert associate(data).findings == expected
    assert associate(phenotypes=PEOPLE.sample(frac=1, random_state=0)).findings == expected


def test_traits_and_labels_may_be_the_sets_own():
    write_pgen(Path("own"), COHORT)
    save(PEOPLE.iloc[::-1].rename(columns={"IID": "#IID"}), "own.psam")
    assert associate("own.pgen", phenotypes=None).findings == associate().findings


def test_x_is_left_out_without_sex_and_the_release_says_so():
    with pytest.warns(dpdask.DpdaskWarning, match="leaving out 4 of the variants, on X or Y"):
        release = associate(sex=None, max_pairs=100)
    assert {each.chrom for each in (*release.findings, *release.stretches)} == {"1", "2"}
    assert (release.n_features, release.n_pairs) == (12, 16)
    assert "4 variants on X or Y" in str(release)
    with pytest.raises(dpdask.DpdaskError, match="all the selected variants are on X or Y"):
        associate(sex=None, region="X")


@pytest.mark.parametrize("contig", ["MT", "chrY", "26"])
def test_beta_is_for_one_copy_on_a_haploid_chromosome(contig):
    carries = np.random.default_rng(3).random(N) < 0.4
    people = PEOPLE.assign(LDL=np.random.default_rng(4).normal(0.8 * carries))
    sites = [(each, 9, "v", "A", "G") for each in ("1", contig)]
    doubled, haploid = (
        associate(write_vcf(Path("one"), cohort), phenotypes=people, trait="LDL").findings[0]
        for site in sites
        for cohort in [Cohort(2.0 * carries[:, None], COHORT.people, [site])]
    )
    assert haploid.beta == 2 * doubled.beta == pytest.approx(0.8, abs=0.2)
    assert (haploid.standard_error, haploid.z) == (2 * doubled.standard_error, doubled.z)


def test_a_repeat_with_the_old_errors_comes_back_unchanged_and_warns():
    dpdask.Ledger.create("a.sqlite", rho=100, delta=1e-6)
    new = associate(ledger="a.sqlite", seed=None)
    old = re.sub(r', "beta_unit": "[^"]*"', "", new.to_json())
    with contextlib.closing(sqlite3.connect("a.sqlite")) as ledger, ledger:
        ledger.execute("update releases set release = ?", [old])
    with pytest.warns(dpdask.DpdaskWarning, match="unchanged.*standard errors are too small"):
        again = associate(ledger="a.sqlite", seed=None)
    assert again.to_json() == old
    assert "too small" in str(again)
    assert "too small" not in str(new)


def test_matched_pairs_count_and_someone_alone_is_left_out():
    pairs = PEOPLE.assign(site=(np.arange(N) + 1) // 2)
    release = associate(phenotypes=pairs, trait="LDL", sex=None, region="1")
    assert (release.n_samples, release.groups.left_out[0].people) == (N - 2, 2)
    assert list(passing(release)) == [("rs1", "LDL")]


def test_a_list_gives_the_alleles_and_so_the_sign_whichever_way_round_the_file_has_them():
    turned = Cohort(2 - COHORT.table, COHORT.people, [(*site[:3], "G", "A") for site in SITES])
    listed = [f"{contig}:{position}:A:G" for contig, position, *_ in SITES]
    release = associate(write_bed(Path("turned"), turned), variants=listed)
    assert release == associate(variants=listed)
    found = passing(release)["1:2000007:A:G", "LDL"]
    assert (found.effect_allele, found.other_allele, found.beta < 0) == ("G", "A", True)
    unlisted = passing(associate("turned.bed"))["rs1", "LDL"]
    assert (unlisted.effect_allele, unlisted.beta > 0) == ("A", True)


def test_a_list_of_ids_shows_no_place_and_no_allele_and_nothing_of_x():
    release = associate(variants=["rs1", "rs9", "rs404"], sex=None, trait="LDL")
    assert {(f.chrom, f.pos, f.effect_allele, f.other_allele) for f in release.findings} == {
        (None,) * 4
    }
    assert (release.n_pairs, release.stretches) == (3, ())
    assert list(passing(release)) == [("rs1", "LDL")]
    assert "any listed variants on X or Y" in release.left_out[0]


def test_a_list_with_ids_takes_the_inputs_ids_to_be_public():
    by_id, by_site = (associate(variants=[each]).assumed_public for each in ("rs1", "1:7:A:G"))
    assert ["IDs of the input's variants" in str(each) for each in (by_id, by_site)] == [1, 0]


def test_a_listed_id_on_x_scores_as_if_the_input_lacked_it():
    asked = {"variants": ["rs1", "rs9", "rs2"], "trait": "LDL"}
    lacking = write_bed(Path("autosomes"), COHORT.variants(0, 8))
    assert associate(sex=None, **asked) == associate(lacking, sex=None, **asked)
    assert ("rs9", "LDL") in passing(associate(**asked))


def test_a_listed_site_that_nobody_carries_may_as_well_be_absent():
    table = COHORT.table.copy()
    table[:, 11] *= 0  # which keeps its missing calls
    listed = [f"{contig}:{position}:A:G" for contig, position, *_ in SITES]
    held, lacking = (
        associate(write_bed(Path("some"), cohort), variants=listed, max_pairs=24)
        for cohort in (replace(COHORT, table=table), COHORT.variants(0, 11))
    )
    assert (held, len(held.findings)) == (lacking, 24)


def test_without_a_list_the_effect_allele_is_every_alt():
    text = write_vcf(Path("several"), COHORT).read_text().replace("A\tG", "A\tG,TT")
    found = passing(associate(support.write(Path("several.vcf"), text)))["rs1", "LDL"]
    assert (found.effect_allele, found.other_allele) == ("G,TT", "A")


@pytest.mark.parametrize("values", [np.exp, lambda x: (x + 4).round().clip(0, 9).astype(int)])
def test_a_tables_other_columns_are_its_features_and_have_no_effect(values):
    table = pd.DataFrame(values(np.random.default_rng(1).normal(size=(N, 5)))).add_prefix("gene")
    table["gene3"] = values(PEOPLE.LDL.to_numpy() / 2)
    save(pd.concat([table, PEOPLE[["site", "LDL"]]], axis=1), "genes.tsv")
    options = {"trait": "LDL", "strata": "site", "rho": 1e6, "max_pairs": 1}
    release = dpdask.associate("genes.tsv", **options)
    (found,) = release.findings
    assert (release.n_features, found.variant, found.beta, found.pos) == (5, "gene3", None, None)
    exact = by_definition(table.gene3.to_numpy(float), PEOPLE.LDL.to_numpy(), np.arange(N) % 3)
    assert found.tau == pytest.approx(exact[0] / N, abs=1e-4)


def ledger_after(people, name):
    """The release's public fields, and what the ledger knows the analysis by."""
    dpdask.Ledger.create(name, rho=100, delta=1e-6)
    labels = save(PEOPLE[["IID", "site", "sex"]], "labels.tsv")
    release = associate(phenotypes=save(people, "t.tsv"), labels=labels, ledger=name, seed=None)
    (record,) = LedgerFile(name).records()
    return release.to_dict() | {"findings": len(release.findings)}, record.identity


def test_one_persons_traits_change_nothing_public_and_only_the_datas_hash():
    public, identity = ledger_after(PEOPLE, "a.sqlite")
    third_value, lacking = PEOPLE.copy(), PEOPLE.copy()
    third_value.loc[5, "T2D"], lacking.loc[5, "LDL"] = 3, np.nan
    for number, people in enumerate((third_value, lacking, PEOPLE.drop(index=5))):
        theirs, known_by = ledger_after(people, f"{number}.sqlite")
        assert theirs == public
        assert known_by.data != identity.data
        assert known_by._replace(data=identity.data) == identity
    assert not any("has a row" in fact for fact in public["assumed_public"])
    assert any("has a row" in fact for fact in associate().assumed_public)


def test_a_repeat_is_free_and_other_traits_codes_or_groups_are_not():
    ledger = dpdask.Ledger.create("a.sqlite", rho=100, delta=1e-6)
    charged = {"ledger": "a.sqlite", "seed": None, "rho": 1}
    first = associate(**charged)
    assert associate(phenotypes=PEOPLE, **{**charged, "trait": ["LDL", "T2D = 2/1"]}) == first
    assert dpdask.dry_run(
        dpdask.associate, "cohort.bed", phenotypes=PEOPLE, **ASKED | charged
    ).repeat
    assert (ledger.spent.rho, ledger.spent.delta) == (1, 0)
    others = [
        {"phenotypes": PEOPLE.assign(LDL=PEOPLE.LDL + (PEOPLE.index == 0))},
        {"phenotypes": PEOPLE.assign(site=np.arange(N) // 300)},
        {"trait": "LDL,T2D=1/2"},
        {"keep_minus_nine": True},
    ]
    for count, other in enumerate(others, 2):
        assert associate(**charged, **other) != first
        assert ledger.spent.rho == count


def test_corrected_alleles_are_no_repeat_but_another_format_is():
    dpdask.Ledger.create("a.sqlite", rho=100, delta=1e-6)
    charged = {"ledger": "a.sqlite", "seed": None, "region": "2"}
    first = associate(**charged)
    assert associate(write_pgen(Path("same"), COHORT), **charged) == first
    write_bed(Path("cohort"), replace(COHORT, sites=tuple((*s[:3], "G", "A") for s in SITES)))
    assert {each.effect_allele for each in associate(**charged).findings} == {"A"}


def test_corrected_alleles_are_no_repeat_of_discover_either():
    ledger = dpdask.Ledger.create("a.sqlite", rho=100, delta=1e-5)
    asked = {"threshold": 0.2, "rho": 1, "ledger": "a.sqlite"}
    first = dpdask.discover("cohort.bed", **asked)
    assert dpdask.discover(write_pgen(Path("same"), COHORT), **asked) == first
    write_bed(Path("cohort"), replace(COHORT, sites=tuple((*s[:3], "G", "A") for s in SITES)))
    assert (dpdask.discover("cohort.bed", **asked) != first, ledger.spent.rho) == (True, 2)


def test_a_data_version_covers_the_traits_and_suits_every_kind_of_analysis():
    dpdask.Ledger.create("a.sqlite", rho=100, delta=1e-6)
    charged = {"ledger": "a.sqlite", "seed": None, "data_version": "freeze 1", "rho": 1}
    pooled = {"strata": None, "sex": None, **charged}
    dpdask.discover("cohort.bed", threshold=0.2, **charged)
    associate(trait="T2D=2/1", **pooled)
    first = associate(trait="LDL", **pooled)
    assert associate(trait="LDL", **pooled) == first
    with pytest.raises(dpdask.DpdaskError, match="its values differ"):
        associate(trait="LDL", phenotypes=PEOPLE.assign(LDL=-PEOPLE.LDL), **pooled)


def test_a_checkpoint_is_resumed_for_the_same_traits_and_groups_alone(monkeypatch):
    monkeypatch.setattr(Checkpoints, "discard", lambda self: None)
    first = associate(work_dir="work")
    monkeypatch.setattr(TraitScan, "_cell_scores", None)
    assert associate(work_dir="work") == first
    for people in (PEOPLE.assign(LDL=-PEOPLE.LDL), PEOPLE.assign(site=np.arange(N) // 300)):
        with pytest.raises(dpdask.DpdaskError, match="checkpoints"):
            associate(work_dir="work", phenotypes=people)


def test_the_command_writes_a_release_and_a_table_in_gwas_ssf(cli):
    more = ["--sex", "sex", "--seed", 1, "--max-pairs", 2, "--output", "hits.json"]
    result = cli("associate", "cohort.bed", *FLAGS, *more, "--table", "hits.tsv")
    release = dpdask.load_release("hits.json")
    assert isinstance(release, dpdask.Association)
    assert (result.status, result.out) == (0, f"{release}\n")
    assert "2 of the 2 findings are significant" in result.out
    table = pd.read_csv("hits.tsv", sep="\t", na_values="#NA")
    assert " ".join(table.columns[:8]) == (
        "chromosome base_pair_location effect_allele other_allele "
        "beta standard_error effect_allele_frequency p_value"
    )
    assert (table.chromosome.tolist(), table.rsid.tolist()) == ([1, 23], ["rs1", "rs9"])
    assert table.effect_allele_frequency.isna().all()
    assert table.p_value.tolist() == pytest.approx(release.to_frame().pvalue, rel=1e-5, abs=0)
    assert set(table.private) == {"N"}


def test_a_plan_finds_its_phenotypes_from_its_own_folder(tmp_path, monkeypatch):
    plan = """
        ledger = "a.sqlite"
        output = "releases"
        budget = { rho = 1, delta = 1e-6 }
        [[analysis]]
        name = "lipids"
        method = "associate"
        input = "cohort.bed"
        phenotypes = "people.tsv"
        trait = ["LDL", "T2D=2/1"]
        sex = "sex"
        rho = 1
    """
    plan = support.write(tmp_path / "plan.toml", plan)
    monkeypatch.chdir("/")
    assert dpdask.run_plan(plan).releases["lipids"].n_pairs == 24
    assert dpdask.run_plan(plan, dry_run=True).costs["lipids"].rho == 0


def test_a_dry_run_counts_the_traits(cli):
    seen = json.loads(cli("associate", "cohort.bed", *FLAGS, "--dry-run", "--json").out)
    assert (seen["n_pairs"], seen["rho"], seen["delta"]) == (8, 1, 0)
    assert ["traits", "LDL: 600 values, 0 missing"] in seen["notes"]


@pytest.mark.parametrize(
    ("people", "flags", "cause"),
    [
        (PEOPLE.rename(columns={"LDL": "LDLc"}), [], "no column.*'LDL'.*LDLc"),
        (PEOPLE.assign(LDL=["high", *PEOPLE.LDL[1:]]), [], "line 601.*'high' is not a number"),
        (PEOPLE, ["--strata", "ldl:2"], "'LDL' is a trait.*cannot also be a stratum"),
        (pd.concat([PEOPLE, PEOPLE[:1].assign(LDL=9)]), [], "people.tsv.*'s0'"),
        (PEOPLE.assign(IID="x" + PEOPLE.IID), [], "people.tsv.*ids?"),
        (PEOPLE, ["--variants", "ids.txt", "--window", 5], "--window needs public positions"),
        (PEOPLE, ["--samples", "one.txt"], "too few samples"),
    ],
)
def test_bad_input_is_refused_before_anything_is_spent(cli, people, flags, cause):
    ledger = dpdask.Ledger.create("a.sqlite", rho=5, delta=1e-6)
    support.write(Path("ids.txt"), "rs1\n"), support.write(Path("one.txt"), "s1\n"), save(people)
    result = cli("associate", "cohort.bed", *FLAGS, *flags, "--ledger", "a.sqlite")
    support.assert_refused(result, cause)
    assert ledger.spent.rho == 0


def test_a_trait_is_needed_and_the_output_may_not_replace_its_file(cli):
    support.assert_refused(cli("associate", "cohort.bed", "--rho", 1), "give --trait NAME")
    result = cli("associate", "cohort.bed", *FLAGS, "--table", "people.tsv")
    support.assert_refused(result, "people.tsv")


def test_inspect_lists_the_exact_top_pairs(cli):
    options = {name: ASKED[name] for name in ("trait", "strata", "sex")}
    seen = dpdask.inspect("cohort.bed", phenotypes="people.tsv", top=3, **options)
    assert {(pair.a, pair.b) for pair in seen.top} == set(passing(associate()))
    for pair in seen.top:
        x, y = COHORT.table[:, int(pair.a[2:])], PEOPLE[pair.b].to_numpy(float)
        statistic, variance, *_ = by_definition(x, y, np.arange(N) % 6)
        assert (pair.value, pair.z) == pytest.approx((statistic / N, statistic / variance**0.5))
    assert abs(seen.top[0].z) > abs(seen.top[1].z) > abs(seen.top[2].z)
    assert seen.to_dict()["top"][0]["z"] == seen.to_frame().z[0] == seen.top[0].z
    assert str(seen).startswith("NOT PRIVATE")
    result = cli("inspect", "cohort.bed", *FLAGS[:4], "--kernel", "spearman")
    support.assert_refused(result, "--kernel applies to pairs of features only")
    support.assert_refused(cli("inspect", "cohort.bed", "--sex", "sex"), "--sex needs --trait")
