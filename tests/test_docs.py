"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tests.helpers import boom_and_crash, cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGES = ["backtests", "data_feeds", "detectors", "signals", "strategies"]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(block, id=f"{name_of(page)}-{number}")
        for page in PAGES
        for number, block in enumerate(fenced.findall(page.read_text(encoding="utf-8")))
    ]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    targets = (one.partition("#") for one in re.findall(r"\]\(([^):]+)\)", prose(page)))
    return [
        ((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets
    ]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}


def shows(shown, printed):
    """White space does not count, and ... stands for any part that is left out."""
    parts = (re.escape(" ".join(part.split())) for part in shown.split("..."))
    return re.fullmatch(".*".join(parts), " ".join(printed.split())) is not None


def modules(package):
    top = importlib.import_module(f"driftrader.{package}")
    inside = pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    return [top, *(importlib.import_module(one.name) for one in inside)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    shutil.copytree(ROOT / "examples", folder / "examples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        boom_and_crash().to_csv("prices.csv")
        runpy.run_path("examples/make_files.py", run_name="__main__")
    return folder


@pytest.fixture
def users_folder(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))


@pytest.mark.quick_cases(
    "README.md-0", "docs/guides/labels-and-portfolios.md-*", "docs/reference/own-models.md-*"
)
@pytest.mark.usefixtures("users_folder")
@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_the_docs_show(block):
    command, _, shown = block.replace("\\\n", "").partition("\n")
    result = cli(*shlex.split(command.removeprefix("$ driftrader ")))
    assert result.exit_code == 0, result.stderr
    assert shows(shown, result.stdout + result.stderr), result.stdout + result.stderr


def test_only_white_space_and_what_is_left_out_may_differ():
    assert shows("Sharpe 0.13\n...\nluck (p =\n0.7).", "Sharpe   0.13\nBeta 1\nluck (p = 0.7).\n")
    assert not shows("Sharpe 0.13 ...", "Sharpe 0.14 Beta 1")
    assert not shows("Sharpe 0.13", "Sharpe 0.13 Beta 1")


@pytest.mark.usefixtures("users_folder")
@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run_and_print_something(block, capsys):
    exec(block, {"__name__": __name__})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{path.name} has no #{anchor}"


def test_the_index_names_every_page():
    index = ROOT / "docs" / "README.md"
    assert {page.resolve() for page in PAGES[1:] if page != index} <= dict(links(index)).keys()


def test_the_source_names_only_pages_that_exist():
    sources = (one for folder in (*PACKAGES, "benchmarks") for one in (ROOT / folder).rglob("*.py"))
    named = {
        path for one in sources for path in re.findall(r"docs/[\w/-]+\.md", one.read_text("utf-8"))
    }
    assert named
    assert named <= set(map(name_of, PAGES))


@pytest.mark.quick_cases("data_feeds", "detectors", "signals", "strategies")
@pytest.mark.usefixtures("users_folder")
@pytest.mark.parametrize("package", PACKAGES)
def test_docstring_examples(package):
    results = [doctest.testmod(module) for module in modules(package)]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("package", PACKAGES)
def test_every_exported_class_and_function_has_an_example(package):
    exported = {
        name: getattr(module, name)
        for module in modules(package)
        if hasattr(module, "__path__") and module.__name__ != "driftrader.backtests.cli"
        for name in getattr(module, "__all__", ())
    }
    code = {k: v for k, v in exported.items() if inspect.isclass(v) or inspect.isroutine(v)}
    assert code
    assert [name for name, one in code.items() if ">>>" not in (one.__doc__ or "")] == []


@pytest.mark.thorough
def test_the_example_script_trades_differently_with_the_signal(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["example"])
    runpy.run_path(str(ROOT / "examples" / "filter_a_crossover.py"), run_name="__main__")
    plain, filtered = re.findall(r"[\d,]+\.\d\d", capsys.readouterr().out)
    assert plain != filtered
