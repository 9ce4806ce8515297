"""The flags of `compare` that cannot go together."""

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import OwnStrategy
from driftrader.backtests.parallel.workers import Workers


def refuse_before_loading(
    own: OwnStrategy, is_filtered: bool, engine: str, workers: Workers
) -> None:
    if own.script is not None:
        workers.refuse_scheduler()
    if own.sizer is not None and not is_filtered:
        raise BacktestError("--sizer has no effect without --strategy.")
    if is_filtered and engine != "ledger":
        raise BacktestError("A filter takes no --engine.")
