"""Backtests from Python: each function here does what its command does."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from driftrader.backtests.comparison.result import Comparison
    from driftrader.backtests.comparison.runner import compare
    from driftrader.backtests.errors import BacktestError
    from driftrader.backtests.evaluation.result import Evaluation
    from driftrader.backtests.evaluation.runner import evaluate
    from driftrader.backtests.factors.result import FactorResult
    from driftrader.backtests.factors.runner import run_factors
    from driftrader.backtests.lookahead.result import AuditResult
    from driftrader.backtests.lookahead.runner import audit
    from driftrader.backtests.result import BacktestResult
    from driftrader.backtests.runner import run
    from driftrader.backtests.signal_lines import SignalTable, signal_table
    from driftrader.backtests.studies.result import Study
    from driftrader.backtests.studies.runner import study

__all__ = [
    "AuditResult",
    "BacktestError",
    "BacktestResult",
    "Comparison",
    "Evaluation",
    "FactorResult",
    "SignalTable",
    "Study",
    "audit",
    "compare",
    "evaluate",
    "run",
    "run_factors",
    "signal_table",
    "study",
]

# Imported on first use, so that the command line, which lives here too, starts without pandas.
_MODULES = {
    "AuditResult": "lookahead.result",
    "audit": "lookahead.runner",
    "BacktestError": "errors",
    "BacktestResult": "result",
    "Comparison": "comparison.result",
    "compare": "comparison.runner",
    "Evaluation": "evaluation.result",
    "evaluate": "evaluation.runner",
    "FactorResult": "factors.result",
    "SignalTable": "signal_lines",
    "Study": "studies.result",
    "study": "studies.runner",
    "run": "runner",
    "run_factors": "factors.runner",
    "signal_table": "signal_lines",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
