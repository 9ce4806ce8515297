"""The order, the size and the price of a follower's orders, where several things happen at once."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import run
from driftrader.strategies import Broker
from tests.backtests.test_followers import BARS, cerebro_of, filtered, trades_of
from tests.helpers import Scripted, bars_of
from tests.laws.brokers import Fee, Placing


def test_a_new_switch_replaces_one_that_is_not_filled_yet():
    filler = bt.broker.fillers.FixedSize(size=6)
    cerebro = cerebro_of(
        BARS.assign(volume=[9, 9, 1, 9, 9, 9]), orders={0: [(0, 6)]}, coc=True, filler=filler
    )
    result = filtered(cerebro, "bull flat bear bear bear bear", hold="flat=0.5")
    np.testing.assert_allclose(trades_of(result)[:, :2], [(6, 100), (-1, 110), (-5, 120)])


def test_the_strategys_own_sale_pays_for_a_switchs_purchase():
    cerebro = cerebro_of(BARS, BARS, orders={0: [(0, 10)], 1: [(0, -10)]})
    result = filtered(cerebro, "bull bear bear bear bear bear", hold="bear=b:1")
    np.testing.assert_allclose(trades_of(result)[:, :2], [(10, 100), (-10, 115), (10, 115)])


def test_a_position_is_closed_before_a_short_future_takes_its_margin():
    cerebro = cerebro_of(BARS, BARS, orders={0: [(1, 10)]})
    cerebro.broker.setcommission(margin=50.0, name="a")
    result = filtered(cerebro, "bull bear bear bear bear bear", hold="bear=a:-1")
    np.testing.assert_allclose(trades_of(result)[:, :2], [(10, 100), (-10, 115), (-10, 115)])


def test_a_switch_in_two_feeds_waits_until_both_open():
    coin = bars_of(np.arange(100, 110), freq="D")
    cerebro = cerebro_of(coin, BARS, orders={0: [(0, 2), (1, 2)]})
    result = filtered(cerebro, "bull " * 4 + "bear " * 6)
    assert result.trades.index[2:].tolist() == [pd.Timestamp("2021-01-11")] * 2


def test_an_entry_earlier_in_the_day_of_a_switch_is_at_the_new_scale():
    evening = bars_of([100] * 6).shift(freq="23h")
    cerebro = cerebro_of(evening, bars_of([100] * 6), orders={1: [(0, 4)], 5: [(1, 4)]})
    result = filtered(cerebro, "bull bull flat flat flat flat", hold="flat=0.5")
    assert result.trades["units"].tolist() == [4, 2, -2]


class WithAStop(Placing):
    def act(self, bar):
        super().act(bar)
        if bar == 1:
            self.sell(size=5, exectype=bt.Order.Stop, price=95)


def test_a_follower_that_joins_at_the_open_takes_that_days_stop():
    cerebro = cerebro_of(BARS, strategy=WithAStop, orders={0: [(0, 5)]})
    result = filtered(cerebro, "bear bear bull bull bull bull")
    np.testing.assert_allclose(trades_of(result)[:, :2], [(5, 100), (-5, 95)])


def test_a_subclass_sees_what_kind_of_order_is_repeated():
    class Taker(bt.brokers.BackBroker):
        def _execute(self, order, ago=None, price=None, **more):
            if price and order.exectype == order.Stop:
                price -= 1
            return super()._execute(order, ago, price, **more)

    cerebro = cerebro_of(BARS, strategy=WithAStop, orders={0: [(0, 5)]})
    cerebro.broker = Taker(cash=1000)
    assert filtered(cerebro, "bull " * 6).trades["price"].tolist() == [100, 94]


def test_a_reversal_that_is_cut_to_the_cash_is_one_trade():
    bars = bars_of([100] * 6)
    # It rejoins with 970 / 990 of the strategy's units, and has 950 left after two more fees.
    scale = 970 / 990
    cerebro = cerebro_of(bars, orders={0: [(0, -2)], 3: [(0, 11.7)]}, scheme=Fee(least=10))
    cut = filtered(cerebro, "bull bear bull bull bull bull")
    assert trades_of(cut)[-1].tolist() == pytest.approx([2 * scale + 9.5, 100, 20])


def test_a_follower_borrows_where_its_strategy_does():
    labels = pd.Series(["bull", "bear", "bull", "bull", "bull", "bull"], BARS.index)
    options = {"params": {"weights": [1.5] * 6}, "cost_bps": 0, "cash": 1000, "start": "2021"}
    result = run(BARS, strategy=Scripted, filter=True, labels=labels, **options)
    assert result.trades["units"].tolist() == pytest.approx([15, -15, 15 * 1.225])


def test_interest_that_is_paid_before_the_brokers_turn_is_no_deposit():
    cerebro = cerebro_of(BARS, strategy=Scripted)
    cerebro.broker = Broker(cash=1000, cost_bps=0, risk_free=0.5)
    options = {"params": {"weights": [0.5, 0.2] * 3}}
    days = (BARS.index[-1] - BARS.index[0]).days
    final = filtered(cerebro, "bear " * 6, **options).bars["equity"].iloc[-1]
    assert final == pytest.approx(1000 * 1.5 ** (days / 365.25))


def test_the_scale_counts_the_interest_that_the_strategy_has_just_paid():
    scheme = bt.CommInfoBase(interest=3.65)  # A hundredth a day.
    cerebro = cerebro_of(BARS, orders={0: [(0, -5)]}, scheme=scheme)
    result = filtered(cerebro, "bear bear bull bull bull bull")
    assert result.trades["units"].tolist() == pytest.approx([-5 * 1000 / 990])


def test_a_scheme_that_charges_by_the_day_is_asked_on_every_bar():
    class Custody(Fee):
        def get_credit_interest(self, data, pos, dt):
            return 2.0

    cerebro = cerebro_of(bars_of([100] * 6), orders={0: [(0, 5)]}, scheme=Custody())
    result = filtered(cerebro, "bull bull bull bear bear bear")
    assert result.bars["equity"].tolist() == [1000, 1000, 998, 996, 994, 994]


def test_after_a_deposit_and_a_limit_order_the_scale_is_set_at_the_next_open():
    class Saver(Placing):
        def act(self, bar):
            if bar == 0:
                self.broker.add_cash(1000)
            if bar == 2:
                self.buy(size=8, exectype=bt.Order.Limit, price=95)

    result = filtered(cerebro_of(BARS, strategy=Saver), "flat " * 6, hold="flat=0.5")
    # At 80 the strategy has 1,880, and the follower 1,940.
    assert trades_of(result)[:, 0].tolist() == pytest.approx([4, 8 * 970 / 1880 - 4])


def test_a_later_start_has_the_terms_of_its_day_and_none_of_the_past():
    class Changing(Placing):
        def act(self, bar):
            if bar == 0:
                self.order(0, 5)
            if bar == 10:
                self.broker.addcommissioninfo(Fee(least=100))
            if bar == 98:
                self.broker.add_cash(500)

    bars = bars_of([100] * 400)
    result = filtered(cerebro_of(bars, strategy=Changing), "bull " * 400, stress=True)
    assert [one["max_drawdown"] for one in result.stress[:2]] == pytest.approx([-0.1, -0.1])
    assert result.stress[0]["annual_return"] < 0
    assert result.bars["benchmark"].iloc[-1] == 1000


def test_buy_and_hold_keeps_the_terms_of_the_strategys_first_fill():
    dearer = {"interest": 1.0, "interest_long": True}

    class Charged(Placing):
        def act(self, bar):
            self.order(0, 1) if bar == 0 else self.broker.setcommission(**dearer)

    assert run(script=cerebro_of(BARS, strategy=Charged)).bars["benchmark"].tolist() == [
        pytest.approx(10 * close) for close in BARS["close"]
    ]


def test_a_feeds_share_waits_in_cash_for_it_and_holds_up_no_sale():
    cerebro = cerebro_of(BARS, BARS[3:], strategy=Early, orders={0: [(0, 10)]})
    result = filtered(cerebro, "bull bear bear bear bear bull", hold="bear=b:1")
    np.testing.assert_allclose(trades_of(result)[:, :2], [(10, 100), (-10, 115), (1150 / 80, 80)])
    assert result.due == [{"asset": "Early", "weight": 1}, {"asset": "b", "weight": 0}]


class Early(Placing):
    prenext = Placing.next


def test_a_follower_that_borrows_can_lose_more_than_it_has():
    steeper = BARS.assign(close=[100, 110, 120, 70, 70, 70], low=70.0)
    result = filtered(
        cerebro_of(steeper, orders={0: [(0, 10)]}), "bear bear " + "bull " * 4, hold="bull=5"
    )
    assert result.shortfall == pytest.approx(500)


def test_round_trips_by_trade_id_are_the_strategys_if_its_trades_are():
    class ByIds(Placing):
        def act(self, bar):
            (self.buy if bar < 2 else self.sell)(size=2, tradeid=bar % 2) if bar < 4 else None

    result = filtered(cerebro_of(BARS, strategy=ByIds), "bull " * 6)
    assert result.round_trips["profit"].tolist() == [0, -70]


def test_a_future_in_a_steady_mix_counts_its_multiplier():
    cerebro = cerebro_of(bars_of([100] * 6), BARS.assign(open=100.0), orders={})
    cerebro.broker.setcommission(margin=1.0, mult=10.0, name="b")
    result = filtered(cerebro, "bear " * 6, hold="bear=Placing:0.5,b:0.5")
    assert result.steady["mix"]["b"] == pytest.approx(0.5, abs=0.02)
