"""Performance figures for one account. docs/reference/metrics.md has the formulas."""

import math
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis.quick_metrics import quick_ratios
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS
from driftrader.detectors.toolkit.arrays import Floats

# Cash that earns exactly the risk-free rate would otherwise get a Sharpe ratio made of rounding.
_ROUNDING = 1e-14


def measure(
    account: Account,
    benchmark: Account | None = None,
    risk_free: Floats | None = None,
    quickly: bool = False,
) -> dict[str, float]:
    """The summary's figures, NaN where one is undefined. The rest default to the market's.

    A sweep works them out `quickly`, to the same values.
    """
    periods_per_year, returns = account.market.periods_per_year, account.returns
    risk_free = account.market.cash_returns if risk_free is None else risk_free
    excess, held = excess_returns(returns, risk_free), benchmark or account.market.benchmark
    market = excess_returns(held.returns[: len(excess)], risk_free)  # Ruin may end either.
    with np.errstate(all="ignore"):
        if quickly:
            figures = quick_ratios(account.equity, returns, excess, market, periods_per_year)
        else:
            figures = _ratios(returns, excess, market, periods_per_year)
    if is_constant(excess):  # Its deviation is only rounding.
        figures["sharpe"] = math.nan
    if is_constant(market):
        figures["alpha"] = figures["beta"] = math.nan
    if len(returns) / periods_per_year < SHORTEST_YEARS:
        figures |= dict.fromkeys(("annual_return", "calmar", "alpha"), math.nan)
    fills = account.fills
    figures |= {
        "time_in_market": np.count_nonzero(account.is_invested[1:]) / len(returns),
        "trades": len(fills),
        "turnover": np.sum(
            np.abs(account.fill_values) / account.equity[np.maximum(fills["bar"] - 1, 0)]
        ),
        "costs_paid": fills["cost"].sum() + account.books.fees.sum(),
        "final_equity": account.equity[-1],
    }
    return {
        name: float(value) if math.isfinite(value) else math.nan for name, value in figures.items()
    }


def _ratios(returns: Floats, excess: Floats, market: Floats, year: float) -> dict[str, Any]:
    import empyrical  # Slow to import, and of no use to a sweep's workers.

    alpha, beta = empyrical.alpha_beta_aligned(excess[: len(market)], market, annualization=year)
    return {
        "total_return": empyrical.cum_returns_final(returns),
        "annual_return": empyrical.annual_return(returns, annualization=year),
        "volatility": empyrical.annual_volatility(returns, annualization=year),
        "sharpe": empyrical.sharpe_ratio(excess, annualization=year),
        "sortino": empyrical.sortino_ratio(excess, annualization=year),
        "calmar": empyrical.calmar_ratio(returns, annualization=year),
        "max_drawdown": empyrical.max_drawdown(returns),
        "alpha": alpha,
        "beta": beta,
    }


def as_json(figures: "pd.Series[float]") -> dict[Any, float]:
    return {**figures.to_dict(), "trades": int(figures["trades"])}


def excess_returns(returns: Floats, risk_free: Floats) -> Floats:
    if not (risk_free[0] or np.count_nonzero(risk_free)):
        return returns
    excess = returns - risk_free[: len(returns)]
    return np.where(np.abs(excess) < _ROUNDING, 0.0, excess)


def is_constant(returns: Floats) -> bool:
    return bool(
        abs(returns[0] - returns[-1]) < 100 * _ROUNDING and np.ptp(returns) < 100 * _ROUNDING
    )
