"""The error for a backtest that cannot be run as it was asked for."""


class BacktestError(ValueError):
    """The window, the strategy or the output folder cannot be used. The message says why."""
