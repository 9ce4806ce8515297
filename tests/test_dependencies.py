"""Every package that the source imports is declared, and not just brought along by another."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def names(requirements):
    return {re.match(r"[\w.-]+", one)[0].lower().replace("_", "-") for one in requirements}


def imports(node, in_function=False):
    """Each package, and whether it is imported only when a function is called."""
    if isinstance(node, ast.Import):
        for one in node.names:
            yield one.name.partition(".")[0], in_function
    elif isinstance(node, ast.ImportFrom):
        yield node.module.partition(".")[0], in_function
    for child in ast.iter_child_nodes(node):
        yield from imports(child, in_function or isinstance(node, ast.FunctionDef))


@pytest.mark.thorough
def test_every_module_loads_without_extras_and_every_import_is_declared():
    project, providers = SETTINGS["project"], packages_distributions()
    always, dask = names(project["dependencies"]), names(project["optional-dependencies"]["dask"])
    seen, undeclared = set(), []
    for folder in SETTINGS["tool"]["setuptools"]["package-dir"].values():
        for path in (ROOT / folder).rglob("*.py"):
            for module, in_function in imports(ast.parse(path.read_bytes())):
                if module == "driftrader" or module in sys.stdlib_module_names:
                    continue
                seen.add(module)
                is_for_dask = in_function and path.parent.name == "parallel"
                allowed = always | dask if is_for_dask else always
                if not names(providers.get(module, [module])) & allowed:
                    undeclared.append((module, path.name))
    assert {"pandas", "psutil"} <= seen
    assert undeclared == []
