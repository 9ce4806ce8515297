"""Backtests from Python: each function here does what its command does."""

from typing import TYPE_CHECKING

from driftrader.detectors.toolkit.exports import on_first_use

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
    from driftrader.backtests.signal_tables.result import SignalTable
    from driftrader.backtests.signal_tables.runner import signal_table
    from driftrader.backtests.single.analyzer import RegimeAnalyzer
    from driftrader.backtests.single.result import BacktestResult, PortfolioResult
    from driftrader.backtests.single.runner import run
    from driftrader.backtests.studies.result import Study
    from driftrader.backtests.studies.runner import study

__all__ = [
    "AuditResult",
    "BacktestError",
    "BacktestResult",
    "Comparison",
    "Evaluation",
    "FactorResult",
    "PortfolioResult",
    "RegimeAnalyzer",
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
__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "comparison.result": "Comparison",
        "comparison.runner": "compare",
        "errors": "BacktestError",
        "evaluation.result": "Evaluation",
        "evaluation.runner": "evaluate",
        "factors.result": "FactorResult",
        "factors.runner": "run_factors",
        "lookahead.result": "AuditResult",
        "lookahead.runner": "audit",
        "single.analyzer": "RegimeAnalyzer",
        "single.result": "BacktestResult PortfolioResult",
        "single.runner": "run",
        "signal_tables.result": "SignalTable",
        "signal_tables.runner": "signal_table",
        "studies.result": "Study",
        "studies.runner": "study",
    },
)
