"""What a look-up tells its user, so that its numbers are not misread."""

import numpy as np
import pytest

import dpdask
from dpdask.report.traits.table import verdict
from tests.analysis.test_associate import COHORT, PEOPLE, study  # noqa: F401
from tests.analysis.test_lookup import FLAGS, LISTED, listed, lookup  # noqa: F401


def warnings_of(cli, table, *flags):
    table.to_csv("listed.tsv", sep="\t", index=False, na_rep="#NA")
    run = cli("lookup", "cohort.bed", *FLAGS, "--dry-run", *flags)
    assert run.status == 0
    return run.err


def test_published_effects_that_go_to_no_trait_or_to_another_get_a_warning(cli):
    theirs = ["LDL-C", "LDL-C", "BMI", "BMI", "BMI"]
    assert "none is compared with 'LDL'" in warnings_of(cli, LISTED.assign(trait=theirs))
    assert "are for 'BMI', and they are compared" in warnings_of(cli, LISTED.assign(trait="BMI"))
    both = ["--trait", "T2D=2/1"]
    assert "compared with 'LDL', 'T2D'" in warnings_of(cli, LISTED, *both)
    assert "its effects" not in warnings_of(cli, LISTED)
    assert "its effects" not in warnings_of(cli, LISTED.assign(trait="LDL"), *both)


def test_the_answer_says_when_several_traits_share_the_published_effects():
    assert "same published effects" in str(lookup())
    assert "same published effects" not in str(lookup(variants=LISTED.assign(trait="LDL")))


def test_a_list_without_alleles_gets_a_warning_and_the_answer_says_which_counts(cli):
    places = LISTED.chromosome + ":" + LISTED.base_pair_location.astype(str)
    assert "no alleles" not in warnings_of(cli, LISTED)
    with pytest.warns(dpdask.DpdaskWarning, match="no alleles for 2 variants"):
        assert "it is the input's ALT" in str(lookup(variants=places[:2]))
    assert "ALT" not in str(lookup())


def test_a_frame_is_read_as_a_table_of_results():
    first = lookup(trait="LDL")
    assert lookup(trait="LDL", variants=LISTED).findings == first.findings
    again = lookup(trait="LDL", variants=first.to_frame())
    assert [f.published_beta for f in again.findings] == [f.beta for f in first.findings]


def test_a_significant_finding_replicates_even_if_its_effect_is_too_large_to_estimate():
    people = PEOPLE.assign(LDL=-np.nan_to_num(COHORT.table[:, 0]))
    for beta, replicated, words in ((-1, 1, "replicates, but no effect"), (1, 0, "opposite")):
        one = LISTED[3:4].assign(beta=beta)
        release = lookup(variants=one, trait="LDL", phenotypes=people, rho=1e6)
        (finding,), (counts,) = release.findings, release.replication
        assert (finding.beta, counts.compared, counts.replicated) == (None, 1, replicated)
        assert words in verdict(finding)
        assert str(release).splitlines()[1].startswith("The one finding is significant")


def test_the_answer_counts_the_groups_findings_apart_and_says_what_would_help():
    release = lookup(each_group=True)
    apart = [each for each in release.findings if each.group]
    passing, text = sum(each.reject for each in apart), str(release)
    assert f"{passing} of the {len(apart)} findings within groups" in text
    assert "of the 10 findings for everyone" in text
    assert "What would help: fewer and larger groups, a shorter list" in text
    assert "5 variants" in text


def test_a_frequency_is_not_taken_for_that_of_the_cases_or_of_the_called(tmp_path):
    release = lookup(trait="T2D=2/1")
    _, metadata = dpdask.write_tables(release, "ours.tsv")
    dpdask.write_report([release], "page.html")
    for name in (metadata, "page.html"):
        with open(name, encoding="utf-8") as file:
            text = file.read()
        assert "cases and controls alike" in text
        assert "calls lower the rarer" in text
    assert "calls lower the rarer" in str(release)


def test_a_range_of_covariates_is_spelled_out_for_the_custodian():
    extra = np.random.default_rng(0).normal(size=(3, len(PEOPLE)))
    people = PEOPLE.assign(PC1=extra[0], PC2=extra[1], PC3=extra[2])
    given = {"phenotypes": people, "trait": "LDL", "covariates": "PC1-PC3", "match": "site"}
    preview = dpdask.dry_run(dpdask.lookup, "cohort.bed", variants=LISTED, rho=1, **given)
    assert [each.name for each in preview.adjustment.covariates] == ["PC1", "PC2", "PC3"]
    text = str(dpdask.inspect("cohort.bed", **given))
    assert "on site" in text
    assert "PC1, PC2, PC3; fitted without noise" in text
    assert "largest of the groups" in str(lookup(**given | {"match": (), "each_group": True}))
