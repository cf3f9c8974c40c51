"""The examples of the manual run: Python as doctests, and each `$ bqpbb` line as a command."""

import doctest
import re
import runpy
import shlex
import shutil

import pytest

from bqpbb.cli.main import main
from bqpbb.run.names import counters
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for script in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(script, {})
    sessions = "\n".join(re.findall(r"^```pycon\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed
    for command in re.findall(r"^\$ bqpbb (.*)", text, re.MULTILINE):
        assert main(shlex.split(command, comments=True)) == 0, command
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


SAID = {
    "portfolio": "No other portfolio beats these",
    "schedule": "optimal, at a cost of",
    "spin_glass": "optimal: an energy of -1.3",
    "check_a_heuristic": "verified: the optimum is",
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda script: script.stem)
def test_example_scripts(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert SAID[script.stem] in capsys.readouterr().out and len(script.read_text().splitlines()) <= 50


def test_every_counter_is_documented():
    text = (ROOT / "docs" / "solver.md").read_text()
    assert [name for name in counters() if f"`{name}`" not in text] == []
