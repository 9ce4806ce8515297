"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.helpers import boom_and_crash, cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(fenced.findall(page.read_text(encoding="utf-8")))
    ]


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boom_and_crash().to_csv("prices.csv")


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_the_docs_show(block):
    command, *shown = block.splitlines()
    result = cli(*shlex.split(command.removeprefix("$ driftrader ")))
    assert result.exit_code == 0
    printed = "\n".join(line.rstrip() for line in (result.stdout + result.stderr).splitlines())
    pattern = ".*".join(map(re.escape, "\n".join(shown).split("...")))
    assert re.fullmatch(pattern, printed, re.DOTALL), printed


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run_and_print_something(block, capsys):
    exec(block, {"__name__": __name__})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_docstring_examples():
    packages = map(importlib.import_module, ("driftrader.detectors", "driftrader.signals"))
    names = [m.name for p in packages for m in pkgutil.walk_packages(p.__path__, f"{p.__name__}.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_example_script_trades_differently_with_the_signal(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example"])
    runpy.run_path(str(ROOT / "examples" / "filter_a_crossover.py"), run_name="__main__")
    plain, filtered = re.findall(r"[\d,]+\.\d\d", capsys.readouterr().out)
    assert plain != filtered
