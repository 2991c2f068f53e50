"""The manual's links lead somewhere, and its guide stays short enough to finish."""

import re

from tests import support

README, DOCS = support.ROOT / "README.md", support.ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """Its headings, as GitHub spells them in a link."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path if path else page).resolve(), anchor


def test_the_guide_is_under_ten_thousand_words():
    assert 0 < sum(len(page.read_text().split()) for page in DOCS.glob("guide/*.md")) < 10_000


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.relative_to(support.ROOT)}: {target}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken, "\n".join(broken)


def test_the_readme_links_to_every_page():
    assert not {page.resolve() for page in PAGES[1:]} - {target for target, _ in links(README)}
