"""Performance figures for accounts. docs/reference/metrics.md has the formulas."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from driftrader.backtests.analysis.quick_metrics import quick_ratios
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.detectors.toolkit.arrays import Floats

TRADING_METRICS = ("time_in_market", "trades", "turnover", "costs_paid")
# Cash that earns exactly the risk-free rate would otherwise get a Sharpe ratio made of rounding.
_ROUNDING = 1e-14


def measure_equity(
    equity: Floats,
    market: Market,
    quickly: bool,
    benchmark: Account | None = None,
    risk_free: Floats | None = None,
) -> list[dict[str, float]]:
    """Return the metrics of return and risk for each row of `equity`, NaN where one is undefined.

    Args:
        equity: A row for each account, and a column for each close from the window's first.
        quickly: Whether to use the compiled twin of empyrical, which gives the same figures.
        benchmark, risk_free: These default to the market's.
    """
    year = market.periods_per_year
    risk_free = market.cash_returns if risk_free is None else risk_free
    returns = equity[:, 1:] / equity[:, :-1] - 1
    excess = excess_returns(returns, risk_free)
    count = returns.shape[1]
    # Ruin may end either side before the other.
    held = excess_returns((benchmark or market.benchmark).returns[:count], risk_free)
    with np.errstate(all="ignore"):
        if quickly:
            ratios = quick_ratios(equity, returns, excess, held, year)
        else:
            ratios = [_ratios(*pair, held, year) for pair in zip(returns, excess, strict=True)]
    withheld = ["alpha", "beta"] if is_constant(held) else []
    if count / year < SHORTEST_YEARS:
        withheld += ["annual_return", "calmar", "alpha"]
    for figures, own_excess in zip(ratios, excess, strict=True):
        figures.update(dict.fromkeys(withheld, math.nan))
        if is_constant(own_excess):  # Its deviation is only rounding.
            figures["sharpe"] = math.nan
    return [_finite_or_nan(figures) for figures in ratios]


def measure_trading(account: Account) -> dict[str, float]:
    """Return the metrics that need an account's fills, which are those in `TRADING_METRICS`."""
    fills = account.fills
    equity_before = account.equity[np.maximum(fills["bar"] - 1, 0)]
    figures = {
        "time_in_market": np.count_nonzero(account.is_invested[1:]) / (len(account.equity) - 1),
        "trades": len(fills),
        "turnover": np.sum(np.abs(account.fill_values) / equity_before),
        "costs_paid": fills["cost"].sum() + account.books.fees.sum(),
    }
    return _finite_or_nan(figures) | {"trades": len(fills)}


def with_trading(
    ratios: dict[str, float], trading: Mapping[str, float], equity: Floats
) -> dict[str, float]:
    """Return all the metrics of one account, in the order in which results show them."""
    return {**ratios, **trading, **_finite_or_nan({"final_equity": equity[-1]})}


def measure(
    account: Account,
    benchmark: Account | None = None,
    risk_free: Floats | None = None,
    quickly: bool = False,
) -> dict[str, float]:
    """Return all the metrics of an account that is no row, such as the steady holding."""
    equity = np.array([account.equity])
    (ratios,) = measure_equity(equity, account.market, quickly, benchmark, risk_free)
    return with_trading(ratios, measure_trading(account), account.equity)


def _finite_or_nan(figures: Mapping[str, Any]) -> dict[str, float]:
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


def excess_returns(returns: Floats, risk_free: Floats) -> Floats:
    """Return the returns of one account, or of a row of them for each, less what cash earned."""
    if not (risk_free[0] or np.count_nonzero(risk_free)):
        return returns
    excess = returns - risk_free[: returns.shape[-1]]
    return np.where(np.abs(excess) < _ROUNDING, 0.0, excess)


def is_constant(returns: Floats) -> bool:
    return bool(
        abs(returns[0] - returns[-1]) < 100 * _ROUNDING and np.ptp(returns) < 100 * _ROUNDING
    )
