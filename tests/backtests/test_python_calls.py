"""What one more row or market costs, in calls that Python makes. No time is taken.

Sweeps and universes are quick because little but compiled arithmetic is done for each row and
market. If a count here grows by a fifth, find what was added with a profiler, and do it once for a
batch, or in compiled code. Raise the count only if `benchmarks/` shows that the speed holds.
"""

import cProfile
import pstats
from functools import partial

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import compare, run
from driftrader.data_feeds import random_walk, read_prices
from driftrader.detectors import scans

ROOM_TO_GROW = 1.2
DAYS = 700


def sweep(folder, rows, luck):
    data = read_prices(random_walk([(DAYS, 0.0003, 0.01)], seed=1))
    grid = {"window": range(5, 5 + rows)}
    return partial(compare, data, detectors="sma", grid=grid, luck=luck, jobs=1)


def table(folder, markets, form):
    moves = np.random.default_rng(0).normal(0.0003, 0.01, (markets, DAYS)).T
    days = pd.bdate_range("2010-01-04", periods=DAYS, name="Date")
    tickers = pd.Index([f"T{number:03}" for number in range(markets)], name="Ticker")
    closes = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days, tickers).round(4)
    path = folder / f"{form}{markets}.csv"
    (closes if form == "wide" else closes.stack().rename("Close")).to_csv(path)
    return path


def run_on_a_table(folder, markets, form):
    path = table(folder, markets, form)
    return partial(run, path, detector="sma", engine="ledger", jobs=1)


def comparison_of_a_table(folder, markets):
    return partial(compare, table(folder, markets, "wide"), jobs=1)


# The work, its smaller and its larger size, and the calls for each row or market that is added.
CASES = {
    "a row of a sweep": (partial(sweep, luck=False), 60, 120, 540),
    "a row of a sweep with the tests of luck": (partial(sweep, luck=True), 60, 120, 860),
    "a market of a wide table": (partial(run_on_a_table, form="wide"), 10, 30, 1860),
    "a market of a long table": (partial(run_on_a_table, form="long"), 10, 30, 1530),
    "a market of the default comparison": (comparison_of_a_table, 9, 13, 21_100),
}


def calls_of(work):
    work()  # The first turn also imports and compiles.
    profile = cProfile.Profile()
    profile.runcall(work)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("case", CASES)
def test_one_more_costs_few_calls(case, tmp_path, monkeypatch):
    monkeypatch.setattr(scans, "STREAMED_VALUES", 0)  # As after the first few markets.
    make, few, many, usual = CASES[case]
    added = calls_of(make(tmp_path, many)) - calls_of(make(tmp_path, few))
    assert 0 < added / (many - few) < usual * ROOM_TO_GROW
