"""A look-up's sections of the report."""

from dataclasses import asdict, fields, replace

import numpy as np
import pytest

import dpdask
from dpdask.inference.traits.findings import replications
from dpdask.releases.groups import Group, Grouping
from dpdask.releases.traits.base import TraitRelease
from dpdask.releases.traits.lookup import TOO_RARE, Lookup
from dpdask.releases.traits.records import GroupCount, LookupFinding
from dpdask.report.traits.lookup import sections
from tests.report.made_up import HOSTILE, association
from tests.report.test_figures import LONG, assert_legible
from tests.report.traits.test_findings import marks

pytestmark = pytest.mark.filterwarnings("error:Glyph", "error:constrained_layout")
BLANK = {"beta": None, "standard_error": None, "note": TOO_RARE, "reject": False}


def lookup(count, groups=(), traits=("LDL",), name="rs{}"):
    """Every third variant has no effect, nor has the first group of any."""
    scan, rng, findings = association(count, traits=traits, name=name), np.random.default_rng(0), []
    for at, each in enumerate(scan.findings):
        published = float(each.beta * rng.normal(1, 1.5))
        row = LookupFinding(**asdict(each), group=None, published_beta=published, note=None)
        findings.append(row := replace(row, **BLANK) if at % 3 == 2 else row)
        findings += [replace(row, group=g, **BLANK if g == groups[0] else {}) for g in groups]
    counts = tuple(GroupCount(group=each, n=77) for each in groups) or None
    shared = {each.name: getattr(scan, each.name) for each in fields(TraitRelease) if each.init}
    sizes = tuple(Group(each, 1000 - at) for at, each in enumerate(groups))
    own = {
        "method": "lookup",
        "findings": tuple(findings),
        "traits": tuple(
            replace(t, n=900, cases=400, controls=500, groups=counts) for t in scan.traits
        ),
        "groups": Grouping(("site",), sizes, ()) if groups else None,
    }
    return Lookup(**shared | own, replication=replications(findings, scan.traits))


def rows_of(section):
    texts = zip(*(column.texts for column in section.columns), strict=True)
    return [dict(zip((c.heading for c in section.columns), row, strict=True)) for row in texts]


def test_a_row_without_an_effect_has_words_and_no_number_or_mark():
    release = lookup(6, ["A", "B"])
    everyone, by_group = sections(release)
    rows = rows_of(everyone) + rows_of(by_group)
    blank = [row for row in rows if not row["Beta"]]
    assert len(blank) == 2 + 4
    assert {(row["z"], row["p"], row["p < 5e-08"]) for row in blank} == {("", "", TOO_RARE)}
    assert [row["N (noisy)"] for row in rows] == ["900"] * 6 + ["77"] * 8
    (axes,) = everyone.pictures[0].figure.axes
    compared = {(f.published_beta, f.beta) for f in release.findings if f.beta and not f.group}
    assert set(map(tuple, marks(axes))) == compared
    assert "Not drawn: 2 findings" in everyone.pictures[0].caption
    panels = by_group.pictures[0].figure.axes
    assert len(panels) == 4
    for panel in panels:
        assert marks(panel)[:, 1].tolist() == [1, 2]
        assert [(t.get_text(), t.get_position()[1]) for t in panel.texts] == [(TOO_RARE, 0)]


def test_the_tables_verdicts_agree_with_the_answer():
    release = lookup(150)
    verdicts = [row["p < 5e-08"] for row in rows_of(sections(release)[0])]
    assert verdicts.count("replicates") == release.replication[0].replicated > 0
    assert "significant, but opposite" in verdicts


def test_without_published_effects_there_is_a_forest_plot():
    release = lookup(3)
    rows = tuple(replace(each, published_beta=None) for each in release.findings)
    (section,) = sections(replace(release, findings=rows, replication=()))
    assert len(marks(section.pictures[0].figure.axes[0])) == 2


def test_long_names_and_many_groups_stay_legible():
    release = lookup(4, [f"{HOSTILE} {at}" for at in range(40)], [LONG, "_b"], LONG)
    everyone, by_group = sections(release)
    assert_legible(everyone.pictures[0].figure)
    assert_legible(by_group.pictures[0].figure)
    assert "Only the 26 largest of 40 groups" in by_group.pictures[0].caption


def test_a_long_list_gives_a_small_page_that_keeps_the_strongest(tmp_path):
    release = lookup(3000)
    dpdask.write_report(release, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert len(page) < 500_000 and "200 of 3,000 rows" in page and "<h3>Methods" in page
    assert f">{max(release.findings, key=lambda f: abs(f.z) * (not f.note)).variant}<" in page
