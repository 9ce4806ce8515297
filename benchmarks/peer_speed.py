"""Against what people pick for speed: vectorbt on a sweep, and backtesting.py on a long file.

Each side has one core, and does the same work. It needs the extra `peers`.
"""

import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"

from harness import (  # noqa: E402
    Row,
    best_seconds,
    data_folder,
    limit_row,
    print_table,
    speed_row,
)

WINDOWS = range(2, 602)
DRIFTRADER = Path(sys.executable).with_name("driftrader")
STOCK_SCRIPT = """
import sys
import backtrader as bt
import pandas as pd

bars = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True)
cerebro = bt.Cerebro()
cerebro.adddata(bt.feeds.PandasData(dataname=bars))
cerebro.addstrategy(bt.strategies.MA_CrossOver)
cerebro.run()
print(cerebro.broker.getvalue())
"""
BACKTESTING_SCRIPT = """
import sys
import pandas as pd
from backtesting import Backtest, Strategy
from backtesting.lib import crossover

def sma(values, window):
    return pd.Series(values).rolling(window).mean()

class Cross(Strategy):
    def init(self):
        self.fast, self.slow = (self.I(sma, self.data.Close, window) for window in (10, 30))

    def next(self):
        if crossover(self.fast, self.slow):
            self.buy()
        elif crossover(self.slow, self.fast):
            self.position.close()

bars = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).rename(columns=str.title)
print(Backtest(bars, Cross, cash=1e9).run())
"""


def sweep_row(path: Path) -> Row:
    import vectorbt as vbt

    from driftrader.backtests import compare
    from driftrader.data_feeds import read_prices

    data = read_prices(path)
    bars, first = data.bars, WINDOWS[-1] - 1

    def ours():
        return compare(data, detectors="sma", grid={"window": WINDOWS}, luck=False, jobs=1).rows

    def theirs():
        above = vbt.MA.run(bars["close"], list(WINDOWS)).ma_below(bars["close"])[first:]
        portfolio = vbt.Portfolio.from_signals(
            bars["close"][first:],
            above.shift(fill_value=False),
            (~above).shift(fill_value=False),
            price=bars["open"][first:],
            fees=0.0005,
            freq="D",
        )
        figures = ("annualized_return", "annualized_volatility", "sharpe_ratio", "sortino_ratio")
        for name in (*figures, "calmar_ratio", "max_drawdown"):
            getattr(portfolio, name)()
        return portfolio.total_return(), portfolio.orders.count()

    # This also compiles both.
    found, expected = ours()["total_return"][[f"sma:window={n}" for n in WINDOWS]], theirs()[0]
    if (abs(found.to_numpy() / expected.to_numpy() - 1) < 1e-6).mean() < 0.99:
        sys.exit("vectorbt's returns are not ours, so it does not do the same work.")
    what = f"{len(WINDOWS)} windows of `sma` on SPY, against vectorbt {version('vectorbt')}"
    return speed_row(what, len(WINDOWS), "rows", *best_seconds(ours, theirs, repeats=5), 5)


def processes(ours: list, script: str, path: Path, repeats: int) -> list[float]:
    commands = [DRIFTRADER, "run", path, *ours], [sys.executable, "-c", script, path]
    jobs = [
        lambda one=one: subprocess.run(one, check=True, capture_output=True) for one in commands
    ]
    jobs[0]()  # So that nothing is compiled on the clock.
    return best_seconds(*jobs, repeats=repeats)


def plain_run_row(path: Path) -> Row:
    ours, peer = processes([], STOCK_SCRIPT, path, 7)
    what = f"`driftrader run` on SPY, against a script on Backtrader {version('backtrader')}"
    return limit_row(what, ours, peer, 1.35)


def long_run_row() -> Row:
    from driftrader.data_feeds import random_walk

    with tempfile.TemporaryDirectory() as folder:
        random_walk([(10**6, 0.0, 0.001)], freq="min").round(4).to_csv(
            path := Path(folder, "bars.csv")
        )
        seconds = processes(["--engine", "ledger", "--cost-bps", "0"], BACKTESTING_SCRIPT, path, 2)
    what = (
        f"`run --engine ledger` on a million bars, against backtesting.py {version('backtesting')}"
    )
    return speed_row(what, 10**6, "bars", *seconds, 2)


if __name__ == "__main__":
    spy = data_folder() / "daily" / "SPY_1993_2026.csv"
    sys.exit(print_table([sweep_row(spy), plain_run_row(spy), long_run_row()]))
