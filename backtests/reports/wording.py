"""The words and formats that several views share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from driftrader.backtests.reports.tables import COUNT, PERCENT, RATIO

HELD = "buy-and-hold"
METRICS = {
    "total_return": ("Total return", PERCENT),
    "annual_return": ("Yearly return", PERCENT),
    "volatility": ("Volatility", PERCENT),
    "sharpe": ("Sharpe", RATIO),
    "sortino": ("Sortino", RATIO),
    "calmar": ("Calmar", RATIO),
    "max_drawdown": ("Maximum drawdown", PERCENT),
    "alpha": ("Alpha", PERCENT),
    "beta": ("Beta", RATIO),
    "time_in_market": ("Time in the market", PERCENT),
    "trades": ("Trades", COUNT),
    "turnover": ("Turnover (x equity)", "z,.1f"),
    "costs_paid": ("Costs paid", RATIO),
    "final_equity": ("Final equity", RATIO),
}


def describe_window(result: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    return (
        f"{result['start']} to {result['end']}, {result['periods_per_year']:,.0f} bars a year, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )


def as_text(title: str, summary: pd.DataFrame, notes: list[str]) -> str:
    return "\n".join([title, summary.to_string(float_format="{:,.4f}".format), *notes])
