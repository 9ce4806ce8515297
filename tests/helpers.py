"""Prices and Backtrader set-ups that the tests share."""

import backtrader as bt
import numpy as np
import pandas as pd
from typer.testing import CliRunner

from driftrader.backtests.cli import app
from driftrader.data_feeds import PriceFeed, random_walk
from driftrader.signals import RegimeModel
from driftrader.signals.batch import run_model
from driftrader.strategies import TargetWeightStrategy

MODES = {
    "default": {},
    "step": {"runonce": False},
    "no-preload": {"preload": False},
    "exactbars": {"exactbars": 1},
    "exactbars-1": {"exactbars": -1},
    "exactbars-2": {"exactbars": -2},
}


def boom_and_crash(seed=1):
    """700 daily bars on which every detector has something to find."""
    spells = [(350, 0.002, 0.006), (200, -0.012, 0.02), (150, 0.006, 0.01)]
    return random_walk(spells, seed=seed)


def bars_of(closes, opens=None, start="2021-01-04", freq="B"):
    closes = np.array(closes, dtype=float)
    opens = closes if opens is None else np.array(opens, dtype=float)
    columns = {
        "open": opens,
        "high": np.maximum(opens, closes),
        "low": np.minimum(opens, closes),
        "close": closes,
        "volume": 1000.0,
    }
    index = pd.date_range(start, periods=len(closes), freq=freq, name="time", unit="ns")
    return pd.DataFrame(columns, index=index)


def quick(detector):
    """Parameters with which a detector is at work within `boom_and_crash`."""
    return {"min_train": 100, "fits_per_year": 12} if detector == "jump" else {}


def model_output(closes, detector="mytandd", **parameters):
    """The lines of a regime model over a series of closes, without Backtrader."""
    times = [bt.date2num(time) for time in closes.index.to_pydatetime()]
    model = RegimeModel(detector, **parameters).with_probability()
    lines = run_model(model, times, closes.tolist())
    return pd.DataFrame(np.array(lines).T, index=closes.index, columns=list(model.lines))


def cerebro_with(*frames, **options):
    cerebro = bt.Cerebro(**{"stdstats": False, **options})
    for frame in frames:
        cerebro.adddata(PriceFeed(dataname=frame))
    return cerebro


class Scripted(TargetWeightStrategy):
    """Takes its targets from a list, and records its equity."""

    params = {"weights": ()}

    def __init__(self):
        self.equity = []
        self.fills = []

    def next(self):
        self.equity.append(self.broker.getvalue())

    def notify_order(self, order):
        if order.status in (order.Completed, order.Partial):
            self.fills.append((len(self), order.executed.size, order.executed.price))

    def target_weight(self):
        return self.p.weights[len(self) - 1]


def cli(*arguments, **options):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
