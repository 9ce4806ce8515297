"""The tables of docs/results/markets.md and series.md. Its parts are markets and series."""

import math

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_parts, print_row

from driftrader.backtests import BacktestResult, compare, run
from driftrader.data_feeds import load_prices


def print_markets() -> None:
    folder = data_folder() / "universe"
    industries = folder / "10_Industry_Portfolios_Daily.csv"
    results = {
        "50 funds": compare(folder / "funds", walk_forward=True),
        "10 industries": compare(industries, returns="percent", start=1990, walk_forward=True),
    }
    tables = [one.portfolio for one in results.values()]
    print_header("row", *(one for name in results for one in (name, "ahead", "p")))
    for name in tables[0].rows.index:
        rows = (one.rows.loc[name] for one in tables)
        cells = ((cell(r), r["markets_ahead"], p_of(r["p_alpha"])) for r in rows)
        print_row(name, *(one for own in cells for one in own))
    print_row("vol-target", *(one for t in tables for one in (cell(t.vol_target), "", "")))
    for side, label in (("strategy", "walk forward"), ("benchmark", "buy-and-hold, same years")):
        sides = (cell(one.walk_forward.summary[side]) for one in tables)
        print_row(label, *(one for own in sides for one in (own, "", "")))
    print_header("test", *(f"{name}, {how}" for name in results for how in ("portfolio", "any")))
    for key in ("p_best", "p_best_sharpe", "p_best_alpha"):
        found = (getattr(one, key) for r in results.values() for one in (r.portfolio, r))
        print_row(f"`{key}`", *(f"{p:.3f}" for p in found))
    for name, result in results.items():
        times = result.portfolio.equity.index
        print(f"\n{name}, {times[0]:%F} to {times[-1]:%F}: {result.answer}\n{result.verdict}")


def p_of(p: float) -> str:
    return "" if math.isnan(p) else f"{p:.3f}"


def cell(figures: dict) -> str:
    return f"{figures['annual_return']:z.1%} ({figures['sharpe']:z.2f})"


def print_series() -> None:
    folder = data_folder()
    spy, minutes = folder / "daily/SPY_1993_2026.csv", folder / "intraday/SPY_1min_2024.csv"
    trials = {
        "SPY by its own regimes": run(spy),
        "SPY under VIX": run(
            spy, signal_from=folder / "series/VIX.csv", hold={"bull": 0, "bear": 1}
        ),
        "SPY by USREC": run(spy, labels=folder / "series/USREC.csv", hold={"1": 0}),
        "minutes by their own regimes": run(minutes, engine="ledger"),
        "minutes in daily bars": run(minutes, signal_bars="1d", engine="ledger"),
        "minutes under SPY's days": run(minutes, signal_from=spy, engine="ledger"),
    }
    tests = ("p_mean", "p_sharpe", "p_alpha")
    print_header("trial", "return (Sharpe)", "buy-and-hold", "trades", *(f"`{p}`" for p in tests))
    for name, result in trials.items():
        sides = (result.summary[side] for side in ("strategy", "benchmark"))
        print_row(
            name,
            *(f"{one['total_return']:z,.0%} ({one['sharpe']:z.2f})" for one in sides),
            f"{result.summary['strategy']['trades']:,.0f}",
            *(f"{result.luck[key]:.3f}" for key in tests),
        )
    for name, result in trials.items():
        print(f"\n{name}, {result.start:%Y-%m-%d} to {result.end:%Y-%m-%d}: {result.verdict}")
    equity = dip_buyers_equity(load_prices(spy))
    print_regimes(run(equity, strategy="buy-and-hold", signal_from=spy, cost_bps=0))


def dip_buyers_equity(prices: pd.DataFrame) -> pd.DataFrame:
    """Another tool's backtest: plain pandas, long from each lower close to the next close."""
    returns = prices["close"].pct_change().fillna(0)
    return pd.DataFrame({"equity": 10_000 * np.cumprod(1 + returns * (returns.shift() < 0))})


def print_regimes(result: BacktestResult) -> None:
    print_header("SPY's regime", "bars", "yearly mean", "95% interval", "volatility", "Sharpe")
    for name, row in result.regimes.iterrows():
        print_row(
            name,
            f"{row.bars:,.0f}",
            f"{row.market_mean_return:z.1%}",
            f"{row.market_mean_return_low:z.0%} to {row.market_mean_return_high:z.0%}",
            f"{row.market_volatility:.1%}",
            f"{row.market_sharpe:z.2f}",
        )


if __name__ == "__main__":
    print_parts(markets=print_markets, series=print_series)
