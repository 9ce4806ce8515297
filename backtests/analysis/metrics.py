"""Performance figures for accounts. docs/reference/metrics.md has the formulas."""

import math
from collections.abc import Mapping

import numpy as np

from driftrader.backtests.analysis.quick_metrics import RATIOS, quick_ratios
from driftrader.backtests.analysis.returns import Curves, excess_returns, is_constant
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.detectors.toolkit.arrays import Floats

TRADING_METRICS = ("time_in_market", "trades", "turnover", "costs_paid")
_OF_A_YEAR = [RATIOS.index(name) for name in ("annual_return", "calmar", "alpha")]
_AGAINST_THE_MARKET = [RATIOS.index(name) for name in ("alpha", "beta")]


def measure_equity(
    equity: Curves,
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
    count = len(equity[0]) - 1
    held = (benchmark or market.benchmark).returns[:count]  # Ruin may end either side first.
    pays_interest = risk_free is not None or market.pays_interest
    risk_free = market.cash_returns if risk_free is None else risk_free
    held = excess_returns(held, risk_free) if pays_interest else held
    if quickly:
        ratios = quick_ratios(equity, risk_free[:count], held, year)
    else:
        ratios = np.array([_ratios(own, risk_free, held, year) for own in equity], np.float64)
    ratios[np.isinf(ratios)] = math.nan
    if is_constant(held):
        ratios[:, _AGAINST_THE_MARKET] = math.nan
    if count / year < SHORTEST_YEARS:
        ratios[:, _OF_A_YEAR] = math.nan
    return [dict(zip(RATIOS, row, strict=True)) for row in ratios.tolist()]


def measure_trading(account: Account) -> dict[str, float]:
    """Return the metrics that need an account's fills, which are those in `TRADING_METRICS`."""
    activity = account.activity
    costs_paid = activity.costs + activity.fees
    return {
        "time_in_market": activity.time_in_market,
        "trades": len(account.fills),
        "turnover": _finite(activity.turnover),
        "costs_paid": _finite(costs_paid),
    }


def with_trading(
    ratios: dict[str, float], trading: Mapping[str, float], equity: Floats
) -> dict[str, float]:
    """Return all the metrics of one account, in the order in which results show them."""
    return {**ratios, **trading, "final_equity": _finite(float(equity[-1]))}


def measure(
    account: Account,
    benchmark: Account | None = None,
    risk_free: Floats | None = None,
    quickly: bool = False,
) -> dict[str, float]:
    """Return all the metrics of an account that is no row, such as the steady holding."""
    (ratios,) = measure_equity([account.equity], account.market, quickly, benchmark, risk_free)
    return with_trading(ratios, measure_trading(account), account.equity)


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


def _ratios(equity: Floats, risk_free: Floats, market: Floats, year: float) -> list[float]:
    """Return the `RATIOS` of one account, from empyrical."""
    import empyrical  # Slow to import, and of no use to a sweep's workers.

    returns = equity[1:] / equity[:-1] - 1
    excess = excess_returns(returns, risk_free)
    with np.errstate(all="ignore"):
        alpha, beta = empyrical.alpha_beta_aligned(
            excess[: len(market)], market, annualization=year
        )
        sharpe = empyrical.sharpe_ratio(excess, annualization=year)
        ratios = {
            "total_return": empyrical.cum_returns_final(returns),
            "annual_return": empyrical.annual_return(returns, annualization=year),
            "volatility": empyrical.annual_volatility(returns, annualization=year),
            "sharpe": math.nan if is_constant(excess) else sharpe,
            "sortino": empyrical.sortino_ratio(excess, annualization=year),
            "calmar": empyrical.calmar_ratio(returns, annualization=year),
            "max_drawdown": empyrical.max_drawdown(returns),
            "alpha": alpha,
            "beta": beta,
        }
    return [ratios[name] for name in RATIOS]
