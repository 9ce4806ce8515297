"""Law 4: switching between two copies of one asset never earns a move twice."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.backtests import run
from driftrader.data_feeds import PriceFeed
from driftrader.strategies import Broker, RegimeStrategy, TargetWeightStrategy
from tests.helpers import MODES, bars_of
from tests.laws.calendars import seeds
from tests.notes import of_kind
from tests.tiers import by_tier

DAYS = 70
OPENS = ["all", "none", "late"]
WAYS = ["backtrader", "ledger", "filter", "default", "step", "no-preload"]


def rising(seed):
    """Each open and each close is above the price before, so that any price tells its moment."""
    path = 100 * np.cumprod(1 + np.random.default_rng(seed).uniform(0.001, 0.02, 2 * DAYS))
    return bars_of(path[1::2], opens=path[::2])


def copy_of(bars, opens, has_holidays, seed):
    bars = bars.copy()
    lacking = bars.index[: {"all": 0, "none": DAYS, "late": DAYS // 2}[opens]]
    for name in ("open", "high", "low"):
        bars.loc[lacking, name] = bars["close"]
    is_open = np.random.default_rng(seed).random(DAYS) > 0.15 * has_holidays
    is_open[[0, 1, -2, -1]] = True
    return bars[is_open]


def switching(index, seed):
    changes = np.cumsum(np.random.default_rng(seed).random(len(index)) < 0.25)
    return pd.Series(np.where(changes % 2, "y", "x"), index)


class Holding(TargetWeightStrategy):
    params = {"weight": 1.0}

    def target_weight(self):
        return self.p.weight


def fills_of(way, first, second, labels, weight):
    """Each one's asset, units and price, and the last equity over the first."""
    hold = {"x": {"a": weight}, "y": {"b": weight}}
    if way in MODES:
        fills, cerebro = [], bt.Cerebro(stdstats=False, **MODES[way])

        class Noting(RegimeStrategy):
            def notify_order(self, order):
                if order.status == order.Completed:
                    price = order.executed[0].price
                    fills.append((order.data._name, order.executed.size, price))

        cerebro.adddata(PriceFeed(dataname=first), "a")
        cerebro.adddata(PriceFeed(dataname=second), "b")
        cerebro.broker = Broker(cash=1, cost_bps=0)
        cerebro.addstrategy(Noting, labels=labels, hold=hold)
        cerebro.run()
        return fills, cerebro.broker.getvalue()
    options = {"engine": way, "hold": hold}
    if way == "filter":
        hold["x"] = {"Holding": 1}
        options = {"strategy": Holding, "params": {"weight": weight}, "hold": hold}
    terms = {"cash": 1, "cost_bps": 0, "start": "2021"}
    result = run(("a", first), feeds={"b": second}, labels=labels, **options, **terms)
    fills = result.trades[["asset", "units", "price"]].itertuples(index=False)
    return list(fills), result.bars["equity"].iloc[-1]


@settings(max_examples=by_tier(90, quick=10))
@given(
    seed=seeds,
    opens=st.tuples(st.sampled_from(OPENS), st.sampled_from(OPENS)),
    holidays=st.tuples(st.booleans(), st.booleans()),
    weight=st.sampled_from([1.0, 1.0, 0.4, -0.3]),
    way=st.sampled_from(WAYS),
)
def test_both_copies_are_never_held_over_one_move(seed, opens, holidays, weight, way):
    bars = rising(seed)
    first, second = (copy_of(bars, opens[n], holidays[n], seed + n) for n in range(2))
    fills, growth = fills_of(way, first, second, switching(first.index, seed), weight)
    fills = pd.DataFrame(fills, columns=["asset", "units", "price"])
    held = fills.pivot_table("units", "price", "asset", "sum").fillna(0).cumsum()
    assert len(held.columns) == 2
    assert ((held.abs() > 1e-12).sum(axis=1) <= 1).all()
    assert growth <= bars["close"].iloc[-1] / bars["open"].iloc[1] * (1 + 1e-9)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("that_evening", [110, 90])
def test_a_purchase_waits_for_the_close_at_which_its_sale_fills(way, that_evening):
    closes = [100, 100, 101, 102, that_evening, 120, 130]
    fund = bars_of(closes, opens=[100, 100, 100, 101, 102, 115, 125])
    labels = pd.Series(list("yyyxxxx"), fund.index)
    fills, growth = fills_of(way, fund, bars_of(closes), labels, 1.0)
    assert [(asset, price) for asset, _, price in fills] == [
        ("b", 100),
        ("b", that_evening),
        ("a", 115),
    ]
    assert growth == pytest.approx(that_evening / 100 * 130 / 115)


def test_a_few_blank_opens_are_known_to_be_closes():
    fund = bars_of([100, 101, 102, 110, 111], opens=[99, 100, 101, 103, 110.5])
    holed = fund.assign(open=fund["open"].mask(fund["close"] == 110))
    labels = pd.Series(list("yyxxx"), fund.index)
    for way in ("backtrader", "ledger", "filter"):
        assert fills_of(way, fund, holed, labels, 1.0)[1] == pytest.approx(110 / 100 * 111 / 110.5)


def test_a_sale_that_may_never_come_holds_up_a_purchase_for_a_week_only():
    fund, ended = bars_of(np.arange(100, 120), opens=np.arange(100, 120) - 0.5), bars_of([7.0] * 3)
    with pytest.warns(UserWarning, match="never reached"):
        fills, _ = fills_of("default", fund, ended, pd.Series(list("yyyxx"), fund.index[:5]), 0.4)
    assert [(asset, price) for asset, _, price in fills] == [("b", 7), ("a", 107.5)]


def test_a_strategy_that_places_its_own_orders_is_told():
    class Swapping(bt.Strategy):
        def next(self):
            if len(self) == 1:
                self.buy(self.data1, size=9)
            if len(self) == 3:
                self.sell(self.data1, size=9), self.buy(size=9)

    fund = bars_of([100, 100, 100, 110, 110], opens=[100, 100, 100, 100, 110])
    for other, count in ((bars_of(fund["close"]), 1), (fund, 0)):
        notes = run(fund, feeds=other, strategy=Swapping, cash=1000, start="2021").notes
        dated = ["the first 2021-01-07" in note for note in of_kind(notes, "bought_before_selling")]
        assert dated == [True] * count
