"""Backtrader's broker, set up at random in all the ways that people do."""

from typing import NamedTuple

import backtrader as bt
import numpy as np
from hypothesis import strategies as st

from driftrader.data_feeds import random_walk
from driftrader.strategies import Broker

BARS, CASH, NAMES = 96, 100_000.0, ["first", "second"]


class Fee(bt.CommInfoBase):
    params = {"stocklike": True, "rate": 0.0, "least": 0.0, "side": 0}

    def _getcommission(self, size, price, pseudoexec):
        is_charged = size * self.p.side >= 0
        return max(abs(size) * price * self.p.rate, self.p.least) * is_charged


class Tiered(bt.CommInfoBase):
    """It remembers what it has charged."""

    params = {"stocklike": True}
    traded = 0.0

    def _getcommission(self, size, price, pseudoexec):
        rate = 0.003 if self.traded < CASH else 0.001
        if not pseudoexec:
            self.traded += abs(size) * price
        return abs(size) * price * rate


class Spread(bt.brokers.BackBroker):
    def _execute(self, order, ago=None, price=None, **more):
        if price is not None:
            price += 0.05 if order.isbuy() else -0.05
        return super()._execute(order, ago, price, **more)


PERCENT = {"commission": 0.002, "percabs": True}
SCHEMES = {
    "free": (bt.CommInfoBase, {}),
    "percent": (bt.CommInfoBase, PERCENT),
    "flat": (Fee, {"least": 25.0}),
    "minimum": (Fee, {"rate": 0.001, "least": 30.0}),
    "on sales": (Fee, {"rate": 0.004, "side": -1}),
    "on purchases": (Fee, {"rate": 0.004, "side": 1}),
    "tiered": (Tiered, {}),
    "short interest": (bt.CommInfoBase, PERCENT | {"interest": 0.2}),
    "long interest": (bt.CommInfoBase, {"interest": 0.1, "interest_long": True}),
    "margin": (bt.CommInfoBase, {"commission": 1.0, "margin": 40.0, "mult": 2.0}),
    "automargin": (bt.CommInfoBase, {"margin": 1.0, "automargin": 0.3, "mult": 1.5}),
    "multiplier": (bt.CommInfoBase, {"mult": 2.0}),
    "leverage": (bt.CommInfoBase, PERCENT | {"leverage": 3.0}),
}
SLIPPAGE = st.fixed_dictionaries(
    {
        "slip_perc": st.sampled_from([0.0, 0.003]),
        "slip_fixed": st.sampled_from([0.0, 0.2]),
        "slip_open": st.booleans(),
        "slip_match": st.sampled_from([True, True, False]),
        "slip_out": st.booleans(),
    }
)
FILLERS = [None, None, (bt.broker.fillers.FixedSize, {"size": 90})]
FILLERS += [(bt.broker.fillers.FixedBarPerc, {"perc": 10})]


class Terms(NamedTuple):
    schemes: list
    slippage: dict
    cheat: str | None
    filler: tuple | None
    deposit: float
    kind: str
    shortcash: bool
    runonce: bool
    seed: int

    @property
    def frames(self):
        frames = []
        for number in range(len(self.schemes)):
            bars = random_walk([(BARS, 0, 0.012)], seed=self.seed + number)
            draws = np.random.default_rng(self.seed).uniform(size=(2, BARS))
            bars["open"] *= 1 + 0.01 * (draws[0] - 0.5)
            bars["high"] = bars[["open", "close"]].max(axis=1) * 1.004
            bars["low"] = bars[["open", "close"]].min(axis=1) / 1.004
            frames.append(bars.assign(volume=(900 + 600 * draws[1]).round()))
        return frames

    def cerebro(self, strategy, **params):
        cerebro = bt.Cerebro(stdstats=False, cheat_on_open=self.cheat == "open")
        cerebro.p.runonce = self.runonce
        if self.kind == "ours":
            cerebro.broker = Broker(risk_free=0.05, borrow_bps=200)
        elif self.kind == "subclass":
            cerebro.broker = Spread()
        broker = cerebro.broker
        broker.setcash(CASH)
        vars(broker.p).update(self.slippage, coc=self.cheat == "close", shortcash=self.shortcash)
        if self.filler:
            broker.set_filler(self.filler[0](**self.filler[1]))
        for name, bars, scheme in zip(NAMES, self.frames, self.schemes, strict=False):
            cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=name)
            kind, settings = SCHEMES[scheme]
            broker.addcommissioninfo(kind(**settings), name=name)
        cerebro.addstrategy(strategy, deposit=self.deposit, **params)
        return cerebro


TERMS = st.builds(
    Terms,
    schemes=st.lists(st.sampled_from(list(SCHEMES)), min_size=1, max_size=2),
    slippage=st.just({}) | SLIPPAGE,
    cheat=st.sampled_from([None, "close", "open"]),
    filler=st.sampled_from(FILLERS),
    deposit=st.sampled_from([0.0, 0.0, 700.0, -300.0]),
    kind=st.sampled_from(["plain", "plain", "ours", "subclass"]),
    shortcash=st.sampled_from([True, True, False]),
    runonce=st.booleans(),
    seed=st.integers(0, 999),
    # Backtrader would hold an order for weeks, until a bar came back to the close it was placed at.
).filter(lambda terms: terms.cheat != "close" or terms.slippage.get("slip_match", True))


class Acting(bt.Strategy):
    """`act` is called for each close: then, or under cheat-on-open just before the next open."""

    params = {"deposit": 0.0}

    def start(self):
        self.values = []

    def next_open(self):
        if len(self):
            self.act(len(self.data) - 2)

    def next(self):
        self.values.append(self.broker.getvalue())
        if not self.cerebro.p.cheat_on_open:
            self.act(len(self) - 1)
        if self.p.deposit and len(self) % 7 == 0:
            self.broker.add_cash(self.p.deposit)

    def order(self, feed, units):
        return (self.buy if units > 0 else self.sell)(self.datas[feed], size=abs(units))


class Placing(Acting):
    """`orders` has, by the bar that decides them, pairs of a feed and its units."""

    params = {"orders": {}}

    def act(self, bar):
        for feed, units in self.p.orders.get(bar, []):
            self.order(feed, units)
