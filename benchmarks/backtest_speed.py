"""`run` with myTanDD against a stock Backtrader SMA crossover, and its growth with the bars."""

import subprocess
import sys
import tempfile
from pathlib import Path

import backtrader as bt
import pandas as pd
from harness import Row, best_seconds, print_table, report_usage, scaling_rows, usage_in_child

BARS = 100_000
MOST_MEGABYTES = 650


def make_bars(count: int) -> pd.DataFrame:
    from driftrader.data_feeds import random_walk

    return random_walk([(count, 0.0, 0.001)], freq="min")


def stock_crossover(bars: pd.DataFrame, observers: bool = True) -> None:
    cerebro = bt.Cerebro(stdstats=observers)
    cerebro.adddata(bt.feeds.PandasData(dataname=bars))
    cerebro.addstrategy(bt.strategies.MA_CrossOver)
    cerebro.run()


def speed_row(what: str, ours: float, peer: float) -> Row:
    rates = (f"{BARS / seconds:,.0f} bars/s" for seconds in (ours, peer))
    return Row(what, *rates, peer / ours, "1.5 or more", peer / ours >= 1.5)


def memory_row(megabytes: float) -> Row:
    what, share = "`run()` on 1,000,000 bars: memory", megabytes / MOST_MEGABYTES
    return Row(what, f"{megabytes:,.0f} MB", f"{MOST_MEGABYTES} MB", share, "under 1", share < 1)


def main() -> int:
    from driftrader.backtests import run

    bars = make_bars(BARS)
    ours, stock, bare = best_seconds(
        lambda: run(bars).to_dict(),
        lambda: stock_crossover(bars),
        lambda: stock_crossover(bars, observers=False),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bars.csv"
        bars.to_csv(path)
        command = [Path(sys.executable).with_name("driftrader"), "run", path]
        shell, script = best_seconds(
            lambda: subprocess.run(command, check=True, capture_output=True),
            lambda: subprocess.run([sys.executable, __file__, "stock", path], check=True),
        )
    small, large = (usage_in_child("usage", count) for count in (BARS, 10 * BARS))
    return print_table(
        [
            speed_row("`run()` against the crossover", ours, stock),
            speed_row("the same, with the crossover's observers off", ours, bare),
            speed_row("whole processes: `driftrader run FILE` against a script", shell, script),
            *scaling_rows("`run()`", small, large),
            memory_row(large[1] / 1e6),
        ]
    )


def measure_usage(count: int) -> None:
    from driftrader.backtests import run

    bars = make_bars(count)
    run(bars.head(1000))
    report_usage(lambda: run(bars).to_dict())


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["stock", path]:
            stock_crossover(pd.read_csv(path, index_col=0, parse_dates=True))
        case ["usage", count]:
            measure_usage(int(count))
        case _:
            sys.exit(main())
