"""Figures that the charts derive from an equity curve."""

import pandas as pd


def drawdown(equity: "pd.Series[float]") -> "pd.Series[float]":
    return equity / equity.cummax() - 1


def period_returns(equity: "pd.Series[float]", period: str) -> "pd.Series[float]":
    """For each month ("M") or year ("Y") in which a bar was earned, from the close before it.

    NaN where there was no equity to start from.
    """
    earned = equity.iloc[1:]
    closing = earned.groupby(pd.DatetimeIndex(earned.index).to_period(period)).last()
    opening = closing.shift(fill_value=equity.iloc[0])
    return closing / opening.where(opening > 0) - 1


def sums_within_decades(returns: "pd.Series[float]") -> "pd.Series[float]":
    """The running sum of monthly returns, which starts afresh with each decade."""
    return returns.groupby(pd.DatetimeIndex(returns.index).year // 10).cumsum()
