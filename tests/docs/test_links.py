"""Every link in the manual, and every page that the code names, leads somewhere."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = ("benchmarks", "daemon", "deploy", "schemas", "solvers", "tests")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


def test_links_and_anchors_resolve():
    broken = [
        f"{page.relative_to(ROOT)}: {link}"
        for page in PAGES
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_every_page_is_linked_from_another():
    linked = {target for page in PAGES for _, target, _ in links(page) if target != page}
    assert [page for page in PAGES[1:] if page.resolve() not in linked] == []


def test_pages_that_the_code_names_exist():
    missing = [
        f"{file.relative_to(ROOT)}: {name}"
        for folder in SOURCES
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".py", ".js", ".toml", ".yml", ".yaml")
        for name in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text())
        if not (ROOT / name).exists()
    ]
    assert not missing


def test_source_files_that_the_manual_names_exist():
    path = rf"`((?:{'|'.join(SOURCES)})/[\w/.-]+\.(?:py|js|toml|yml|yaml|conf))`"
    missing = [
        f"{page.relative_to(ROOT)}: {name}"
        for page in PAGES
        for name in re.findall(path, page.read_text())
        if not (ROOT / name).exists()
    ]
    assert not missing
