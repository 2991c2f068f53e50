import dataclasses
import json
import re
from html.parser import HTMLParser
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest

import dpdask
from tests import support
from tests.report import made_up

HOSTILE = "<script>document.title='run'</script>"
FRAME = pd.DataFrame(support.with_strong_pairs(600, 5), columns=["a", HOSTILE, "c", "d", "$e_$"])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def save(folder, name, ask=dpdask.relevance_test, **options):
    release = ask(FRAME, **{"threshold": 0.5, "rho": 50, **options})
    return support.write(folder / f"{name}.json", release.to_json())


def test_a_page_stands_alone_and_names_stay_text(tmp_path, cli):
    releases = [
        save(tmp_path, "<b>gap"),
        save(tmp_path, "strict", threshold=0.95, method="hoeffding"),
        save(tmp_path, "where", dpdask.locate),
    ]
    output = tmp_path / "report.html"
    assert cli("report", *releases, "--output", output).status == 0
    page = Page(output)
    assert not page.tags & {"script", "b", "link", "iframe"}
    assert [link[:11] for link in page.links if link[0] != "#"] == ["data:image/"] * 3
    for words in (f"{HOSTILE} and $e_$", "<b>gap", "Rejected", "Not rejected", "assumption P"):
        assert words in page.text
    assert "ρ = 150 with δ = 2e-06" in page.text
    assert "NOT PRIVATE" not in page.text

    before = support.snapshot(tmp_path)
    cli("report", *releases, "--output", output)
    assert support.snapshot(tmp_path) == before


def page_of(releases, folder):
    dpdask.write_report(releases, folder / "report.html")
    return Page(folder / "report.html")


def test_discoveries_tests_and_old_releases_share_a_page(tmp_path):
    vcf = support.write(tmp_path / "a.vcf", support.vcf_text(support.genotypes(400, 30)))
    pairs = {"between": ["22:1-1500", "22:1501-3000"], "max_distance_bp": 2500, "window": 500}
    old = Path(__file__).parents[1] / "released/v1/releases"
    releases = {
        "placed": dpdask.discover(vcf, measure="r2", threshold=0.99, rho=1, seed=0, **pairs),
        "table": dpdask.discover(FRAME, threshold=0.5, rho=50, max_pairs=2, seed=0),
        "labelled": made_up.discovery(2, inter_chromosome=True, data_version=HOSTILE),
        **{name: old / f"{name}.json" for name in ("gap", "locate")},
    }
    page = page_of(releases, tmp_path)
    for words in (
        "one variant in 22:1-1500 and one in 22:1501-3000",
        "at most 2,500 bp apart",
        "on different chromosomes",
        f"Data version{HOSTILE}",
        f"1{HOSTILE}$e_$+0.",
        "1 of the 2 chosen pairs has |tau| above 0.5. The other is not shown to be above it.",
        "What would helpmore people",
        "Rejected",
    ):
        assert words in page.text
    first = (tmp_path / "report.html").read_bytes()
    assert first.count(b"<script") == 1
    page_of(releases, tmp_path)
    assert (tmp_path / "report.html").read_bytes() == first


def test_one_release_given_twice_counts_once_and_chance_twins_twice(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdask.report.page._image", lambda figure: "")

    def spent(releases):
        return float(re.search(r"together: ρ = ([0-9.]+)", page_of(releases, tmp_path).text)[1])

    def twice(release):
        return [release, support.write(tmp_path / "copy.json", release.to_json())]

    located, found = save(tmp_path, "a", dpdask.locate), made_up.discovery(1, [None])
    (tmp_path / "link.json").symlink_to(located)
    assert spent([located, str(located), tmp_path / "link.json"]) == 50
    assert spent({"a": located, "b": located}) == 50
    assert spent(twice(found)) == 1
    assert spent(twice(dpdask.relevance_test(FRAME, threshold=0.5, rho=2))) == 2
    assert spent([found, made_up.discovery(2, [None])]) == 2

    # These come out the same in run after run.
    assert spent(twice(dpdask.load_release(located))) == 100
    clipped = dataclasses.replace(found.findings[0], estimate=0.0, lower_bound=0.0)
    assert spent(twice(dataclasses.replace(found, findings=(clipped,)))) == 2
    exact = {"threshold": 0.5, "rho": 400_000, "method": "hoeffding"}
    assert spent(twice(dpdask.relevance_test(FRAME, **exact))) == 800_000
    assert "both are counted" in Page(tmp_path / "report.html").text


def test_a_seeded_release_marks_the_page(tmp_path, cli):
    cli("report", save(tmp_path, "a", seed=1), "--output", tmp_path / "report.html")
    assert "NOT PRIVATE" in Page(tmp_path / "report.html").text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda release: json.dumps(release)[:-9], "line 1: is not JSON"),
        (lambda release: json.dumps(dpdask.inspect(FRAME).to_dict()), "is not a release"),
        (lambda release: json.dumps([release]), "is not a release"),
        (lambda release: json.dumps({**release, "format_version": 2}), "needs a newer dpdask"),
        (lambda release: json.dumps({**release, "pvalue": "small"}), "its pvalue is 'small'"),
        (lambda release: json.dumps({**release, "pairs": 7}), "its pairs is 7"),
        (lambda release: json.dumps({**release, "options": None}), "its options is None"),
    ],
)
def test_only_releases_are_taken(tmp_path, cli, change, cause):
    path = save(tmp_path, "a")
    support.write(path, change(json.loads(path.read_text())))
    support.assert_refused(cli("report", path, "--output", tmp_path / "r.html"), f"a.json.*{cause}")
    assert not (tmp_path / "r.html").exists()


def checker_section(releases, tmp_path):
    dpdask.write_report(releases, page := tmp_path / "checked.html")
    before, _, rest = page.read_text().partition('<section id="checker">')
    assert "<h2" not in before
    return " ".join(rest.partition("</section>")[0].split())


def test_the_first_section_tells_an_output_checker_what_was_spent_and_how(tmp_path):
    release = dpdask.discover(support.genotypes(60, 4), threshold=0.1, rho=1)
    shown = checker_section(release, tmp_path)
    assert f"dpdask {dpdask.__version__}, with noise from OpenDP {version('opendp')}" in shown
    for fact in ("person&#39;s row", "ρ = 1,", "(7.77, 1e-06)", "No exact count", "every option"):
        assert fact in shown
    rows = [re.findall(">([^<]*)</td>", row)[1:6] for row in re.findall("<tr><td.*?</tr>", shown)]
    assert rows == [
        ["pair choice", "exponential", "first part", "1", "100%"],
        ["statistics", "Gaussian", "second part", "0.75", "75%"],
        ["variances", "Gaussian", "second part", "0.25", "25%"],
    ]


def test_the_checker_is_told_what_an_older_release_does_not_record(tmp_path):
    older = Path(__file__).parents[1] / "released" / "v1" / "releases" / "split.json"
    newer = dpdask.locate(support.genotypes(60, 4), threshold=0.1, rho=1)
    shown = checker_section({"old": older, "new": newer}, tmp_path)
    assert "an earlier dpdask made this release [old]" in shown
    assert "whoever has the seed can remove it. [old]" in shown
