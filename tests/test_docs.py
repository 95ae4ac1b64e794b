"""Every `python` block of the manual runs, and so does every `mobb` line of a `sh` block."""

import re
import runpy
import shlex
import shutil

import pytest
from click.testing import CliRunner
from models import INSTANCES, ROOT, thorough

import mobb
from mobb.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search(r"^```python|^```sh\nmobb ", page.read_text(), re.MULTILINE)]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[thorough] * (page.stem not in ("README", "tutorial"))) for page in RUNNABLE],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    """A block with a file name is written to that file. A `text output` block is what the code printed."""
    shutil.copytree(INSTANCES, tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, file, body in BLOCK.findall(page.read_text()):
        if file == "output":
            assert capsys.readouterr().out == body
        elif file:
            (tmp_path / file).write_text(body)
        elif language == "python":
            exec(body, names)
        elif language == "sh":
            for line in re.findall(r"^mobb (.*)", body, re.MULTILINE):
                outcome = CliRunner().invoke(main, shlex.split(line, comments=True), catch_exceptions=False)
                assert outcome.exit_code == 0, f"{line}\n{outcome.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[#)]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    """python docs/make_reference.py brings it up to date."""
    page = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["page"]()
    assert (ROOT / "docs" / "reference.md").read_text() == page
    assert all(f"### {name}\n" in page or f"## mobb.{name}\n" in page for name in mobb.__all__)
