import json
from html.parser import HTMLParser

import pandas as pd
import pytest

import dpdask
from tests import support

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
    assert [link[:11] for link in page.links] == ["data:image/"] * 3
    for words in (f"{HOSTILE} and $e_$", "<b>gap", "Rejected", "Not rejected", "assumption P"):
        assert words in page.text
    assert "ρ = 150 with δ = 2e-06" in page.text
    assert "NOT PRIVATE" not in page.text

    before = support.snapshot(tmp_path)
    cli("report", *releases, "--output", output)
    assert support.snapshot(tmp_path) == before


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
