"""The tables of docs/results/markets.md and series.md. Its parts are markets and series."""

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_parts, print_row

from driftrader.backtests import BacktestResult, compare, run
from driftrader.data_feeds import load_prices


def print_markets() -> None:
    files = sorted((data_folder() / "daily").glob("*.csv"))
    result = compare(*files, walk_forward=True)
    tables = {path.stem.split("_")[0]: one for path, one in zip(files, result.tables, strict=True)}
    print_header("yearly return (Sharpe)", *tables, "average rank")
    print_row(
        "window", *(f"{t.equity.index[0]:%Y}-{t.equity.index[-1]:%Y}" for t in tables.values()), ""
    )
    for name, rank in result.average_ranks["average_rank"].items():
        print_row(name, *(cell(t.rows.loc[name]) for t in tables.values()), f"{rank:.1f}")
    for side, label in (("strategy", "walk forward"), ("benchmark", "buy-and-hold, same years")):
        print_row(label, *(cell(t.walk_forward.summary[side]) for t in tables.values()), "")
    print_row("vol-target", *(cell(t.vol_target) for t in tables.values()), "")
    print_header("test", *tables, "all six")
    for key in ("p_best", "p_best_sharpe", "p_best_alpha"):
        print_row(f"`{key}`", *(f"{getattr(one, key):.3f}" for one in (*tables.values(), result)))
    print_row("`detectable_alpha`", *(f"{t.detectable_alpha:.1%}" for t in tables.values()), "")
    print_row("`expected_sharpe`", *(f"{t.expected_sharpe:z.2f}" for t in tables.values()), "")
    for name, table in tables.items():
        print(f"\n{name}: {table.answer}\n{table.verdict}")
    print(f"\n{result.answer}\n{result.verdict}")
    print_header("seed, on SPY", "`p_best_alpha`", "row")
    spy = next(path for path in files if path.name.startswith("SPY"))
    for seed in range(4):
        found = compare(spy, seed=seed)
        print_row(seed, f"{found.p_best_alpha:.3f}", found.rows["p_alpha"].idxmin())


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
