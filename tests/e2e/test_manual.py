"""The manual is true to the program."""

import re
import sys

from harness import DLPSIM, ROOT

sys.path.insert(0, str(ROOT / "tools"))
import reference  # noqa: E402


def test_the_generated_pages_are_current():
    made = reference.pages(DLPSIM)
    kept = {str(p.relative_to(ROOT)) for p in (ROOT / "docs/reference").rglob("*") if p.is_file()}
    stale = [p for p in made if p not in kept or (ROOT / p).read_text() != made[p]]
    assert stale + sorted(kept - set(made)) == [], "run tools/docs"


def test_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [(page, target) for page in pages
             for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert len(links) > 10
    assert [link for link in links if not (link[0].parent / link[1]).exists()] == []
