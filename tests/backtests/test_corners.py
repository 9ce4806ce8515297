"""Corners of the code that moves money or decides a p, each with a value worked out by itself."""

from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import compare, run
from driftrader.data_feeds import random_walk
from tests.backtests.plain_alpha import slow_p
from tests.helpers import Scripted, bars_of, boom_and_crash
from tests.ledger import portfolio_ledger

ENGINES = pytest.mark.parametrize("engine", ["backtrader", "ledger"])
FREE = {"cash": 1000, "cost_bps": 0, "start": "2021"}  # `bars_of` starts on Monday, 2021-01-04.


def labels_on(bars, names):
    return pd.Series(names.split(), bars.index)


def ordering(**orders):
    """A strategy that orders, on each bar named as `on_3`, so many units of its last feed."""

    class Ordering(bt.Strategy):
        def next(self):
            if size := orders.get(f"on_{len(self)}"):
                (self.buy if size > 0 else self.sell)(self.datas[-1], size=abs(size))

    return Ordering


def script_of(feeds, *orders):
    """With an `ordering` strategy for each of `orders`, and 1,000 in cash."""
    lines = ["import backtrader as bt, pandas as pd", f"from {__name__} import ordering"]
    lines += ["cerebro = bt.Cerebro(stdstats=False)", "cerebro.broker.setcash(1000)"]
    for number, bars in enumerate(feeds):
        bars.to_pickle(f"{number}.pickle")
        lines.append(
            f"cerebro.adddata(bt.feeds.PandasData(dataname=pd.read_pickle('{number}.pickle')))"
        )
    lines += [f"cerebro.addstrategy(ordering(**{one}))" for one in orders]
    Path("mine.py").write_text("\n".join([*lines, "cerebro.run()"]))
    return "mine.py"


@ENGINES
def test_costs_of_the_other_legs_can_turn_a_purchase_into_a_sale(engine):
    bars = bars_of([10.0] * 5)
    options = {"feeds": {"b": bars, "c": bars}, "labels": labels_on(bars, "x x y y y")}
    hold = ["x=prices:0.5,b:0.5", "y=prices:0.505,c:0.495"]
    result = run(bars, **options, hold=hold, engine=engine, **FREE | {"cost_bps": 500})
    targets = [[0.5, 0.5, 0]] * 2 + [[0.505, 0, 0.495]] * 3
    expected = portfolio_ledger([bars] * 3, targets, 1000, 0.05, [0] * 4, 0)
    np.testing.assert_allclose(result.bars["equity"], expected, rtol=1e-9)
    assert result.trades.query("asset == 'prices'")["side"].tolist() == ["buy", "sell"]


@ENGINES
def test_the_loss_beyond_the_account_counts_the_last_fee(engine):
    bars = bars_of([10, 10, 30], opens=[10, 10, 10])
    options = {"labels": labels_on(bars, "bear bear bear"), "short": True, "borrow_bps": 36_525}
    # It sells 100 at 10, and pays 1% a day on them.
    assert run(bars, **options, engine=engine, **FREE).shortfall == pytest.approx(3000 - 2000 + 10)


def test_a_scripts_trades_after_its_ruin_do_not_count():
    script = script_of([bars_of([100, 100, 300, 100, 100])], {"on_1": -10, "on_4": 10})
    result = run(script=script)
    assert (result.ruined, result.trades["units"].tolist()) == (True, [-10])


def test_every_strategy_of_a_script_has_its_rejected_orders_counted():
    result = run(script=script_of([bars_of([100] * 4)], {"on_1": 1}, {"on_2": 99}))
    assert (result.orders["filled"], result.orders["rejected"]) == (1, 1)


def test_a_switch_pays_the_strategys_slippage():
    class Slipping(ordering(on_1=5)):
        def start(self):
            self.broker.set_slippage_fixed(2.0)

    bars = bars_of([100] * 4).assign(high=110, low=90)
    labels = labels_on(bars, "bull bear bear bear")
    result = run(bars, strategy=Slipping, filter=True, labels=labels, **FREE)
    assert result.bars["equity"].tolist() == pytest.approx([1000, 990, 980, 980])


def test_a_regime_ends_at_another_calendars_first_open():
    weekdays = bars_of([1.0] * 7)
    coin = bars_of([100] * 5 + [200] * 4, opens=[100] * 5 + [110] + [200] * 3, freq="D")
    labels = labels_on(weekdays, "x x x x y y y")  # Friday's label sells on Saturday, at 110.
    result = run(weekdays, feeds={"coin": coin}, labels=labels, hold=["x=coin:1", "y=0"], **FREE)
    assert result.regimes["pnl"].to_dict() == pytest.approx({"x": 100, "y": 0}, abs=1e-6)


def test_no_regime_earns_the_gap_after_a_stop():
    class Stopping(ordering(on_1=5)):
        def next(self):
            super().next()
            if len(self) == 3:
                self.env.runstop()

    bars = bars_of([100, 100, 110, 150, 150], opens=[100, 100, 100, 150, 150])
    result = run(bars, strategy=Stopping, labels=labels_on(bars, "x x y y y"), **FREE)
    assert result.regimes["pnl"].to_dict() == pytest.approx({"x": 50, "y": 0})


@ENGINES
def test_an_asset_is_not_bought_before_it_exists(engine):
    bars = bars_of([10.0] * 6)
    late = bars_of([20, 40, 40], opens=[10, 40, 40], start=bars.index[3])
    options = {"labels": labels_on(bars, "x x x x x x"), "feeds": {"late": late}}
    result = run(bars, **options, hold="x=late:1", engine=engine, **FREE)
    assert result.trades["price"].to_dict() == {bars.index[4]: 40}


def test_a_filters_loss_beyond_the_account_is_its_share_of_the_strategys():
    bars = bars_of([100, 100, 50, 50, 400], opens=[100, 100, 100, 50, 50])
    labels = labels_on(bars, "bull bear bull bull bull")
    result = run(bars, strategy=ordering(on_1=-10), filter=True, labels=labels, **FREE)
    # It sits out the gain of 500, and so holds two thirds of an account that ends at -2,000.
    assert result.shortfall == pytest.approx(2000 * 2 / 3)


def test_orders_that_are_due_are_scaled_to_the_account_that_is_about_to_rejoin():
    bars = bars_of([100, 100, 150], opens=[100, 100, 100])
    labels = labels_on(bars, "bull bear bull")
    result = run(bars, strategy=ordering(on_1=5, on_3=1), filter=True, labels=labels, **FREE)
    assert result.due[0] == {"asset": "Ordering", "weight": 1}
    assert result.due[1]["units"] == pytest.approx(1000 / 1250)


def test_a_switch_cannot_sell_a_week_at_its_open_once_that_has_passed():
    days = bars_of([1.0] * 20)
    weeks = bars_of([100, 100, 50, 50], opens=[100, 100, 100, 50], freq="W-FRI")
    labels = pd.Series(["bull"] * 13 + ["bear"] * 7, days.index)  # From the third Thursday.
    result = run(script=script_of([days, weeks], {"on_5": 4}), filter=True, labels=labels)
    assert result.bars["equity"].iloc[-1] == pytest.approx(1000 - 4 * 50)


def test_a_filter_that_rejoins_on_friday_evening_has_its_part_in_saturdays_purchase():
    weekdays, coin = bars_of([1.0] * 7), bars_of([100] * 6 + [150] * 3, freq="D")
    labels = labels_on(weekdays, "bear bear bear bear bull bull bull")
    result = run(
        weekdays, feeds=coin, strategy=ordering(on_5=4), filter=True, labels=labels, **FREE
    )
    assert result.trades["price"].to_dict() == {coin.index[5]: 100}


def test_a_delay_is_the_filters_and_not_the_strategys():
    bars = boom_and_crash()
    options = {"strategy": Scripted, "params": {"weights": np.arange(700) // 50 % 2}}
    filtered = run(bars, **options, filter=True, delay=3)
    assert filtered.rivals["unfiltered"].tolist() == run(bars, **options).bars["equity"].tolist()


def test_a_filter_starts_with_the_cash_of_its_own_set():
    class Funded(bt.Strategy):
        params = {"cash": 500}

        def start(self):
            self.broker.setcash(self.p.cash)

    grid = {"cash": [500, 900]}
    equity = (
        compare(boom_and_crash(), strategy=Funded, detectors="minps", grid=grid).tables[0].equity
    )
    assert equity[["minps:cash=500", "minps:cash=900"]].iloc[-1].tolist() == [500, 900]


def test_a_walk_forward_does_not_see_the_bar_after_its_pick():
    bars = bars_of(np.linspace(100, 101, 300))
    pick = bars["2022":].index[0]
    bars[bars.index > pick] *= 0.5
    bars.loc[bars.index[bars.index > pick][0], ["open", "high"]] = 101
    options = {"labels": pd.Series("x", bars.index), "hold": "x=0", "params": {"min_bars": 299}}
    (table,) = compare(bars, **options, walk_forward=True, **FREE).tables
    assert table.walk_forward.picks.to_dict() == {pick: "buy-and-hold"}


def test_a_walk_forward_between_two_calendars_is_not_delayed_twice():
    days, coin = bars_of([1.0] * 330), bars_of(np.geomspace(1, 9, 470), freq="D")
    labels = pd.Series(np.where(np.arange(330) // 20 % 2, "x", "y"), days.index)
    options = {"feeds": {"coin": coin}, "labels": labels, "hold": ["x=coin:1", "y=0"], "delay": 4}
    (table,) = compare(days, **options, params={"min_bars": 329}, walk_forward=True, **FREE).tables
    walked, own = table.walk_forward.equity["strategy"], table.equity["labels"]
    np.testing.assert_allclose(
        walked.pct_change()[5:], own.pct_change()[walked.index[5:]], atol=1e-9
    )


def p_alpha_of(own, holdable):
    p, _ = slow_p(own.to_numpy(), holdable.to_numpy())
    return pytest.approx(p, rel=1e-6)


def test_an_asset_that_does_not_exist_yet_earns_what_cash_does():
    bars, late = boom_and_crash(), boom_and_crash(2)[300:]
    result = run(bars, feeds={"late": late}, hold="bear=late:1", risk_free=0.2)
    returns = result.bars[["equity", "benchmark"]].pct_change()[1:]
    returns["late"] = late["close"] / late["close"].shift(fill_value=late["open"].iloc[0]) - 1
    days = result.bars.index.to_series().diff().dt.days[1:]
    excess = returns.sub(1.2 ** (days / 365.25) - 1, axis=0).fillna(0)
    assert result.luck["p_alpha"] == p_alpha_of(excess["equity"], excess[["benchmark", "late"]])


def test_a_users_timing_is_held_against_the_feeds_that_it_traded_and_no_others():
    bars, read, traded = boom_and_crash(), boom_and_crash(2), random_walk([(700, 0.002, 0.005)])
    strategy = ordering(on_10=300, on_300=-300, on_350=300)
    result = run(bars, feeds={"read": read, "traded": traded}, strategy=strategy, start="2000")
    returns = result.bars[["equity", "benchmark"]].pct_change()[1:]
    returns["traded"] = traded["close"].pct_change()
    returns.iloc[0, 2] = traded["close"].iloc[1] / traded["open"].iloc[1] - 1
    assert result.luck["p_alpha"] == p_alpha_of(returns["equity"], returns[["benchmark", "traded"]])
