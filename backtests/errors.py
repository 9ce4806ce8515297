"""The errors for a backtest that cannot be run or saved as it was asked for."""


class BacktestError(ValueError):
    """The window, the strategy or the output folder cannot be used. The message says why.

    >>> from driftrader.backtests import run
    >>> try:
    ...     run(start="soon")
    ... except BacktestError as error:
    ...     print(error)
    --start 'soon' is not a date. Write it as 2020, 2020-03, 2020-03-31 or 2020-03-31T15:30.
    """


class UnsavedError(BacktestError):
    """A result was worked out, and could not be written to its folder. It is kept as `result`."""

    result: object = None
