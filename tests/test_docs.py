"""Runs the commands and examples of each page of the manual, in order, in an empty folder.

A `toml` block that opens with `# NAME.toml`, or any block after `<!-- file: NAME -->`, is saved under that
name. A block after `<!-- not run: REASON -->` is skipped.
"""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|not run): (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


def address(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return [block for block in BLOCK.findall(read(page)) if block[0] != "not run"]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b[2] in ("sh", "python") for b in blocks(p))], ids=address
)
def test_examples_run(page, tmp_path):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for mark, name, language, text in blocks(page):
        heading = re.match(r"# (\S+\.toml)\n", text) if language == "toml" else None
        if mark == "file" or heading:
            (tmp_path / (name or heading[1])).write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            command = ["bash", "-eo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*command, text], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=address)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = read(PAGES[0])
    assert [address(page) for page in PAGES[1:] if f"({address(page)})" not in readme] == []


def test_every_picture_is_shown():
    manual = "".join(map(read, PAGES))
    assert [path.name for path in (ROOT / "docs/images").iterdir() if f"/{path.name})" not in manual] == []


def test_the_pages_made_from_docstrings_are_current():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]()
    stale = [address(page) for page, text in made.items() if read(page) != text]
    assert len(made) == 2
    assert stale == [], "Run python docs/make_reference.py"
