"""The flags of `run` that cannot go together."""

from pathlib import Path
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Holding, OwnStrategy, Series, SignalChoice
from driftrader.backtests.simulation.rows.row import Row
from driftrader.detectors.registry import DETECTORS


def refuse_before_loading(
    prices: Any, strategy: Any, own: OwnStrategy, signal: SignalChoice, is_filtered: bool
) -> None:
    if not is_filtered:
        return
    if isinstance(prices, str) and prices in DETECTORS and not Path(prices).exists():
        raise BacktestError(f"--filter takes no value. Write --filter --detector {prices}.")
    if not (strategy or own.script is not None or signal.model or signal.learner):
        raise BacktestError("--filter needs a strategy. Name one with --strategy or --script.")


def refuse_what_needs_a_filter(
    row: Row, own: OwnStrategy, series: Series, holding: Holding, stress: bool
) -> None:
    if row.filter:
        return
    if holding.delay and not row.strategy.can_be_delayed:
        raise BacktestError(
            f"--delay cannot put off the orders of {row.name}, which places its own. With "
            "--filter, it delays the filter."
        )
    takes_labels = series.labels is not None and "labels" in row.strategy.wiring
    if own.script is not None and (stress or holding.hold or takes_labels):
        raise BacktestError("--stress, --hold and --labels cannot change a script. Add --filter.")
