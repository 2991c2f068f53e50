import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg

import dpdask
from dpdask.custodian.pairs.plots import draw_inspection
from dpdask.report.order import chromosome_order
from dpdask.report.pairs import discovery as discovery_figures
from dpdask.report.pairs import relevance as relevance_figures
from dpdask.support import figures
from tests import support
from tests.report.made_up import HOSTILE, HUMAN, discovery

pytestmark = pytest.mark.filterwarnings("error:Glyph", "error:constrained_layout")
LONG = HOSTILE + "W" * 200 + "{}"


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
    labels = [(t.label1, t.label2) for t in ticks if low <= t.get_loc() <= high]
    return [each for each in itertools.chain(*labels) if each.get_visible() and each.get_text()]


def assert_legible(figure):
    """No two labels overlap, and none leaves the figure."""
    with rc_context(figures.STYLE):
        FigureCanvasAgg(figure).draw()
    labels = [text for legend in figure.legends for text in legend.get_texts()]
    for axes in figure.axes:
        labels += [*axes.texts, axes.title, axes.xaxis.label, axes.yaxis.label]
        labels += tick_labels(axes.xaxis) + tick_labels(axes.yaxis)
    boxes = [(label.get_text(), label.get_window_extent()) for label in labels if label.get_text()]
    assert len(boxes) > 5
    assert not [(a, b) for (a, x), (b, y) in itertools.combinations(boxes, 2) if x.overlaps(y)]
    page = figure.bbox.padded(1)
    assert not [text for text, box in boxes if page.count_contains(box.corners()) < 4]


@pytest.mark.parametrize(
    ("count", "chromosomes", "name", "span"),
    [
        (1, ["22"], "rs{}", (16e6, 16e6)),
        (10, ["1", "2", "X", "Y"], "{at}:A:G", (248e6, 248.00001e6)),
        (10, [HOSTILE, "W" * 90, "3"], LONG, (1, 2**40)),
        (30, HUMAN, LONG, (1, 2e8)),
        (100, [f"scaffold_{each}_random" for each in range(300)], "rs{}", (1, 1e5)),
        (10, [None], LONG, (0, 0)),
    ],
    ids=["one", "close", "hostile", "genome", "scaffolds", "no positions"],
)
def test_a_discovery_is_legible(count, chromosomes, name, span):
    figure = discovery_figures.draw_discovery(discovery(count, chromosomes, name, span))
    assert len(figure.axes) == 1 + (chromosomes != [None])
    assert_legible(figure)


def test_arcs_end_at_their_positions_and_lines_at_their_bounds():
    found = discovery(6)
    arcs, intervals = discovery_figures.draw_discovery(found).axes
    megabases = [float(label.get_text()) for label in arcs.get_xticklabels()]
    to_position = np.poly1d(np.polyfit(arcs.get_xticks(), 1e6 * np.array(megabases), 1))
    for reject in (False, True):
        findings = [each for each in found.findings if each.reject == reject]
        drawn = [
            (*to_position(arc[[0, -1], 0]).round(), arc[:, 1].max())
            for arc in arcs.collections[reject].get_segments()
        ]
        assert sorted(drawn) == sorted((f.pos_b, f.pos_a, f.estimate) for f in findings)
        lines = [tuple(line[:, 0]) for line in intervals.collections[not reject].get_segments()]
        assert sorted(lines) == sorted((f.lower_bound, f.estimate) for f in findings)


def test_chromosomes_are_in_natural_order_under_either_spelling():
    names = ["1", "chr2", "2L", "10", "chr22", "X", "chrY", "Z", "MT", "scaffold9", "scaffold10"]
    assert sorted(names[1::2] + names[::2], key=lambda name: chromosome_order(name, 22)) == names
    found = discovery(40, ["X", "chr10", "10", "2", "1", "chrM", "MT"])
    arcs, _ = discovery_figures.draw_discovery(found).axes
    assert [label.get_text() for label in arcs.get_xticklabels()][:-1] == ["1", "2", "10", "X"]


def test_a_bound_under_the_threshold_is_no_finding_of_absence():
    table = support.with_strong_pairs()
    tests = [(LONG, dpdask.relevance_test(table, threshold=t, rho=9, seed=0)) for t in (0.2, 0.95)]
    for figure in (
        relevance_figures.draw_bounds(tests),
        discovery_figures.draw_discovery(discovery(6)),
    ):
        assert "not shown to be above it" in [text.get_text() for text in figure.legends[0].texts]
        assert_legible(figure)
    assert_legible(relevance_figures.draw_pvalues(tests[0][1]))


@pytest.mark.parametrize(
    ("features", "pairs", "bins"),
    [
        (2, 1, 1),
        (300, 44_850, 200),
        (16_000, 10**8, 4),
        (800_000, 3 * 10**11, 1),
        (10**6, 5 * 10**11, 130),
        (10**6, 7, 3),
    ],
)
def test_an_inspection_is_legible(features, pairs, bins):
    histogram = np.where(np.arange(200) < bins, -(-pairs // bins), 0)
    cells = min(features, 300)
    scan = SimpleNamespace(
        scoring=support.scan_of(support.with_strong_pairs()).scoring,
        n_features=features,
        n_candidates=pairs,
        fold=lambda draw: (histogram, np.where(np.eye(cells, k=1), 300, -1)),
    )
    assert_legible(draw_inspection(scan, "kendall", np.array([1, 3]), np.array([900, 40])))


@pytest.fixture
def fonts(monkeypatch):
    """The paths of the installed fonts, of which there are none yet."""
    monkeypatch.setattr(figures, "_installed_fonts", lambda: installed)
    installed = []
    figures._family_with.cache_clear()
    yield installed
    figures._family_with.cache_clear()


def test_a_chinese_name_is_drawn_in_a_font_that_has_it(fonts, tmp_path):
    pen, font, glyphs = TTGlyphPen(None), FontBuilder(1000), [".notdef", "wedge"]
    pen.moveTo((0, 0)), pen.lineTo((0, 700)), pen.lineTo((900, 0)), pen.closePath()
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap(dict.fromkeys(map(ord, "身高"), "wedge"))
    font.setupGlyf(dict.fromkeys(glyphs, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Wedges", "styleName": "Regular", "psName": "Wedges"})
    font.setupOS2(), font.setupPost(), font.save(path := tmp_path / "wedges.ttf")
    fonts += [str(support.write(tmp_path / "damaged.ttf", "no font")), str(path)]
    assert figures.fitted("身高 cm", 2) == "身高 cm"
    figure = discovery_figures.draw_discovery(discovery(2, ["身"], "高{}"))
    assert b"#Wedges-" in figures.render(figure, "svg")


def test_without_such_a_font_names_stay_apart_and_the_user_is_told(fonts):
    with pytest.warns(dpdask.DpdaskWarning, match="no installed font has"):
        assert figures.fitted("身高 cm", 2) == "<8EAB><9AD8> cm"
