"""Runs the commands and examples of each page of the manual, in order, in an empty folder.

A `toml` block that opens with `# NAME.toml`, or any block after `<!-- file: NAME -->`, is saved under that
name. A block after `<!-- not run: REASON -->` is skipped.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- (file|not run): (.*?) -->\n+)?^```(\w*)\n((?s:.*?))^```$", re.MULTILINE)


def blocks(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] != "not run"]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(b[2] in ("sh", "python") for b in blocks(p))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for mark, name, language, text in blocks(page):
        heading = re.match(r"# (\S+\.toml)\n", text) if language == "toml" else None
        if mark == "file" or heading:
            (tmp_path / (name or heading[1])).write_text(text)
        elif language in ("sh", "python"):
            command = ["bash", "-eo", "pipefail", "-c"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*command, text], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
