"""Every case of a strategy, each built to leak whatever it can from one run into the next."""

import importlib.util
import sys
from pathlib import Path
from typing import NamedTuple

from hypothesis import Phase, settings

from driftrader.data_feeds import random_walk
from tests.tiers import by_tier

FILES = {
    f"{name}.csv": random_walk([(120, 0.002, 0.008), (60, -0.006, 0.02)] * 2, seed=seed)
    for seed, name in enumerate("ab", 1)
}
SHELF = "highs = []\n"
CLASSES = """
import random

import backtrader as bt
import shelf
import numpy as np

from driftrader.strategies import TargetWeightStrategy


class Base(bt.Strategy):
    params = {"k": 1, "seen": []}

    def next(self):
        if self.wants() != bool(self.position):
            self.close() if self.position else self.buy()


class Remembering(Base):
    closes = []

    def wants(self):
        self.closes.append(self.data.close[0])
        shelf.highs.append(self.data.high[0])
        self.p.seen.append(0)
        top = max(self.closes + shelf.highs)
        return self.data.close[0] > top * (1 - 0.04 * self.p.k) and len(self.p.seen) < 330


class Dice(Base):
    def wants(self):
        turns = random.random() < 0.04 * self.p.k or np.random.random() < 0.04
        return bool(self.position) != turns


class Slow(Base):
    def __init__(self):
        self.mean = bt.ind.SMA(period=45 * self.p.k)

    def wants(self):
        return self.data.close[0] > self.mean[0]


class OwnTerms(Slow):
    def start(self):
        self.broker.setcash(5000 * self.p.k)
        self.broker.setcommission(commission=0.002 * self.p.k)


class Stopping(Base):
    def wants(self):
        if len(self) == 130 * self.p.k:
            self.env.runstop()
        return True


class Reckless(Base):
    def next(self):
        if not self.position:
            self.sell(size=30 * 20**self.p.k * self.broker.getvalue() / 1e5)


class Greedy(Base):
    def next(self):
        if len(self) % 40 == 0:
            size = 0.4 * self.p.k * self.broker.getvalue() / self.data.close[0]
            self.close() if self.position else self.buy(size=size)


class Weighted(TargetWeightStrategy):
    params = {"k": 1}
    calls = 0

    def target_weight(self):
        Weighted.calls += 1
        return Weighted.calls // (25 * self.p.k) % 2
"""
SCRIPT = """
import sys

import backtrader as bt
import classes
import pandas as pd

cerebro = bt.Cerebro(stdstats=False)
cerebro.adddata(bt.feeds.PandasData(dataname=pd.read_csv("a.csv", index_col=0, parse_dates=True)))
cerebro.addstrategy(getattr(classes, sys.argv[1]))
cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
cerebro.run()
"""
NAMES = ["Remembering", "Dice", "Slow", "OwnTerms", "Stopping", "Reckless", "Greedy", "Weighted"]
WAYS = ["file", "python", "script"]


class Case(NamedTuple):
    """The keywords that name a user's strategy, and the files that it can be given."""

    keywords: dict
    files: list


def examples(count, *, quick=None):
    """A failure is not shrunk, which would take hundreds of backtests."""
    return settings(max_examples=by_tier(count, quick=quick or count), phases=[Phase.generate])


def write_files():
    for name, bars in FILES.items():
        bars.to_csv(name)
    rises = FILES["a.csv"]["close"].diff(15).dropna() > 0
    rises.map({True: "calm", False: "storm"}).rename("label").to_csv("weather.csv")
    for name, source in {"shelf": SHELF, "classes": CLASSES, "script": SCRIPT}.items():
        Path(f"{name}.py").write_text(source)


def import_classes(monkeypatch):
    """As a user's program would have them."""
    for name in ("shelf", "classes"):
        spec = importlib.util.spec_from_file_location(name, Path(f"{name}.py").resolve())
        monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules[name])
    return sys.modules["classes"]


def case_of(name, way, monkeypatch):
    if way == "script":
        return Case({"script": "script.py", "script_args": name}, [])
    strategy = f"classes.py:{name}" if way == "file" else getattr(import_classes(monkeypatch), name)
    sizer = {} if name == "Weighted" else {"sizer": "percent:90"}
    return Case({"strategy": strategy, **sizer}, list(FILES))
