"""`--script-runs`: each of a script's runs as a market."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from driftrader.backtests import BacktestError, compare, run
from tests.backtests.panels import walk
from tests.notes import of_kind

SCRIPT = """
import json
import random

import backtrader as bt
import pandas as pd

class Cross(bt.Strategy):
    seen = []

    def __init__(self):
        self.up = self.data.close > bt.ind.SMA(period=PERIOD)

    def next(self):
        self.seen.append(0)
        if bool(self.up[0]) != bool(self.position) and random.random() < 0.7 + len(self.seen) / 9e3:
            self.buy() if self.up[0] else self.close()

random.seed(1)
values = [10_000]
for ticker, PERIOD in (("aa", 10), ("bb", 25), ("cc", 40)):
    cerebro = bt.Cerebro()
    feed = bt.feeds.GenericCSVData(dataname=f"{ticker}.csv", dtformat="%Y-%m-%d", openinterest=-1)
    cerebro.adddata(feed, name=ticker)
    cerebro.broker.setcash(values[-1])
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(Cross)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
    try:
        (strategy,) = cerebro.run()
    except BaseException:
        continue
    values.append(strategy.broker.getvalue())
print(json.dumps(values[1:]))
"""


@pytest.fixture
def by_itself():
    """The final values that plain Python gives. Each run depends on those before it."""
    for seed, name in enumerate(("aa", "bb", "cc")):
        walk(seed, bars=400).to_csv(f"{name}.csv")
    Path("loop.py").write_text(SCRIPT)
    return json.loads(subprocess.check_output([sys.executable, "loop.py"]))


@pytest.mark.quick_cases("1")
@pytest.mark.pool
@pytest.mark.parametrize("jobs", [1, 2])
def test_each_run_is_what_the_script_got(by_itself, jobs):
    found = run(script="loop.py", script_runs="all", jobs=jobs)
    own = found.markets["strategy"]["final_equity"].to_dict()
    assert own == pytest.approx(dict(zip(("aa", "bb", "cc"), by_itself, strict=True)))
    assert found.bars["equity"].iloc[0] == 10_000


@pytest.mark.thorough
def test_one_run_can_be_picked_and_the_default_is_the_first(by_itself):
    for runs, expected in zip((None, "2", 3), by_itself, strict=True):
        found = run(script="loop.py", script_runs=runs)
        assert found.summary["strategy"]["final_equity"] == pytest.approx(expected)
        advised = ["--script-runs all" in note for note in of_kind(found, "later_runs_skipped")]
        assert advised == [True] * (runs is None)


@pytest.mark.thorough
def test_a_comparison_filters_every_run(by_itself):
    found = compare(script="loop.py", script_runs="all", detectors="minps")
    assert [one.rows["final_equity"]["Cross"] for one in found.tables] == pytest.approx(by_itself)
    expected = run(script="loop.py", script_runs="all", detector="minps", filter=True)
    assert found.portfolio.equity["minps"].tolist() == pytest.approx(
        expected.bars["equity"].tolist()
    )


@pytest.mark.thorough
def test_a_script_that_fails_later_keeps_its_runs_and_says_so(by_itself):
    Path("loop.py").write_text(
        SCRIPT.replace(
            "    values.append", "    cerebro.plot()\n    1 / (ticker != 'bb')\n    values.append"
        )
    )
    found = run(script="loop.py", script_runs="all")
    assert list(found.markets.index) == ["aa", "bb"]
    (note,) = of_kind(found, "script_failed")
    assert ("after 2 runs" in note, "ZeroDivisionError" in note) == (True, True)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"script": "loop.py", "script_runs": 4}, "has only 3 runs"),
        ({"script": "loop.py", "script_runs": "0"}, "all or a number from 1"),
        ({"script_runs": "all"}, "no effect without --script"),
    ],
)
def test_a_run_that_is_not_there_is_refused(by_itself, keywords, message):
    with pytest.raises(BacktestError, match=message):
        run(**keywords)
