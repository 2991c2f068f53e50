"""`lookup`, and `associate --frequencies`, as their users call them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dpdask
from tests import support
from tests.analysis.test_associate import COHORT, PEOPLE, SITES, N, associate, save, study  # noqa: F401
from tests.io.writers import write_bed, write_bgen, write_pgen, write_vcf

# Out of the file's order. The second is listed by its REF, and the input lacks the last.
LISTED = pd.DataFrame(
    [
        ("2", 4_000_007, "G", "A", 0.9),
        ("1", 2_000_007, "A", "G", 0.5),
        ("X", 2_000_007, "G", "A", -0.4),
        ("1", 7, "G", "A", None),
        ("1", 99, "T", "C", 0.1),
    ],
    columns=["chromosome", "base_pair_location", "effect_allele", "other_allele", "beta"],
)
COUNTS = np.abs(COHORT.table[:, [6, 1, 9, 0]] - [0, 2, 0, 0])
ASKED = {"trait": "LDL,T2D=2/1", "strata": "site", "sex": "sex", "rho": 100}
FLAGS = ["--phenotypes", "people.tsv", "--trait", "LDL", "--rho", 1, "--variants", "listed.tsv"]


@pytest.fixture(autouse=True)
def listed(study):  # noqa: F811
    LISTED.to_csv("listed.tsv", sep="\t", index=False, na_rep="#NA")


def lookup(data="cohort.bed", **options):
    given = {"phenotypes": "people.tsv", "variants": "listed.tsv", "seed": 1}
    return dpdask.lookup(data, **given | ASKED | options)


def shares(release):
    return {step.name: 64 * step.rho / release.privacy.rho for step in release.privacy.steps}


def test_every_listed_variant_has_a_row_for_each_trait_in_the_lists_order():
    people = PEOPLE.assign(LDL=PEOPLE.LDL.where(np.arange(N) >= 100))
    release = lookup(phenotypes=people)
    rows = release.to_frame()
    assert rows.pos.tolist() == LISTED.base_pair_location.repeat(2).tolist()
    assert rows.effect_allele.tolist() == LISTED.effect_allele.repeat(2).tolist()
    assert rows.trait.tolist() == ["LDL", "T2D"] * 5
    assert rows.index[rows.reject].tolist() == [1, 2, 4]
    assert rows.beta[2] == pytest.approx(1 / 1.48**0.5, abs=0.15)
    assert (release.n_pairs, release.significance) == (10, 0.005)
    expected = np.nansum(COUNTS[100:], axis=0) / (2 * 500)
    assert rows.effect_allele_frequency[:8:2].tolist() == pytest.approx(expected, abs=0.025)
    ldl, t2d = release.traits
    assert (ldl.n, ldl.cases, t2d.cases + t2d.controls) == (pytest.approx(500, abs=3), None, t2d.n)
    assert t2d.cases == pytest.approx((PEOPLE.T2D == 2).sum(), abs=4)
    assert list(shares(release).values()) == pytest.approx([40, 4, 12, 7, 1])


def test_the_answer_counts_what_agrees_with_the_published_effects():
    release = lookup(trait="LDL")
    assert [each.published_beta for each in release.findings] == [0.9, 0.5, -0.4, None, 0.1]
    (counts,) = release.replication
    agreeing = 1 + (release.findings[0].beta > 0)
    assert (counts.published, counts.compared, counts.same_direction) == (4, 3, agreeing)
    assert counts.replicated == 1  # the variant on X is significant the other way
    assert "and 1 replicates." in str(release)


def test_our_own_table_gives_each_trait_its_own_published_effect():
    hits = associate(max_pairs=3)
    support.write(Path("hits.tsv"), hits.to_table())
    published = {(f.pos, f.chrom, f.trait): f.beta for f in hits.findings}
    release = lookup(variants="hits.tsv")
    assert len(release.findings) == 6
    for found in release.findings:
        expected = published.get((found.pos, found.chrom, found.trait))
        assert found.published_beta == (expected and pytest.approx(expected, rel=1e-5))
    assert [each.replicated for each in release.replication] == [2, 1]


def test_an_absent_variant_and_one_that_nobody_carries_give_the_same_release():
    table = np.column_stack([COHORT.table[:, :1] * 0, COHORT.table])
    held = replace(COHORT, table=table, sites=(("1", 99, "rare", "C", "T"), *SITES))
    release = lookup()
    assert lookup(write_bed(Path("held"), held)) == release
    last = release.findings[-1]
    assert (last.beta, last.effect_allele_frequency) == (None, None)
    assert last.note == "absent or too rare here"
    assert str(release).count(last.note) == 3
    assert json.loads(release.to_json())["findings"][-1]["effect_allele_frequency"] is None


def test_every_format_gives_the_same_findings():
    for write in (write_vcf, write_pgen, write_bgen):
        assert lookup(write(Path("other"), COHORT)).findings == lookup().findings


def test_each_group_gets_rows_of_its_own_for_the_same_budget():
    options = {"trait": "T2D=2/1", "sex": None, "region": "1,2", "rho": 1e8}
    release, pooled = lookup(each_group=True, **options), lookup(**options)
    assert [each.group for each in release.findings] == [None, "A", "B", "C"] * 4
    assert (release.n_pairs, release.significance) == (4, 0.05 / 16)
    assert release.privacy == pooled.privacy
    alone = lookup(where="site=B", **options)
    for ours, theirs in ((release.findings[::4], pooled), (release.findings[2::4], alone)):
        for name in ("beta", "standard_error", "tau", "z", "effect_allele_frequency"):
            expected = [getattr(each, name) for each in theirs.findings[:3]]
            assert [getattr(each, name) for each in ours[:3]] == pytest.approx(expected, abs=0.01)
    assert [(each.group, each.n) for each in release.traits[0].groups][1] == ("B", 200)
    assert release.traits[0].groups[1].cases == alone.traits[0].cases
    assert pd.read_csv(support.write(Path("t"), release.to_table()), sep="\t").n[:2].tolist() == [
        600,
        200,
    ]


def test_x_is_left_out_without_sex_and_costs_nothing():
    release = lookup(sex=None)
    assert ({each.chrom for each in release.findings}, release.n_pairs) == ({"1", "2"}, 8)
    assert "1 variant on X or Y" in str(release)


def test_y_has_an_effect_but_no_frequency_since_women_have_no_calls():
    calls = np.where(PEOPLE.sex == "M", 2.0 * (np.arange(N) % 5 < 2), np.nan)[:, None]
    cohort = replace(COHORT, table=calls, sites=(("Y", 9, "y", "A", "G"),))
    (found,) = lookup(write_vcf(Path("y"), cohort), variants=["Y:9:A:G"], trait="LDL").findings
    assert (found.beta is None, found.effect_allele_frequency) == (False, None)


def test_a_repeat_is_free_unless_the_published_effects_differ():
    ledger = dpdask.Ledger.create("a.sqlite", rho=9, delta=1e-6)
    charged = {"ledger": "a.sqlite", "seed": None, "rho": 1}
    first = lookup(**charged)
    assert (lookup(**charged), ledger.spent.rho, ledger.spent.delta) == (first, 1, 0)
    assert dpdask.load_release(support.write(Path("r.json"), first.to_json())) == first
    LISTED.assign(beta=-1.0).to_csv("listed.tsv", sep="\t", index=False)
    assert lookup(**charged).findings[0].published_beta == -1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (FLAGS[:-2], "give --variants"),
        ([*FLAGS, "--each-group"], "--each-group needs groups"),
        ([*FLAGS[:-1], "empty.txt"], "empty.txt.*empty"),
        ([*FLAGS[:-1], "other.txt"], "other.txt"),
    ],
)
def test_bad_input_is_refused_before_anything_is_spent(cli, flags, cause):
    ledger = dpdask.Ledger.create("a.sqlite", rho=5, delta=1e-6)
    support.write(Path("empty.txt"), "\n"), support.write(Path("other.txt"), "1:8:A:G\n")
    result = cli("lookup", "cohort.bed", *flags, "--ledger", "a.sqlite")
    assert (result.status, ledger.spent.rho) == (2, 0)
    assert re.search(cause, result.err.splitlines()[-1])


def test_the_dry_run_warns_where_noise_more_than_doubles_a_common_variants_error(cli):
    quiet, noisy = (
        cli("lookup", "cohort.bed", *FLAGS, "--rho", rho, "--dry-run") for rho in (1, 0.03)
    )
    assert "times as large" not in quiet.err
    assert re.search(r"with 4 variants.*about 3\.\d times as large for 'LDL'", noisy.err)


def test_associate_pays_for_frequencies_and_counts_from_the_statistics_share():
    plain, counted = associate(rho=100), associate(rho=100, frequencies=True)
    paid = {"statistics": 16, "frequencies": 7, "numbers of people": 1}
    assert shares(counted) == pytest.approx(shares(plain) | paid)
    for found in counted.findings:
        expected = np.nansum(COHORT.table[:, int(found.variant[2:])]) / (2 * N)
        assert found.effect_allele_frequency == pytest.approx(expected, abs=0.01)
    assert counted.traits[0].n == pytest.approx(N, abs=3)
    assert not re.search(r'"(n|cases|effect_allele_frequency|frequencies)"', plain.to_json())
    assert "600 people, counting any who lack a trait" in str(plain)
