"""Performance figures for one account. docs/metrics.md has the formulas."""

import math
from typing import Any

import empyrical
import numpy as np
import pandas as pd

from driftrader.backtests.simulation.account import Account
from driftrader.backtests.simulation.market import SHORTEST_YEARS
from driftrader.detectors.toolkit.arrays import Floats

# Cash that earns exactly the risk-free rate would otherwise get a Sharpe ratio made of rounding.
_ROUNDING = 1e-14


def measure(
    account: Account, benchmark: Account | None = None, risk_free: Floats | None = None
) -> dict[str, float]:
    """The summary's figures, NaN where one is undefined. The rest default to the market's."""
    periods_per_year, benchmark = (
        account.market.periods_per_year,
        benchmark or account.market.benchmark,
    )
    risk_free = account.market.cash_returns if risk_free is None else risk_free
    returns = account.returns
    excess = excess_returns(returns, risk_free)
    market = excess_returns(benchmark.returns[: len(excess)], risk_free)  # Ruin may end either.
    yearly = {"annualization": periods_per_year}
    with np.errstate(all="ignore"):
        alpha, beta = empyrical.alpha_beta_aligned(excess[: len(market)], market, **yearly)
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
    if is_constant(excess):  # Its deviation is only rounding.
        figures["sharpe"] = math.nan
    if is_constant(market):
        figures["alpha"] = figures["beta"] = math.nan
    if len(returns) / periods_per_year < SHORTEST_YEARS:
        figures |= dict.fromkeys(("annual_return", "calmar", "alpha"), math.nan)
    fills = account.fills
    figures |= {
        "time_in_market": np.mean(account.is_invested[1:]),
        "trades": len(fills),
        "turnover": np.sum(
            np.abs(account.fill_values) / account.equity[np.maximum(fills["bar"] - 1, 0)]
        ),
        "costs_paid": fills["cost"].sum() + account.books.fees.sum(),
        "final_equity": account.equity[-1],
    }
    return {
        name: float(value) if np.isfinite(value) else math.nan for name, value in figures.items()
    }


def as_json(figures: "pd.Series[float]") -> dict[Any, float]:
    return {**figures.to_dict(), "trades": int(figures["trades"])}


def excess_returns(returns: Floats, risk_free: Floats) -> Floats:
    excess = returns - risk_free[: len(returns)]
    return np.where(np.abs(excess) < _ROUNDING, 0.0, excess)


def is_constant(returns: Floats) -> bool:
    return bool(np.ptp(returns) < 100 * _ROUNDING)
