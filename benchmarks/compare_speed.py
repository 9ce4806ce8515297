"""`compare` against stock Backtrader: ten SMA backtests, and `optstrategy` on a grid."""

import json
import subprocess
import sys
from pathlib import Path

import backtrader as bt
from backtest_speed import stock_crossover
from harness import (
    Row,
    best_seconds,
    data_folder,
    peak_bytes,
    print_table,
    scaling_rows,
    speed_row,
    usage_in_child,
)

from driftrader.backtests import compare
from driftrader.data_feeds import PriceFeed, load_prices
from driftrader.strategies import Broker, RegimeStrategy

CORES = 2
# Each point is a signal of its own, so nothing is shared among rows.
GRID = {"window": range(10, 50, 2), "drift_threshold": [2.25 + step / 4 for step in range(10)]}


class FinalValue(bt.Analyzer):
    def stop(self) -> None:
        self.rets["value"] = self.strategy.broker.getvalue()


def through_optstrategy(path: Path) -> None:
    """On our feed and without observers, which is as quick as it gets."""
    cerebro = bt.Cerebro(stdstats=False, maxcpus=CORES)
    cerebro.setbroker(Broker())
    cerebro.adddata(PriceFeed(dataname=load_prices(path)))
    cerebro.optstrategy(RegimeStrategy, detector="minps", **GRID)
    cerebro.addanalyzer(FinalValue)
    cerebro.run()


def time_row(what: str, ours: float, peer: float) -> Row:
    return Row(what, f"{ours:.1f} s", f"{peer:.1f} s", ours / peer, "under 1", ours < peer)


def grid_usage(path: Path, points: int) -> None:
    """Prints its seconds and its whole peak memory. The tests of luck are part of it."""
    grid = {
        "window": range(10, 10 + points // 100),
        "drift_threshold": [2.1 + n / 50 for n in range(100)],
    }
    compare(path, detectors="minps", end="1996")
    (seconds,) = best_seconds(
        lambda: compare(path, detectors="minps", grid=grid, jobs=1).to_dict(), repeats=1
    )
    print(json.dumps([seconds, peak_bytes()]))


def grid_rows(path: Path) -> list[Row]:
    small, large = (usage_in_child(path, points) for points in (1000, 10_000))
    what, memory = "10,000 points of MINPS, with the tests of luck", large[1] / 1e9
    return [
        Row(f"{what}: peak memory", f"{memory:.2f} GB", "2 GB", memory / 2, "under 1", memory < 2),
        *scaling_rows("a grid", small, large, "10,000 against 1,000 points"),
    ]


def rows() -> list[Row]:
    path = data_folder() / "daily" / "SPY_1993_2026.csv"
    bars = load_prices(path)
    command = [Path(sys.executable).with_name("driftrader"), "compare", path]
    compare(path, detectors=["minps", "icm"])
    call, shell, ten = best_seconds(
        lambda: compare(path).to_dict(),
        lambda: subprocess.run(command, check=True, capture_output=True),
        lambda: [stock_crossover(bars) for _ in range(10)],
        repeats=2,
    )
    (ours,) = best_seconds(
        lambda: compare(path, detectors="minps", grid=GRID, luck=False).to_dict()
    )
    (peer,) = best_seconds(lambda: through_optstrategy(path), repeats=1)
    return [
        time_row("the default comparison against ten crossovers", call, ten),
        time_row("the same, as a whole process", shell, ten),
        speed_row("200 points of MINPS against `optstrategy`", 200, "points", ours, peer, 30),
        *grid_rows(path),
    ]


if __name__ == "__main__":
    sys.exit(
        grid_usage(Path(sys.argv[1]), int(sys.argv[2])) if sys.argv[1:] else print_table(rows())
    )
