"""Every package that the source imports is declared, and not just brought along by another."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
# Only --scheduler leads to these, so they can count on the extra.
DASK_FILES = {"cluster.py", "connection.py", "inspector.py", "parcels.py"}


def names(requirements):
    return {re.match(r"[\w.-]+", one)[0].lower().replace("_", "-") for one in requirements}


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (one.name.partition(".")[0] for one in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def test_every_import_is_declared():
    project, providers = SETTINGS["project"], packages_distributions()
    always, dask = names(project["dependencies"]), names(project["optional-dependencies"]["dask"])
    is_declared = {}
    for folder in SETTINGS["tool"]["setuptools"]["package-dir"].values():
        for path in (ROOT / folder).rglob("*.py"):
            is_for_dask = path.parent.name == "parallel" and path.name in DASK_FILES
            for module in {*imported(path)} - {"driftrader", *sys.stdlib_module_names}:
                offered = names(providers.get(module, [module]))
                is_declared[module, path.name] = offered & (
                    always | dask if is_for_dask else always
                )
    assert any(module == "pandas" for module, _ in is_declared)
    assert [place for place, found in is_declared.items() if not found] == []
