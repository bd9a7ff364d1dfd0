"""The manual's `sh`, `sql` and `python` blocks run, page by page, beside a demo project.

So does a `console` block that begins with `$ `, and it must print the lines that it shows.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.generate import DOCS, PAGES
from pavecast import open_release
from tests.projects import pavecast

ROOT = DOCS.parent
MANUAL = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
LINK = re.compile(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)")  # its path, and its anchor


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_commands(script):
    """Plain pavecast commands run in this process, which spares their imports."""
    lines = re.split(r"\n(?=\S)", script.replace("\\\n", " ").strip())
    if all(
        line.startswith("pavecast ") and not re.search(r" (\||>|&&) [a-z]", line) for line in lines
    ):
        for line in lines:
            result = pavecast(*shlex.split(line, comments=True)[1:])
            assert result.code == 0, f"{line}: {result.err}"
    else:
        done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def wording(line):
    """Numbers are left out: their last digits, and so a table's widths, differ between machines."""
    return re.sub(r"-?\d[\d.,]*", "0", line).split()


def check_transcript(text):
    """A command goes on after a backslash, or inside quotes. `...` stands for lines left out."""
    command, shown = re.fullmatch(r'\$ pavecast ((?:"[^"]*"|\\\n|.)*)\n((?s:.*))', text).groups()
    result = pavecast(*shlex.split(command.replace("\\\n", " ")))
    assert result.code == 0, f"{command}: {result.err}"

    # Each `in` uses up the iterator as far as its match, so the lines must come in order.
    printed = map(wording, result.out.splitlines())
    for line in shown.splitlines():
        assert line == "..." or wording(line) in printed, f"{line}\nis not next in\n{result.out}"


@pytest.mark.parametrize("page", list(filter(blocks, MANUAL)), ids=lambda path: path.stem)
def test_the_examples_run(page, demo_project, tmp_path, monkeypatch):
    shutil.copytree(demo_project, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("COLUMNS", "100")

    names = {}
    for language, text in blocks(page):
        if language == "sh":
            run_commands(text)
        elif language == "console" and text.startswith("$ "):
            check_transcript(text)
        elif language == "sql":
            assert len(open_release("demo").query(text)), text
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            tomllib.loads(text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for target, anchor in LINK.findall(page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in anchors(path), target


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    assert (DOCS / page).read_text("utf-8") == PAGES[page](), "run `make docs`"
