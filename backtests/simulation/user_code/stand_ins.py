"""What scripts import for their charts, downloads and reports, which a backtest can do without."""

import ast
import importlib
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

from driftrader.backtests.simulation.user_code.stopping import hook_call

_CHARTS = {"matplotlib", "pylab", "seaborn", "mplfinance"}
_REPORTS = {"pyfolio", "quantstats", "backtrader_plotting", "btplotting"}
_DOWNLOADS = {"yfinance", "pandas_datareader", "tushare", "akshare", "baostock"}


class _NoChart:
    """Takes any call or setting, and draws nothing. It is no number, so it cannot be traded on."""

    def _itself(self, *arguments: Any, **keywords: Any) -> "_NoChart":
        return self

    __call__ = __getitem__ = __setitem__ = _itself

    def __getattr__(self, name: str) -> "_NoChart":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __iter__(self) -> Iterator["_NoChart"]:
        return iter((self, self))  # For `figure, axes = plt.subplots()`.


class _Missing:
    """Fails as the import would have, but only when it is used."""

    def __init__(self, package: str) -> None:
        self._package = package

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise ModuleNotFoundError(f"No module named {self._package!r}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self()


def _stand_in(package: str) -> object:
    return _NoChart() if package in _CHARTS else _Missing(package)


HOOKS = {"__stand_in__": _stand_in}


def replace_absent(statement: ast.stmt) -> list[ast.stmt]:
    """`statement`, with a stand-in for each such package that it imports and is not installed."""
    if not isinstance(statement, ast.Import | ast.ImportFrom) or getattr(statement, "level", None):
        return [statement]
    replaced: list[ast.stmt] = []
    for alias in list(statement.names):
        package = (getattr(statement, "module", None) or alias.name).partition(".")[0]
        if package in _CHARTS | _REPORTS | _DOWNLOADS and not _is_installed(package):
            statement.names.remove(alias)
            name = ast.Name(alias.asname or alias.name.partition(".")[0], ast.Store())
            value = hook_call("__stand_in__", ast.Constant(package))
            replaced.append(ast.copy_location(ast.Assign([name], value), statement))
    return [statement, *replaced] if statement.names else replaced


def keep_charts_off_screen(source: str, until: ExitStack) -> None:
    """A window would wait to be closed, and choosing its toolkit fails without a display."""
    if any(name in source for name in (*_CHARTS, "backtrader.plot")) and _is_installed(
        "matplotlib"
    ):
        if "matplotlib.pyplot" not in sys.modules:  # A notebook keeps the one that it has.
            importlib.import_module("matplotlib").use("Agg")
        for name in ("pyplot.show", "use"):
            until.enter_context(patch(f"matplotlib.{name}", _NoChart()))


def _is_installed(package: str) -> bool:
    return package in sys.modules or find_spec(package) is not None
