"""Many markets: against vectorbt, against release 0.4.0, and from 50 markets to 3,000.

Its parts are peers, release, scaling and largest. The first needs the extra `peers`, and the second
needs DRIFTRADER_RELEASED to name the `driftrader` command of 0.4.0.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from harness import (
    Row,
    best_seconds,
    data_folder,
    limit_row,
    print_table,
    report_usage,
    scaling_rows,
    speed_row,
    usage_in_child,
)

DRIFTRADER = Path(sys.executable).with_name("driftrader")
DAYS, LARGEST, MOST_BYTES = 5000, 3000, 4e9
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
VECTORBT = """
import pandas as pd
import vectorbt as vbt

def backtest(path):
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    if "Ticker" in table:
        table = table.pivot(columns="Ticker", values=["Open", "Close"])
        opens, closes = table["Open"], table["Close"]
    else:
        opens = closes = table
    above = (closes > vbt.MA.run(closes, 200).ma.set_axis(closes.columns, axis=1))[250:]
    found = []
    for held in (above, above | True):
        portfolio = vbt.Portfolio.from_signals(
            closes[250:],
            held.shift(fill_value=False),
            (~held).shift(fill_value=False),
            price=opens[250:],
            fees=0.0005,
            freq="D",
        )
        figures = ("annualized_return", "annualized_volatility", "sharpe_ratio", "sortino_ratio")
        for name in (*figures, "calmar_ratio", "max_drawdown"):
            getattr(portfolio, name)()
        found.append((portfolio.total_return(), portfolio.orders.count()))
    return found[0][0]
"""


def write_markets(folder: str, count: int, form: str = "wide") -> Path:
    """Correlated walks: a column of closes for each, or one row for each bar of each."""
    random, path = np.random.default_rng(0), Path(folder, f"{form}{count}.csv")
    moves = random.normal(2e-4, 0.006, (DAYS, 1)) + random.normal(0, 0.012, (DAYS, count))
    days = pd.bdate_range("2005-01-03", periods=DAYS, name="Date")
    names = pd.Index([f"T{number:04}" for number in range(count)], name="Ticker")
    closes = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days, names).round(4)
    if form == "wide":
        closes.to_csv(path)
        return path
    opens = (closes.shift().bfill() * np.exp(random.normal(0, 0.003, closes.shape))).round(4)
    bars = {"Open": opens, "High": np.maximum(opens, closes), "Low": np.minimum(opens, closes)}
    table = pd.DataFrame({name: one.stack() for name, one in (bars | {"Close": closes}).items()})
    table.assign(Volume=1000).to_csv(path)
    return path


def process(*command: object, **options: object) -> partial:
    return partial(
        subprocess.run, list(map(str, command)), check=True, capture_output=True, **options
    )


def time_warm(path: str) -> None:
    """In a child, which has one core."""
    from driftrader.backtests import run

    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    exec(VECTORBT, peer := {})
    ours = partial(run, path, detector="sma", engine="ledger", jobs=1)
    found, expected = ours().markets["strategy"]["total_return"], peer["backtest"](path)
    if (abs(found.to_numpy() - expected.to_numpy()) < 1e-6).mean() < 0.99:
        sys.exit("vectorbt's returns are not ours, so it does not do the same work.")
    print(*best_seconds(ours, partial(peer["backtest"], path), repeats=5))


def peer_rows() -> list[Row]:
    rows, against = [], f"against vectorbt {version('vectorbt')}"
    with tempfile.TemporaryDirectory() as folder:
        for form in ("wide", "long"):
            path, what = write_markets(folder, 500, form), f"`run` on a {form} file of 500 tickers"
            warm = process(sys.executable, __file__, "--warm", path, env=os.environ | ONE_THREAD)()
            ours = process(DRIFTRADER, "run", path, "--detector", "sma", "--engine", "ledger")
            theirs = process(sys.executable, "-c", f"{VECTORBT}\nbacktest({str(path)!r})")
            seconds = best_seconds(ours, theirs), map(float, warm.stdout.split())
            rows.append(speed_row(f"{what}, {against}", 500, "markets", *seconds[0], 3.5))
            rows.append(speed_row("The same, warm, on one core", 500, "markets", *seconds[1], 1.2))
    return rows


def release_rows() -> list[Row]:
    if not (released := os.environ.get("DRIFTRADER_RELEASED")):
        print("Without DRIFTRADER_RELEASED, there is no comparison with 0.4.0.", file=sys.stderr)
        return []
    files = sorted((data_folder() / "universe" / "funds").glob("*.csv"))
    for command in (DRIFTRADER, released):  # So that nothing is compiled on the clock.
        process(command, "compare", *files[:4])()
    seconds = best_seconds(
        *(process(one, "compare", *files) for one in (DRIFTRADER, released)), repeats=2
    )
    what = "The default comparison of the 50 funds, against 0.4.0"
    return [speed_row(what, len(files), "markets", *seconds, 2), compiling_row(released)]


def compiling_row(released: str) -> Row:
    """Return how much longer the first comparison takes than the second, which compiles nothing."""
    spy = data_folder() / "daily" / "SPY_1993_2026.csv"
    extras: dict[object, list[float]] = {DRIFTRADER: [], released: []}
    for _ in range(2):
        for command, own in extras.items():
            with tempfile.TemporaryDirectory() as cache:
                job = process(command, "compare", spy, env=os.environ | {"NUMBA_CACHE_DIR": cache})
                first, second = best_seconds(job, job, repeats=1)
            own.append(first - second)
    what = "Compiling for the first default comparison of SPY, against 0.4.0"
    return limit_row(what, *map(min, extras.values()), 1)


def report_one(command: str, path: str) -> None:
    from driftrader.backtests import compare, run

    work = {"run": partial(run, detector="sma", engine="ledger"), "compare": compare}[command]
    work(
        {
            name: pd.read_csv(path, index_col=0, usecols=["Date", name])
            for name in ("T0000", "T0001")
        },
        jobs=1,
    )
    report_usage(partial(work, path, jobs=1))


def growth_rows() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_markets(folder, count) for count in (50, 500)]
        for command in ("run", "compare"):
            small, large = (usage_in_child("--usage", command, path) for path in paths)
            rows += scaling_rows(f"`{command}`", small, large, "500 against 50 markets")
    return rows


def largest_rows() -> list[Row]:
    """Memory is that of all its processes, with each shared page counted once."""
    with tempfile.TemporaryDirectory() as folder:
        command = [DRIFTRADER, "compare", write_markets(folder, LARGEST)]
        began, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as running:
            while running.poll() is None:
                peak = max(peak, sum(map(memory_of, [running, *running.children(recursive=True)])))
                time.sleep(1)
    seconds = time.perf_counter() - began
    what = f"The default comparison of {LARGEST:,} markets ({seconds:,.0f} s): memory"
    is_met = peak < MOST_BYTES and not running.returncode
    return [Row(what, f"{peak / 1e9:.2f} GB", "4 GB", peak / MOST_BYTES, "under 1", is_met)]


def memory_of(one: psutil.Process) -> int:
    try:
        usage = one.memory_full_info()
    except psutil.Error:
        return 0
    return getattr(usage, "pss", usage.rss)


if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # The peers were installed with theirs.
    parts = {
        "peers": peer_rows,
        "release": release_rows,
        "scaling": growth_rows,
        "largest": largest_rows,
    }
    if sys.argv[1:2] == ["--warm"]:
        time_warm(sys.argv[2])
    elif sys.argv[1:2] == ["--usage"]:
        report_one(*sys.argv[2:])
    else:
        sys.exit(print_table([row for name in sys.argv[1:] or parts for row in parts[name]()]))
