"""The tables of docs/results/markets.md. Its parts are daily and calibration."""

import sys
from pathlib import Path

import numpy as np
from harness import data_folder, print_header, print_parts, print_row
from loky import get_reusable_executor

from driftrader.backtests import compare

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests.markets import fair_walk, planted_regimes

BARS = 2500
MARKETS = {
    "random walks": (200, lambda seed: fair_walk(BARS, seed, clustered=False)),
    "with clustered volatility": (200, lambda seed: fair_walk(BARS, seed, clustered=True)),
    "planted regimes, 2,500 bars": (50, lambda seed: planted_regimes(BARS, seed)),
    "planted regimes, 5,000 bars": (50, lambda seed: planted_regimes(2 * BARS, seed)),
}


def print_daily() -> None:
    files = sorted((data_folder() / "daily").glob("*.csv"))
    result = compare(*files, walk_forward=True)
    tables = {path.stem.split("_")[0]: one for path, one in zip(files, result.tables, strict=True)}
    print_header("yearly return (Sharpe)", *tables, "average rank")
    print_row(
        "window", *(f"{t.equity.index[0]:%Y}-{t.equity.index[-1]:%Y}" for t in tables.values()), ""
    )
    for name, rank in result.average_ranks["average_rank"].items():
        print_row(name, *(cell(t.rows.loc[name]) for t in tables.values()), f"{rank:.1f}")
    print_row("`p_best`", *(f"{t.p_best:.2f}" for t in tables.values()), "")
    for side, label in (("strategy", "walk forward"), ("benchmark", "buy-and-hold, same years")):
        print_row(label, *(cell(t.walk_forward.summary[side]) for t in tables.values()), "")
    print(f"\n{result.verdict}")


def cell(figures: dict) -> str:
    return f"{figures['annual_return']:z.1%} ({figures['sharpe']:z.2f})"


def tested(market: str, seed: int) -> tuple[float, float, float]:
    """Without costs, which would favour buy-and-hold."""
    result = compare(MARKETS[market][1](seed), cost_bps=0, jobs=1)
    rows = result.rows[result.rows["trades"] > 1]
    excludes_zero = (rows["sharpe_lead_low"] > 0) | (rows["sharpe_lead_high"] < 0)
    return result.p_best < 0.05, (rows["p_timing"] < 0.05).mean(), excludes_zero.mean()


def print_calibration() -> None:
    print_header(
        "market",
        "series",
        "`p_best` under 0.05",
        "rows with `p_timing` under 0.05",
        "intervals without 0",
    )
    for market, (count, _) in MARKETS.items():
        shares = np.mean(
            list(get_reusable_executor().map(tested, [market] * count, range(count))), axis=0
        )
        print_row(market, count, *(f"{share:.1%}" for share in shares))


if __name__ == "__main__":
    print_parts(daily=print_daily, calibration=print_calibration)
