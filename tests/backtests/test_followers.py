"""A filter, and buy-and-hold, through a user's own broker, on values worked out by hand."""

import random

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import BacktestError, RegimeAnalyzer, compare, run
from driftrader.data_feeds import random_walk
from tests.helpers import bars_of, boom_and_crash
from tests.laws.brokers import Fee, Placing
from tests.notes import of_kind

BARS = bars_of(closes=[100, 110, 120, 90, 80, 100], opens=[100, 100, 115, 100, 80, 90])


def cerebro_of(*frames, orders=None, scheme=None, strategy=Placing, **terms):
    cerebro = bt.Cerebro(stdstats=False)
    for name, bars in zip("abc", frames, strict=False):
        cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=name)
    cerebro.broker.setcash(1000)
    vars(cerebro.broker.p).update(terms)
    if scheme:
        cerebro.broker.addcommissioninfo(scheme)
    cerebro.addstrategy(strategy, **({} if orders is None else {"orders": orders}))
    return cerebro


def filtered(cerebro, labels, **options):
    index = cerebro.datas[0].p.dataname.index
    return run(script=cerebro, filter=True, labels=pd.Series(labels.split(), index), **options)


def trades_of(result):
    return result.trades[["units", "price", "cost"]].to_numpy()


def test_each_order_pays_a_flat_fee_in_full():
    cerebro = cerebro_of(BARS, orders={0: [(0, 5)]}, scheme=Fee(least=10))
    result = filtered(cerebro, "bull bear bear bull bull bull")
    # It leaves at 115 with 1,055. At 80 the strategy has 490 + 400, and the order takes 10.
    units = 5 * (1055 - 10) / 890
    np.testing.assert_allclose(trades_of(result), [(5, 100, 10), (-5, 115, 10), (units, 80, 10)])
    assert result.bars["equity"].iloc[-1] == pytest.approx(1045 + 20 * units)


def test_a_switch_is_netted_with_the_strategys_order_of_the_same_open():
    cerebro = cerebro_of(BARS, orders={0: [(0, 5)], 2: [(0, -5)]}, scheme=Fee(rate=0.01))
    assert len(filtered(cerebro, "bear bear bull bull bull bull").trades) == 0
    halved = filtered(cerebro, "bull bull flat flat flat flat", hold="flat=0.5")
    np.testing.assert_allclose(trades_of(halved), [(5, 100, 5), (-5, 100, 5)])


def test_under_cheat_on_close_no_open_is_read():
    wild = BARS.assign(open=BARS["open"] * 3, high=400.0)
    tame, other = (
        filtered(cerebro_of(one, orders={0: [(0, 5)]}, coc=True), "bull bull bear bear bull bull")
        for one in (BARS, wild)
    )
    np.testing.assert_allclose(trades_of(other), [(5, 100, 0), (-5, 120, 0), (5 * 11 / 9, 80, 0)])
    assert other.bars["benchmark"].tolist() == pytest.approx(10 * BARS["close"])
    pd.testing.assert_frame_equal(other.regimes, tame.regimes)
    assert other.regimes["pnl"]["bear"] == 0


def test_under_cheat_on_close_a_switch_waits_for_a_close_that_is_not_stale():
    second = BARS.drop(BARS.index[2])
    cerebro = cerebro_of(BARS, second, orders={0: [(1, 5)]}, coc=True)
    result = filtered(cerebro, "bull bull bear bear bear bear")
    assert result.trades["price"].tolist() == [100, 90]


@pytest.mark.parametrize(
    ("scheme", "terms", "final"),
    [
        (Fee(least=10), {}, 990),
        (Fee(rate=0.25, side=-1), {}, 1000),
        (None, {"slip_fixed": 4.0, "slip_open": True}, 1000 / 1.04),
        (None, {"slip_fixed": 25.0, "slip_open": True}, 1000 / 1.1),  # It stops at the high.
        (bt.CommInfoBase(interest=3.65, interest_long=True), {}, 1000 - 10 * 6),
        (bt.CommInfoBase(margin=30.0, mult=5.0, commission=10.0), {}, 1000 * 50 / 51),
        (bt.CommInfoBase(mult=5.0), {}, 1000),
        (None, {"filler": bt.broker.fillers.FixedSize(size=6)}, 600 + 400 / 1.15),
    ],
)
def test_buy_and_hold_trades_through_the_broker(scheme, terms, final):
    cerebro = cerebro_of(BARS, orders={}, scheme=scheme, **terms)
    assert run(script=cerebro).bars["benchmark"].iloc[-1] == pytest.approx(final)
    cerebro.addanalyzer(RegimeAnalyzer)
    analysed = cerebro.run()[0].analyzers[0].result
    assert analysed.bars["benchmark"].iloc[-1] == pytest.approx(final)
    assert "next" not in vars(cerebro.broker)


def test_a_class_that_sets_its_terms_late_gives_them_to_its_filter_and_to_buy_and_hold():
    class Dearer(bt.Strategy):
        def next(self):
            if len(self) == 2:
                self.broker.addcommissioninfo(Fee(least=10))
                self.buy(size=4)
            if len(self) == 4:
                self.broker.getcommissioninfo(self.data).p.least = 30

    labels = pd.Series(["bull", "bull", "bull", "bull", "bear", "bear"], BARS.index)
    result = run(BARS, strategy=Dearer, filter=True, labels=labels, cash=1000, start="2021")
    assert result.trades["cost"].tolist() == [10, 30]
    assert result.bars["benchmark"].iloc[-1] == pytest.approx(990)


class Saving(bt.Strategy):
    params = {"by_hand": False}

    def next(self):
        if len(self) % 20 == 1:
            self.buy(size=0.9 * self.broker.getcash() / self.data.close[0])
        if len(self) % 20 == 10 and self.p.by_hand:
            self.broker.cash += 500
        elif len(self) % 20 == 10:
            self.broker.add_cash(500)


@pytest.mark.thorough
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_follower_gets_every_deposit_and_keeps_the_strategys_share_of_equity(by_hand):
    bars, options = boom_and_crash(), {"params": {"by_hand": by_hand}}
    cerebro = cerebro_of(bars, strategy=Saving)
    assert filtered(cerebro, "bear " * 700, **options).bars["equity"].iloc[-1] == 1000 + 35 * 500
    result = filtered(cerebro, "bull " * 350 + "bear " * 200 + "bull " * 150, **options)
    alone = run(script=cerebro, **options)
    assert result.bars["equity"].iloc[-1] > 1.5 * alone.bars["equity"].iloc[-1]
    assert result.weights["a"].iloc[681] == pytest.approx(alone.weights["a"].iloc[681])
    assert set(result.trades.index) - set(alone.trades.index) == set(bars.index[[351, 551]])


def test_an_order_that_the_broker_cannot_take_is_cut_and_noted():
    cerebro = cerebro_of(BARS, orders={0: [(0, 20)]}, scheme=bt.CommInfoBase(leverage=2.0))
    result = filtered(cerebro, "bear bear bear bull bull bull")
    # The strategy has 600 at 80, and 20 units. As many times 1,000 / 600 would need 1,333.
    assert result.trades["units"].tolist() == pytest.approx([25])
    (note,) = of_kind(result, "filter_orders_cut")
    assert "by up to 25%" in note


def test_a_follower_that_is_behind_does_not_sell_what_it_never_bought():
    class Stopped(Placing):
        def act(self, bar):
            if bar in (0, 1):
                self.order(0, 2)
            if bar == 3:
                self.sell(size=2, exectype=bt.Order.Stop, price=85)
                self.sell(size=2, exectype=bt.Order.Stop, price=85)

    cerebro = cerebro_of(
        BARS.assign(volume=[9, 9, 9, 0.5, 9, 9]),
        strategy=Stopped,
        filler=bt.broker.fillers.FixedSize(size=2),
    )
    result = filtered(cerebro, "bear bear bull bull bull bull")
    assert result.bars["units"].tolist() == [0, 0, 0, 0.5, 0, 0]


def test_a_switch_that_is_never_filled_gets_a_note():
    cerebro = cerebro_of(BARS, BARS[:3], orders={0: [(1, 5)]})
    result = filtered(cerebro, "bull bull bull bear bear bear")
    (note,) = of_kind(result, "filter_switch_late")
    assert "2021-01-07" in note


def test_a_feed_that_has_ended_holds_up_no_switch_in_another():
    bars = bars_of(np.arange(100, 120))
    cerebro = cerebro_of(bars, bars[:3], orders={0: [(0, 4), (1, 1)]})
    result = filtered(cerebro, "bull " * 12 + "bear " * 3 + "bull " * 5)
    assert result.trades["price"].tolist() == [101, 101, 113, 116]
    (note,) = of_kind(result, "filter_switch_late")
    assert "2021-01-20" in note


def test_a_feed_with_more_bars_is_switched_at_its_next_open():
    coin = bars_of(np.arange(100, 110), freq="D")
    result = filtered(cerebro_of(BARS, coin, orders={0: [(1, 5)]}), "bull " * 4 + "bear bear")
    assert result.trades["price"].to_dict() == {coin.index[1]: 101, coin.index[5]: 105}


def test_hours_that_come_before_their_day_has_closed_get_its_label_a_day_later():
    hours = bars_of(np.arange(100, 100 + 24 * 4), freq="h")
    cerebro = cerebro_of(BARS[:4], hours, orders={0: [(1, 1)]})
    result = filtered(cerebro, "bull bear bear bear")
    assert result.trades.index[-1] == pd.Timestamp("2021-01-06 01:00")


@pytest.mark.parametrize("at_close", [False, True])
def test_a_feed_with_longer_bars_is_switched_at_a_close_after_the_decision(at_close):
    days = bars_of(np.arange(100, 125))
    weeks = days.resample("W-FRI").agg({"open": "first", "close": "last"})
    cerebro = cerebro_of(days, weeks, orders={4: [(1, 2)]}, coc=at_close)
    # It starts with the first week's bar, and the label changes at the close of the third's.
    result = filtered(cerebro, "bull " * 14 + "bear " * 11)
    assert result.trades["price"].iloc[-1] == 119


def test_under_replay_a_switch_fills_at_the_next_tick():
    days, cerebro = bars_of(np.arange(100, 110), np.arange(100, 110) - 0.5), bt.Cerebro()
    cerebro.replaydata(bt.feeds.PandasData(dataname=days), timeframe=bt.TimeFrame.Weeks)
    cerebro.addstrategy(Once)
    labels = pd.Series(["bull"] * 7 + ["bear"] * 3, days.index)
    assert run(script=cerebro, filter=True, labels=labels).trades["price"].iloc[-1] == 107.5


def test_a_bar_that_comes_in_two_parts_is_followed():
    cerebro = cerebro_of(BARS, strategy=Once)
    cerebro.datas[0].addfilter(bt.filters.DayStepsFilter)
    result = filtered(cerebro, "bull bull bear bear bear bear")
    assert result.bars["close"].tolist() == BARS["close"].tolist()
    assert result.trades["price"].iloc[-1] == 100


class Once(bt.Strategy):
    is_done = False

    def next(self):
        if not self.is_done:
            self.is_done = bool(self.buy(size=5))


def test_a_missing_close_costs_no_return_and_no_switch():
    holed = BARS.copy()
    holed.iloc[2] = np.nan
    cerebro = cerebro_of(holed, orders={0: [(0, 5)]})
    alone = run(script=cerebro)
    assert alone.bars["equity"].tolist() == [1000, 1050, 1050, 950, 900, 1000]
    assert alone.summary["strategy"]["total_return"] == pytest.approx(0)
    (note,) = of_kind(alone, "closes_missing")
    assert "2021-01-06" in note
    result = filtered(cerebro, "bear bear bull bull bull bull")
    np.testing.assert_allclose(trades_of(result), [(5, 100, 0)])
    with pytest.raises(BacktestError, match="a missing price has made its cash NaN"):
        filtered(cerebro_of(holed, orders={1: [(0, 5)]}, checksubmit=False), "bull " * 6)


@pytest.mark.parametrize(
    ("scheme", "kind"),
    [
        (bt.CommInfoBase(margin=500.0, mult=1.0), "benchmark_held_in_part"),
        (bt.CommInfoBase(mult=3.0), "equity_lags"),
    ],
)
def test_what_the_broker_does_to_buy_and_hold_is_noted(scheme, kind):
    for own, is_noted in ((scheme, True), (Fee(rate=0.01), False)):
        notes = run(script=cerebro_of(BARS, orders={}, scheme=own)).notes
        assert bool(of_kind(notes, kind)) == is_noted


def test_a_purchase_waits_for_a_sale_that_comes_later_in_the_day():
    evening = BARS.set_axis(BARS.index + pd.Timedelta(hours=23))
    cerebro = cerebro_of(evening, BARS, orders={1: [(0, 10)]})
    result = filtered(cerebro, "bull bear bear bear bear bear", hold="bear=b:1")
    assert result.trades["price"].tolist() == [100, 115, 100]
    assert result.weights["b"].iloc[-1] > 0.8


class Lucky(bt.CommInfoBase):
    params = {"stocklike": True}

    def _getcommission(self, size, price, pseudoexec):
        return random.SystemRandom().random()


class Whole(bt.brokers.BackBroker):
    def sell(self, owner, data, size, **more):
        return super().sell(owner, data, int(size), **more)


class Nosy(bt.brokers.BackBroker):
    def next(self):
        super().next()
        self.cash -= len(self.cerebro.runningstrats)


def with_broker(kind):
    def change(cerebro):
        cerebro.broker = kind(cash=1000)

    return change


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda one: one.broker.addcommissioninfo(Lucky()), "hang on chance"),
        (lambda one: one.datas[1].compensate(one.datas[0]), "compensate"),
        (lambda one: one.set_fund_history([["2021-01-04", 100.0, 1000.0]]), "fund's history"),
        (with_broker(Nosy), "fails away from its Cerebro .AttributeError.*runningstrats"),
        (with_broker(Whole), "resizes a market order"),
    ],
)
def test_a_broker_that_cannot_be_followed_is_refused_with_the_reason(change, reason):
    cerebro = cerebro_of(BARS, BARS, orders={0: [(0, 5)]}, runonce=False)
    cerebro.p.runonce = False
    change(cerebro)
    with pytest.raises(BacktestError, match=f"No filter can follow.*{reason}"):
        filtered(cerebro, "bull flat flat flat flat flat", hold="flat=0.5")
    assert bool(of_kind(run(script=cerebro), "plain_benchmark_costs")) == ("resizes" not in reason)


def test_a_scheme_that_reads_a_feed_reads_the_followers_bar_and_leaves_no_trace(capsys):
    seen = []

    class Dated(bt.CommInfoBase):
        params = {"stocklike": True, "feed": None}

        def _getcommission(self, size, price, pseudoexec):
            if not pseudoexec:
                seen.append(size)
                print("charged")
            return self.p.feed.datetime.date(0).day

    cerebro = cerebro_of(BARS, orders={0: [(0, 5)]})
    cerebro.broker.addcommissioninfo(Dated(feed=cerebro.datas[0]))
    assert filtered(cerebro, "bull bull bear bear bear bear").trades["cost"].tolist() == [5, 7]
    assert (seen, capsys.readouterr().out) == ([5], "charged\n")


@pytest.mark.thorough
@pytest.mark.pool
def test_sets_whose_schemes_have_one_name_keep_their_own_fees_on_any_cores():
    class Charging(bt.Strategy):
        params = {"fee": 1}

        def start(self):
            fee = self.p.fee

            class Flat(bt.CommInfoBase):
                params = {"stocklike": True}

                def _getcommission(self, size, price, pseudoexec):
                    return fee

            self.broker.addcommissioninfo(Flat())

        def nextstart(self):
            self.buy(size=100)

    bars = random_walk([(300, 0.001, 0.007), (150, -0.002, 0.02)] * 2, seed=4)
    options = {"detectors": "minps", "grid": {"fee": [1, 7]}, "walk_forward": True}
    for jobs in (1, 2):
        result = compare(bars, strategy=Charging, jobs=jobs, **options)
        fees = result.rows["costs_paid"] / result.rows["trades"]
        assert fees[["minps:fee=1", "minps:fee=7", "buy-and-hold"]].tolist() == [1, 7, 1]
        (note,) = of_kind(result, "walk_omits_brokers")
        assert note.rows == ("Charging:fee=7",)
    options |= {"grid": {"fee": [1, -50_000]}}
    picks = compare(bars, strategy=Charging, **options).tables[0].walk_forward.picks
    assert not picks.str.contains("fee=-").any()


@pytest.mark.thorough
@pytest.mark.parametrize("padded", [False, True])
def test_a_first_feed_that_starts_late_has_no_labels_and_no_prices_until_then(padded):
    whole, late = boom_and_crash(), boom_and_crash(2)[400:]
    first = late.reindex(whole.index) if padded else late

    class Early(Placing):
        prenext = Placing.next

    cerebro = cerebro_of(first, whole, strategy=Early, orders={0: [(1, 5)]})
    options = {"detector": "sma", "params": {"window": 30}}
    result = run(script=cerebro, filter=True, **options)
    assert result.bars[["open", "close", "regime"]][:400].isna().all(axis=None)
    own = run(late, start=late.index[29], **options).bars["regime"]
    assert result.bars["regime"].dropna().to_dict() == own.to_dict()
    assert result.ready_share == pytest.approx(271 / 700)
    assert "under half" in result.luck["undefined"]
    assert result.bars["benchmark"].iloc[[400, -1]].tolist() == pytest.approx(
        [1000, 1000 * late["close"].iloc[-1] / late["open"].iloc[1]]
    )
    offered = late["open"].iloc[30] / late["open"].iloc[1] - 1
    assert result.regimes["market_return"]["unlabelled"] == pytest.approx(offered)
    (note,) = of_kind(result, "feed_starts_late")
    assert note.startswith("a starts on 2001-07-16")
    assert "--start" not in " ".join(result.notes)
    assert run(script=cerebro, filter=True, signal_from="b", **options).ready_share == 671 / 700
    assert "NaN" not in result.to_html().partition("<script")[0]


@pytest.mark.thorough
def test_a_row_with_few_labels_is_marked_and_neither_tested_nor_counted():
    cerebro = cerebro_of(boom_and_crash(), orders={0: [(0, 5)]})
    result = compare(script=cerebro, detectors=["sma:window=351", "sma:window=352"])
    rows = result.rows.loc[["sma:window=351", "sma:window=352"]]
    assert rows["ready_share"].tolist() == [0.5, 349 / 700]
    for test in ("p_sharpe", "p_alpha", "p_timing"):
        assert rows[test].isna().tolist() == [False, True]
    assert f"allows for the {result.rows['ready_share'].ge(0.5).sum()} filters" in result.verdict
    assert "sma:window=352 (few labels)" in result.to_html()
    options = {"detectors": "sma:window=352", "params": {"min_bars": 400}}
    untested = compare(script=cerebro, **options)
    assert (untested.p_best, untested.p_best_alpha) == (None, None)


def test_a_scripts_notes_advise_no_flag_that_it_refuses():
    bars = boom_and_crash()
    cerebro = cerebro_of(bars, bars[100:500], orders={200: [(1, 0.01)]})
    labels = pd.Series(["bull", "bear"] * 150, bars.index[:300])
    notes = run(script=cerebro, filter=True, labels=labels).notes
    assert [note.split()[0] for note in of_kind(notes, "feed_starts_late")] == ["b"]
    assert {note.split()[0] for note in of_kind(notes, "stale_series")} == {"b", "labels"}
    (tiny,) = of_kind(notes, "tiny_positions")
    assert "addsizer" in tiny
    said = " ".join(notes)
    assert not any(flag in said for flag in ("--start", "--end", "--sizer", "--risk-free"))


class Turning(bt.Strategy):
    def next(self):
        if len(self) % 50 == 1:
            self.close() if self.position else self.enter()

    def enter(self):
        self.buy()

    def stop(self):
        self.final = self.broker.getvalue()


class ByTarget(Turning):
    def enter(self):
        self.order_target_percent(target=0.9)


class ByAmount(Turning):
    def enter(self):
        self.buy(size=45_000 / self.data.close[0])


@pytest.mark.parametrize(
    ("strategy", "sizer", "is_noted"),
    [
        (Turning, "fixed:600", True),
        (ByAmount, None, True),
        (Turning, "percent:90", False),
        (ByTarget, None, False),
    ],
)
def test_the_note_on_scaled_units_is_for_strategies_that_do_not_size_by_equity(
    strategy, sizer, is_noted
):
    options = {"strategy": strategy, "sizer": sizer, "start": "2000"}
    result = run(boom_and_crash(), filter=True, detector="minps", **options)
    assert result.bars["equity"].iloc[600] > 1.3 * result.rivals["unfiltered"].iloc[600]
    assert bool(of_kind(result, "filter_scale")) == is_noted


def test_weights_above_one_borrow_and_the_ledger_gives_way_with_a_note():
    options = {"strategy": "buy-and-hold", "hold": "bull=1.5", "engine": "ledger"}
    result = run(boom_and_crash(), filter=True, **options)
    (note,) = of_kind(result, "filter_borrowing")
    assert "for nothing" in note
    assert of_kind(result, "filter_needs_backtrader")
