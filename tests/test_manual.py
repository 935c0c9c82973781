import re
from dataclasses import asdict
from fractions import Fraction

from ringwatch.detect.model.parameters import DEFAULTS
from support.tools import ROOT

SERVICE = ROOT / "service/ringwatch"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert [it.name for it in others if f"(docs/{it.name})" not in readme.read_text()] == []


def test_the_architecture_page_names_code_that_exists():
    page = (ROOT / "docs/architecture.md").read_text()
    references = re.findall(r"`([\w.]+)` in\s`([\w/]+\.py)`", page)
    assert len(references) > 15
    for name, path in references:
        source = (ROOT / path if path.startswith("service") else SERVICE / path).read_text()
        for part in name.split("."):
            assert re.search(rf"(class |def |^){part}\b", source, re.MULTILINE), (name, path)


def test_the_detection_page_lists_each_parameter_with_its_value():
    page = (ROOT / "docs/detection.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| ([\d./]+) \|", page, re.MULTILINE)
    assert {name: float(Fraction(value)) for name, value in rows} == asdict(DEFAULTS)
