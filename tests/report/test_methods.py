"""The paragraph of methods, and what the page tells an output checker."""

import html
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import dpdask
from dpdask.analysis.kinds.table import kind_of_method
from dpdask.releases.groups import Group, Grouping, LeftOut
from dpdask.report import checker, sources
from dpdask.report.methods import methods_section
from dpdask.report.pairs import methods as pair_methods
from dpdask.report.traits import methods as trait_methods
from tests.analysis.test_associate import associate, study  # noqa: F401
from tests.report.made_up import association, discovery

RELEASED = Path(__file__).parents[1] / "released"
SENTENCES = {
    "associate": trait_methods.ASSOCIATE,
    "discover": pair_methods.DISCOVER,
    "locate": pair_methods.LOCATE,
    "test": pair_methods.TEST,
}


def methods(release):
    return methods_section(release, SENTENCES[kind_of_method(release.method).name])


def page_of(**releases):
    dpdask.write_report(releases, "page.html")
    return html.unescape(
        re.sub(r"(?s)<(style|script)>.*?</\1>|<[^>]*>", " ", Path("page.html").read_text())
    )


def test_every_old_release_has_methods_that_cite_only_what_it_used():
    known = [each for each in vars(sources).values() if isinstance(each, sources.Source)]
    paths = sorted(RELEASED.glob("v[123]/releases/*.json"))
    assert len(paths) > 20
    for path in paths:
        release = dpdask.load_release(path)
        section = methods(
            release := replace(release, privacy=replace(release.privacy, private=True))
        )
        cited = {each for each in known if f"({each.short})" in section.lead}
        assert section.references == sorted(each.reference for each in cited)
        from_paper = getattr(release, "branch", release.method) not in (
            "split",
            "discover",
            "associate",
        )
        assert (sources.BASTIAN in cited) == from_paper, path
        chooses = any(step.mechanism == "exponential" for step in release.privacy.steps)
        assert (sources.MCSHERRY in cited) == chooses, path
        assert not re.search(r"None|  |\.\.", section.lead), path
        assert checker.ledgers([("old", release)])[0].startswith("not recorded")


def test_the_methods_name_the_test_build_codes_adjustment_and_scan():
    release = associate(region="1,2:1-10", seed=None)
    text = methods(replace(release, options={**release.options, "build": "GRCh38"})).lead
    for part in (
        "5 variants for association with LDL and T2D (cases coded 2, controls 1)",
        "The scan covered 1:7, 1:2,000,007, 1:4,000,007, 1:6,000,007 and 2:7.",
        "Positions are on GRCh38.",
        "Kendall's tau (Kendall 1938)",
        "strata of site and sex (6 groups)",
        "No other adjustment",
        "how many have each trait was not released",
        "ρ = 10",
    ):
        assert part in text
    assert "[genome build: the release does not state it]" in methods(release).lead


def test_private_adjustments_are_named():
    release = association(1)
    options = {"match": ("sex",), "covariates": ("age", "PC1")}
    traits = (replace(release.traits[0], variance_factor=1.25),)
    text = methods(replace(release, options=options, traits=traits)).lead
    assert re.search("matched on sex.*adjusted for age and PC1.*1.25 for LDL", text)
    assert "adjustment was made" not in text


def test_a_seeded_run_claims_no_privacy():
    section = methods(associate())
    assert "NOT differentially private" in section.lead
    assert sources.BUN.reference not in section.references


def test_options_of_the_wrong_type_still_give_a_paragraph():
    odd = {"where": 3, "region": [1], "window": "x", "trait": 7, "bounds": 1}
    for release in (association(2, traits=["a", "b"]), discovery(2)):
        assert methods(replace(release, options=odd)).lead.endswith("with dpdask.")


def test_the_page_of_a_scan_gives_n_only_with_frequencies_and_speaks_of_no_pairs():
    without, counted = page_of(scan=associate()), associate(frequencies=True)
    assert "was not released" in without and "N (noisy)" not in without
    assert not re.search(r"(?i)(?<!-)\bpairs?\b|Bastian", without)
    page = page_of(scan=counted)
    assert f"{counted.traits[1].cases} cases" in page and "N (noisy)" in page
    assert f"{counted.findings[0].effect_allele_frequency:.3f}" in page


def test_a_release_says_whether_a_ledger_was_used(cli):
    cli("budget", "ledger.sqlite", "--rho", 50, "--delta", 1e-4)
    charged, free = associate(ledger="ledger.sqlite", seed=None), associate()
    assert [json.loads(each.to_json())["ledger"] for each in (charged, free)] == [True, False]
    assert associate(ledger="ledger.sqlite", seed=None) == charged
    assert re.search(r"Used: .*\[a\].*\s*NOT used: .*\[b\]", page_of(a=charged, b=free))


@pytest.mark.parametrize("size", [19, 20])
def test_an_exact_count_under_20_is_flagged(size):
    sizes = (*(Group(f"large {at}", 500) for at in range(9)), Group("tiny", size))
    groups = Grouping(("site",), sizes, (LeftOut("no label", size),))
    page = page_of(scan=replace(association(1, [None]), groups=groups))
    assert ("19 in the group tiny and 19 left out for no label" in page) == (size < 20)
    assert ("No exact group size is under 20" in page) == (size == 20)
