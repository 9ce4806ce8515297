"""Performance figures for one account. docs/metrics.md has the formulas."""

import math
from typing import Any

import empyrical
import numpy as np
import pandas as pd

from driftrader.backtests.account import Account
from driftrader.data_feeds import PriceData, frequency
from driftrader.detectors.toolkit.arrays import Floats

SHORTEST_YEARS = 0.25
# Cash that earns exactly the risk-free rate would otherwise get a Sharpe ratio made of rounding.
_ROUNDING = 1e-14
# Beyond this ratio, the window's bars are not of the same kind as the rest of the file's.
_OTHER_FREQUENCY = 1.25


def is_too_short_for_yearly(returns: int, periods_per_year: float) -> bool:
    return returns / periods_per_year < SHORTEST_YEARS


def length_of_year(data: PriceData, window: pd.DataFrame) -> tuple[float, list[str]]:
    periods, notes = data.periods_per_year, []
    in_window = frequency.periods_per_year(window.index)
    if len(window) > 20 and abs(math.log(in_window / periods)) > math.log(_OTHER_FREQUENCY):
        notes.append(
            f"The window has {in_window:,.0f} bars a year, against {periods:,.0f} in the whole "
            "file. The metrics use the window's figure."
        )
        periods = in_window
    if is_too_short_for_yearly(len(window) - 1, periods):
        notes.append("Yearly return, Calmar and alpha are withheld for under a quarter of a year.")
    return periods, notes


def measure(
    account: Account, benchmark: Account, risk_free: Floats, periods_per_year: float
) -> dict[str, float]:
    """The summary's figures, NaN where one is undefined. `risk_free` has one rate for each bar."""
    returns = account.returns
    excess, market = (excess_returns(one.returns, risk_free) for one in (account, benchmark))
    shared = slice(min(len(excess), len(market)))  # Either may have ended in ruin.
    yearly = {"annualization": periods_per_year}
    with np.errstate(all="ignore"):
        alpha, beta = empyrical.alpha_beta_aligned(excess[shared], market[shared], **yearly)
        figures = {
            "total_return": empyrical.cum_returns_final(returns),
            "annual_return": empyrical.annual_return(returns, **yearly),
            "volatility": empyrical.annual_volatility(returns, **yearly),
            "sharpe": empyrical.sharpe_ratio(excess, **yearly),
            "sortino": empyrical.sortino_ratio(excess, **yearly),
            "calmar": empyrical.calmar_ratio(returns, **yearly),
            "max_drawdown": empyrical.max_drawdown(returns),
            "alpha": alpha,
            "beta": beta,
        }
    if is_too_short_for_yearly(len(returns), periods_per_year):
        figures |= dict.fromkeys(("annual_return", "calmar", "alpha"), math.nan)
    fills = account.fills
    figures |= {
        "time_in_market": np.mean(account.is_invested[1:]),
        "trades": len(fills),
        "turnover": sum(abs(f.units) * f.price / account.equity[f.bar - 1] for f in fills),
        "costs_paid": sum(fill.cost for fill in fills) + account.borrow_fees,
        "final_equity": account.equity[-1],
    }
    return {
        name: float(value) if np.isfinite(value) else math.nan for name, value in figures.items()
    }


def as_json(figures: "pd.Series[float]") -> dict[Any, float]:
    return {**figures.to_dict(), "trades": int(figures["trades"])}


def as_text(title: str, summary: pd.DataFrame, notes: list[str]) -> str:
    return "\n".join([title, summary.to_string(float_format="{:,.4f}".format), *notes])


def excess_returns(returns: Floats, risk_free: Floats) -> Floats:
    excess = returns - risk_free[: len(returns)]
    return np.where(np.abs(excess) < _ROUNDING, 0.0, excess)
