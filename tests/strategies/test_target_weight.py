"""The strategy base in a user's own Cerebro, on Backtrader's own broker."""

import backtrader as bt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.data_feeds import PriceFeed, random_walk
from driftrader.strategies import (
    Broker,
    BuyAndHold,
    RegimeStrategy,
    RuinWarning,
    TargetWeightStrategy,
)
from tests.helpers import MODES, Scripted, bars_of, boom_and_crash, cerebro_with, model_output
from tests.ledger import ledger
from tests.tiers import by_tier

BARS = random_walk([(120, 0, 0.03)], seed=2)
WEIGHTS = np.repeat(np.random.default_rng(2).choice([1, -1, 0, 0.4, -0.7], 40), 3).tolist()


def trade(bars, weights, cash=10_000, setup=lambda broker: None, **options):
    cerebro = cerebro_with(bars, **options)
    cerebro.broker.setcash(cash)
    setup(cerebro.broker)
    cerebro.addstrategy(Scripted, weights=weights)
    return cerebro.run()[0]


def commission(rate):
    return lambda broker: broker.setcommission(commission=rate)


@pytest.mark.parametrize("options", [*MODES.values(), {"cheat_on_open": True}, {"stdstats": True}])
def test_equity_equals_the_ledger_in_every_mode(options):
    strategy = trade(BARS, WEIGHTS, setup=commission(0.001), **options)
    np.testing.assert_allclose(strategy.equity, ledger(BARS, WEIGHTS, 10_000, 0.001), rtol=1e-9)


@settings(max_examples=by_tier(60, quick=15))
@given(
    seed=st.integers(0, 10**6),
    price=st.sampled_from([1e-5, 1.1, 60_000]),
    cost=st.sampled_from([0, 0.0005, 0.02]),
    weights=st.lists(st.sampled_from([1, 1, -1, 0]) | st.floats(-1, 1), min_size=40, max_size=40),
)
def test_no_order_is_lost_or_left_half_done(seed, price, cost, weights):
    bars = random_walk([(40, 0, 0.04)], seed=seed, price=price)
    weights = np.round(weights, 6).tolist()
    strategy = trade(bars, weights, setup=commission(cost))
    np.testing.assert_allclose(strategy.equity, ledger(bars, weights, 10_000, cost), rtol=1e-9)
    assert len(strategy.fills) == np.count_nonzero(np.diff([0, *weights[:-1]]))
    assert not strategy.broker.pending


def test_a_full_target_fills_through_a_gap_at_a_price_above_the_cash():
    bars = bars_of([59_000, 61_000, 62_000], opens=[59_000, 60_000, 61_500])
    ((bar, units, price),) = trade(bars, [1, 1, 1], setup=commission(0.001)).fills
    assert (bar, price) == (2, 60_000)
    assert units == pytest.approx(10_000 / (60_000 * 1.001), rel=1e-12)


def test_units_stay_while_the_target_does():
    assert len(trade(BARS, [0.5] * 60 + [None] * 60).fills) == 1


def test_a_target_on_the_last_bar_is_reported_as_unfilled():
    strategy = trade(BARS[:3], [0, 0, 1])
    assert strategy.has_unfilled_target
    assert not strategy.fills


class MinimumFee(bt.CommInfoBase):
    params = {"stocklike": True, "commtype": bt.CommInfoBase.COMM_FIXED}

    def _getcommission(self, size, price, pseudoexec):
        return max(9.0, abs(size) * 0.01)


BROKERS = {
    "minimum fee": lambda broker: broker.addcommissioninfo(MinimumFee()),
    "slippage": lambda broker: broker.set_slippage_perc(0.004),
    "fixed slippage": lambda broker: broker.set_slippage_fixed(0.3, slip_out=True),
    "short interest": lambda broker: broker.setcommission(commission=0.001, interest=0.2),
    "cheat on close": lambda broker: broker.set_coc(True),
}


@pytest.mark.parametrize("setup", BROKERS)
def test_a_full_target_leaves_no_cash_under_any_broker_setting(setup):
    strategy = trade(BARS[:12], [1, 1, -1, -1, -1, -1, -1] + [1] * 5, setup=BROKERS[setup])
    assert [bar for bar, _, _ in strategy.fills] == [2, 4, 9]
    assert strategy.fills[-1][2] == pytest.approx(BARS["open"].iloc[8], rel=0.005)
    assert 0 <= strategy.broker.getcash() < 1e-6


def test_futures_are_sized_by_their_exposure():
    def futures(broker):
        broker.setcommission(commission=0, margin=100, mult=10)

    weights = [1.0] * 10 + [2.0] * 10
    strategy = trade(BARS[:20], weights, setup=futures)
    np.testing.assert_allclose(strategy.equity, ledger(BARS[:20], weights, 10_000), rtol=1e-9)


def test_a_refused_order_is_never_silent():
    with pytest.warns(UserWarning, match="refused an order"):
        strategy = trade(BARS[:5], [2] * 5)
    assert len(strategy.rejected_orders) == 1


def test_after_ruin_it_closes_out_and_trades_no_more():
    bars = bars_of([10, 10, 25, 26, 5, 5])
    with pytest.warns(RuinWarning):
        strategy = trade(bars, [-1, -1, -1, 1, 1, 1])
    assert strategy.ruined
    assert [bar for bar, _, _ in strategy.fills] == [2, 4]
    assert not strategy.position


def test_a_nan_target_is_an_error():
    with pytest.raises(ValueError, match="target weight on 2000-01-04"):
        trade(BARS, [0, np.nan])


def test_a_feed_without_opens_is_an_error():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=BARS[["close"]]))
    cerebro.addstrategy(BuyAndHold)
    with pytest.raises(ValueError, match="closes only"):
        cerebro.run()


def test_the_cerebro_is_left_as_it_was():
    strategy = trade(BARS, WEIGHTS)
    assert not strategy.cerebro.p.cheat_on_open
    assert not strategy.broker.p.coo


def test_under_replay_it_fills_at_the_next_tick():
    cerebro = cerebro_with()
    cerebro.replaydata(PriceFeed(dataname=BARS), timeframe=bt.TimeFrame.Weeks)
    cerebro.addstrategy(Scripted, weights=[0, 1] + [1] * 30)
    ((_, _, price),) = cerebro.run()[0].fills
    assert price == BARS["open"].iloc[6]  # Decided on the second week's Monday.


class Rotation(TargetWeightStrategy):
    params = {"choose": None}

    def __init__(self):
        self.fills = []

    def notify_order(self, order):
        if order.status == order.Completed:
            day = f"{bt.num2date(order.executed.dt):%a %d}"
            feed = next(i for i, feed in enumerate(self.datas) if feed is order.data)
            self.fills.append((day, feed, order.ordtypename(), order.executed.price))

    def target_weights(self, feeds):
        return self.p.choose(self.datetime.date(0).day, feeds)


def rotate(frames, choose, mode="default"):
    cerebro = cerebro_with(*frames, **MODES[mode])
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(Rotation, choose=choose)
    return cerebro.run()[0]


def test_sales_come_before_purchases():
    frames = [bars_of([10, 11, 12, 13]), bars_of([50, 40, 45, 47])]
    strategy = rotate(frames, lambda day, feeds: {feeds[day < 6]: 1})
    assert strategy.fills == [
        ("Tue 05", 1, "Buy", 40),
        ("Thu 07", 1, "Sell", 47),
        ("Thu 07", 0, "Buy", 13),
    ]
    expected = 10_000 / 1.001 * 47 / 40 * 0.999 / 1.001
    assert strategy.broker.getvalue() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("mode", ["default", "step", "no-preload"])
def test_a_purchase_waits_for_a_sale_on_a_closed_market(mode):
    shares, coins = bars_of(range(10, 18)), bars_of(range(100, 110), freq="D")
    strategy = rotate([shares, coins], lambda day, feeds: {feeds[day >= 8]: 1}, mode)
    assert strategy.fills[1:] == [("Mon 11", 0, "Sell", 15), ("Mon 11", 1, "Buy", 107)]
    assert strategy.broker.getcash() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("mode", ["default", "step", "no-preload"])
def test_a_feed_that_starts_late_does_not_hold_up_the_rest(mode):
    late = bars_of([50, 51, 52], start="2021-01-11")
    strategy = rotate(
        [late, bars_of(range(10, 18))], lambda _, feeds: dict.fromkeys(feeds, 1 / len(feeds)), mode
    )
    assert strategy.fills == [
        ("Tue 05", 1, "Buy", 11),
        ("Tue 12", 1, "Sell", 16),
        ("Tue 12", 0, "Buy", 51),
    ]


def test_a_late_purchase_is_cut_to_the_cash_that_is_left():
    shares, coins = bars_of([100] * 7), bars_of([100] * 6 + [110] * 3, freq="D")
    strategy = rotate([shares, coins], lambda day, feeds: dict.fromkeys(feeds, 0.5 * (day >= 8)))
    assert strategy.fills == [("Sat 09", 1, "Buy", 100), ("Mon 11", 0, "Buy", 100)]
    assert 0 <= strategy.broker.getcash() < 0.5


def test_a_target_that_waits_for_a_feed_that_has_ended_is_reported():
    frames = [bars_of(range(10, 18)), bars_of([50, 51, 52])]
    with pytest.warns(UserWarning, match="target of 2021-01-08.* was never reached"):
        rotate(frames, lambda day, feeds: {feeds[day < 8]: 1})


class FollowsTheSecondFeed(TargetWeightStrategy):
    def target_weight(self):
        return float(self.data1.close[0] > self.data1.open[0])


def resampled(bars, rule):
    return bars.resample(rule).agg({"open": "first", "close": "last"}).dropna()


HOURS = random_walk([(24 * 250, 0, 0.003)], freq="h")
DAYS = resampled(HOURS, "D")


@pytest.mark.parametrize(
    ("traded", "watched", "leaks"),
    [
        (DAYS.shift(freq="16h"), DAYS, True),
        (HOURS[:500], DAYS, True),
        (DAYS, resampled(DAYS, "MS"), True),
        (DAYS, resampled(DAYS, "W").shift(freq="-6D"), True),
        (resampled(DAYS, "ME"), resampled(DAYS, "MS"), True),
        (DAYS, DAYS.shift(freq="16h"), False),
        (DAYS, resampled(DAYS, "ME"), False),
        (DAYS, resampled(DAYS, "W"), False),
        (resampled(DAYS, "MS"), resampled(DAYS, "MS"), False),
        (HOURS[:500], HOURS[:500], False),
    ],
)
def test_no_order_fills_at_an_open_before_a_close_that_it_was_decided_on(traded, watched, leaks):
    cerebro = cerebro_with()
    for bars in (traded, watched):  # As daily feeds, which is what Backtrader takes them for.
        cerebro.adddata(PriceFeed(dataname=bars, timeframe=bt.TimeFrame.Days))
    cerebro.addstrategy(FollowsTheSecondFeed)
    if leaks:
        with pytest.raises(ValueError, match="which closes later"):
            cerebro.run()
    else:
        assert cerebro.run()[0].broker.getvalue() != 10_000


def test_the_old_way_of_synchronising_feeds_is_refused():
    with pytest.raises(ValueError, match="oldsync"):
        trade(BARS, WEIGHTS, oldsync=True)


def test_rebalancing_restores_a_weight_that_has_drifted():
    class Half(Scripted):
        def next(self):
            if len(self) == 3:
                self.rebalance()

    cerebro = cerebro_with(bars_of([10, 10, 30, 30]))
    cerebro.addstrategy(Half, weights=[0.5, 0.5, None, None])
    # 500 units are worth 15,000 of 20,000, so 5,000 of them are sold.
    assert cerebro.run()[0].fills[1] == pytest.approx((4, -5000 / 30, 30))


def test_a_weekly_bar_beside_daily_ones_cannot_be_traded_at_its_past_open():
    cerebro = cerebro_with(BARS)
    cerebro.resampledata(cerebro.datas[0], timeframe=bt.TimeFrame.Weeks)
    cerebro.addstrategy(Rotation, choose=lambda _, feeds: {feeds[-1]: 1})
    with pytest.raises(ValueError, match="longer bars"):
        cerebro.run()


@pytest.mark.quick_cases("default", "exactbars")
@pytest.mark.parametrize("mode", MODES)
def test_the_regime_strategy_on_our_broker_equals_the_ledger(mode):
    bars = boom_and_crash()
    cerebro = cerebro_with(bars, **MODES[mode])
    cerebro.broker = Broker(risk_free=0.04, borrow_bps=200, cost_bps=10)
    cerebro.addstrategy(RegimeStrategy, short=True, bull_weight=1.5, flat_weight=0.5)
    targets = model_output(bars["close"])["regime"].map({1: 1.5, 0: 0.5, -1: -1}).fillna(0)
    expected = ledger(bars, targets.tolist(), 100_000, 0.001, 0.04, 0.02)[-1]
    assert cerebro.run()[0].broker.getvalue() == pytest.approx(expected, rel=1e-9)


def test_the_regime_strategy_ignores_a_second_feed_that_starts_late():
    bars, values = boom_and_crash(), []
    for others in ([], [random_walk([(200, 0, 0.01)], start="2002-01-01", freq="D")]):
        cerebro = cerebro_with(bars, *others)
        cerebro.addstrategy(RegimeStrategy)
        values.append(cerebro.run()[0].broker.getvalue())
    assert values[0] == values[1] != 10_000
