import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import dpdask
from dpdask.releases.traits.records import Stretch
from dpdask.report.traits.findings import draw_manhattan
from dpdask.report.traits.forest import draw_forest
from dpdask.report.traits.genome_axis import GenomeAxis
from dpdask.scan.traits.overview import Z_STEP, inflation
from tests.report.made_up import HOSTILE, HUMAN, association
from tests.report.test_figures import LONG, assert_legible

pytestmark = pytest.mark.filterwarnings("error:Glyph", "error:constrained_layout")
SHAPES = {
    "one pair": (1, ["22"], ["LDL"], "rs{}", 12, 1),
    "a genome": (20, HUMAN, ["LDL", "T2D"], "rs{}", 14),
    "long names and high peaks": (40, [HOSTILE, "W" * 90, "3"], [LONG, "_b"], LONG, 300),
    "many traits": (20, ["1"], [f"trait {n}" for n in range(12)], "rs{}", 3, 5e5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_both_plots_are_legible(shape):
    release = association(*SHAPES[shape])
    assert_legible(draw_manhattan(release))
    assert_legible(draw_forest(release, list(enumerate(release.findings, 1))))


def marks(axes):
    """The (x, y) of every marker."""
    return np.vstack([line.get_xydata() for line in axes.lines if line.get_linestyle() == "None"])


def test_the_manhattan_plot_has_each_pair_in_its_place_and_the_line():
    release = association(12, ["10", "chr2", "X"])
    (axes,) = draw_manhattan(release).axes
    along = sorted(release.findings, key=lambda f: (["chr2", "10", "X"].index(f.chrom), f.pos))
    assert [y for _, y in sorted(marks(axes).tolist())] == [f.neg_log10_p for f in along]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["2", "10", "X"]
    assert axes.lines[0].get_ydata()[0] == pytest.approx(-math.log10(5e-8))


def test_a_binary_traits_effects_are_drawn_as_odds_ratios():
    release = association(6, traits=["LDL", "T2D"], reach=20)
    measured, binary = draw_forest(release, list(enumerate(release.findings, 1))).axes
    assert (measured.get_xlabel()[:6], binary.get_xlabel()) == ("effect", "odds ratio")
    assert set(marks(binary)[:, 0]) == {f.beta for f in release.findings if f.trait == "T2D"}
    ratios = [float(label.get_text()) for label in binary.get_xticklabels()]
    assert len(ratios) > 2
    assert ratios == pytest.approx(np.exp(binary.get_xticks()))


@pytest.mark.parametrize(("chromosome", "pictures"), [("22", 2), (None, 1)])
def test_the_page_says_that_only_the_findings_are_shown(tmp_path, chromosome, pictures):
    release = association(4, [chromosome], ["LDL", HOSTILE], HOSTILE + "{}")
    (tmp_path / "scan.json").write_text(release.to_json())
    dpdask.write_report([tmp_path / "scan.json"], tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "Only the findings are shown: 4 of 1,000,000" in page
    assert (page.count("<img"), page.count("<script"), "\x1b" in page) == (pictures, 1, False)
    odds = [f"{math.exp(f.beta):.3g}" for f in release.findings[1::2] if f.beta]
    assert ("Odds ratio" in page, ">Tau<" in page) == (bool(odds), not odds)
    assert set(odds) <= set(re.findall(r">([^<]*)</td>", page))


@pytest.mark.parametrize("scale", [1, 1.2])
def test_lambda_is_the_square_of_the_inflation_of_z(scale):
    z = scale * stats.halfnorm.ppf((np.arange(5000) + 0.5) / 5000)
    counts = np.bincount((z / Z_STEP).astype(int))
    assert inflation(counts) == pytest.approx(scale**2, rel=0.003)


def test_the_custodians_plot_is_marked_and_shows_every_peak(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("dpdask.support.figures.render", lambda *a: drawn.append(a[0]) or b"")
    table = np.random.default_rng(0).normal(size=(200, 30))
    traits = {"IID": list(map(str, range(200))), "y": table[:, 4], "none": 1}
    seen = dpdask.inspect(
        table, phenotypes=pd.DataFrame(traits), trait="y,none", plot=tmp_path / "a.png"
    )
    (figure,) = drawn
    assert_legible(figure)
    assert figure.get_suptitle().startswith("NOT PRIVATE")
    points = marks(figure.axes[0])
    highest = [5, -np.log10(2 * stats.norm.sf(seen.top[0].z))]
    assert (len(points), points[points[:, 1].argmax()].tolist()) == (30, pytest.approx(highest))


def test_an_inspection_states_each_traits_lambda():
    rng = np.random.default_rng(0)
    y = rng.normal(size=200)
    traits = pd.DataFrame({"IID": list(map(str, range(200))), "y": y, "none": 1})
    table = rng.normal(size=(200, 301)) + 0.1 * y[:, None]
    seen = dpdask.inspect(table, phenotypes=traits, trait="y,none", top=301)
    expected = np.median([pair.z**2 for pair in seen.top]) / stats.chi2.median(1)
    assert expected > 2
    stated = json.loads(seen.to_json())["inflation"]
    assert stated == {"y": pytest.approx(expected, rel=0.02), "none": None}
    assert re.search(rf"inflation λ\n +y +{stated['y']:.3f}\n +none +none", str(seen))


def test_thousands_of_scaffolds_take_few_artists_and_leave_the_chromosomes_room():
    stretches = [Stretch(chrom=name, start=1, end=10**8) for name in HUMAN]
    stretches += [Stretch(chrom=f"scaffold{at}", start=1, end=1000) for at in range(3000)]
    (axis := GenomeAxis(stretches)).draw(axes := Figure().subplots(), 9.5)
    assert len(axes.get_children()) < 20
    assert axis.x("22", 1) > 0.5 * axes.get_xlim()[1]


def test_a_chinese_name_keeps_the_columns_in_line():
    traits = pd.DataFrame({"IID": list(map(str, range(9))), "身高": range(9), "abcd": range(9)})
    seen = dpdask.inspect(np.eye(9), phenotypes=traits, trait=["身高", "abcd"], top=2)
    first, second = str(seen).replace("身高", "abcd").splitlines()[4:6]
    assert first == second and "abcd" in first
