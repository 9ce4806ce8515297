"""The trading rules, through `run`."""

import math

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.backtests import BacktestError, run, signal_table
from driftrader.data_feeds import random_walk
from driftrader.detectors import DETECTORS, LabellingDetector
from driftrader.signals import NotEnoughBarsError, RegimeSignal
from tests.helpers import Scripted, bars_of, boom_and_crash, model_output
from tests.ledger import ledger
from tests.notes import kinds_of, of_kind
from tests.tiers import by_tier

BARS = boom_and_crash()


def scripted(bars, weights, **options):
    return run(bars, strategy=Scripted, params={"weights": weights}, start=bars.index[0], **options)


@settings(max_examples=by_tier(40, quick=8))
@given(
    seed=st.integers(0, 10**6),
    freq=st.sampled_from(["B", "W", "7min"]),
    cost_bps=st.sampled_from([0, 5, 300]),
    risk_free=st.sampled_from([0, 0.05, -0.01]),
    borrow_bps=st.sampled_from([0, 400]),
    weights=st.lists(st.sampled_from([1, 1, -1, -1, 0, 0.3, -0.5, 2]), min_size=50, max_size=50),
)
def test_equity_equals_the_ledger(seed, freq, cost_bps, risk_free, borrow_bps, weights):
    bars = random_walk([(50, 0, 0.03)], seed=seed, price=60_000, freq=freq)
    terms = {"cost_bps": cost_bps, "risk_free": risk_free, "borrow_bps": borrow_bps}
    result = scripted(bars, weights, cash=10_000, **terms)
    rules = (10_000, cost_bps / 1e4, risk_free, borrow_bps / 1e4)
    np.testing.assert_allclose(result.bars["equity"], ledger(bars, weights, *rules), rtol=1e-9)
    np.testing.assert_allclose(result.bars["benchmark"], ledger(bars, [1] * 50, *rules), rtol=1e-9)
    assert result.bars["target"].tolist() == weights
    assert result.orders["rejected"] == 0
    assert result.regimes["pnl"].sum() == pytest.approx(result.bars["equity"].iloc[-1] - 10_000)


@pytest.mark.thorough
@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector_on_spy_equals_the_ledger(market_data, name):
    path = market_data / "daily" / "SPY_1993_2026.csv"
    result = run(path, detector=name, short=True, risk_free=0.02, borrow_bps=30)
    targets = result.bars["regime"].map({1: 1, 0: 1, -1: -1}).tolist()
    expected = ledger(result.bars, targets, 100_000, 0.0005, 0.02, 0.003)
    np.testing.assert_allclose(result.bars["equity"], expected, rtol=1e-9)
    warmed_up = pd.Timestamp("1995-01-23" if name == "jump" else "1994-01-25")
    assert (result.start, result.orders["rejected"]) == (warmed_up, 0)
    assert result.bars["drift"].any() == (name != "never")


def test_the_benchmark_equals_the_buy_and_hold_strategy():
    options = {"cost_bps": 25, "risk_free": 0.05}
    held, regime = run(BARS, strategy="buy-and-hold", **options), run(BARS, **options)
    np.testing.assert_allclose(held.bars["equity"], regime.bars["benchmark"], rtol=1e-12)
    np.testing.assert_allclose(held.summary["strategy"], regime.summary["benchmark"], atol=1e-9)


class ScriptedLabels(LabellingDetector):
    warm_up = 1

    def __init__(self, labels=()):
        super().__init__()
        self.labels = labels
        self._bars = 0

    def _observe(self, x):
        self._label(self.labels[self._bars])
        self._bars += 1


def test_profit_by_regime_worked_out_step_by_step():
    """Cash 10,100, costs 1%, all in unless bear. The first decision is on bar 1.

    bar  open  close  regime  what happens                               goes to
    1     90    95    bull    decide to buy
    2    100   104    bull    buy 100 at 100, cost 100; +400             bull  +300
    3    106   110    flat    gap +200, bar +400                         bull  +600
    4    107   109    flat    gap -300 (bar 2 was bull), bar +200        bull  -300, flat +200
    5    111   108    bear    gap +200, bar -300                         flat  -100
    6    105   101    bear    gap -300 (bar 4 was flat), sell: cost 105  flat  -300, bear -105
    7     99    98    bull    in cash
    """
    bars = bars_of([90, 95, 104, 110, 109, 108, 101, 98], [90, 90, 100, 106, 107, 111, 105, 99])
    detector = ScriptedLabels([1, 1, 1, 0, 0, -1, -1, 1])
    result = run(
        bars, detector=detector, cash=10_100, cost_bps=100, params={"min_bars": 2, "watch": "price"}
    )
    assert result.regimes.index.tolist() == ["bull", "flat", "bear"]
    assert result.regimes["pnl"].tolist() == pytest.approx([600, -200, -105])
    assert result.regimes["bars"].tolist() == [2, 2, 2]
    assert result.regimes["spells"].tolist() == [1, 1, 1]
    market = [107 / 100 - 1, 105 / 107 - 1, 98 / 105 - 1]
    assert result.regimes["market_return"].tolist() == pytest.approx(market)

    figures = result.summary["strategy"]
    assert figures["final_equity"] == pytest.approx(10_395)
    assert figures["costs_paid"] == pytest.approx(205)
    assert figures["time_in_market"] == pytest.approx(4 / 6)
    assert figures["turnover"] == pytest.approx(10_000 / 10_100 + 10_500 / 10_800)
    assert result.trades["side"].to_dict() == {bars.index[2]: "buy", bars.index[6]: "sell"}
    assert result.orders == {"filled": 2, "rejected": 0, "cancelled": 0, "unfilled": 1}


def test_metrics_match_their_formulas():
    result = run(BARS, risk_free=0.03)
    year = result.periods_per_year
    equity = result.bars["equity"]
    returns, market = (result.bars[side].pct_change()[1:] for side in ("equity", "benchmark"))
    rate = 1.03 ** (equity.index.to_series().diff().dt.days[1:] / 365.25) - 1
    excess, market = returns - rate, market - rate
    growth = equity.iloc[-1] / equity.iloc[0]
    yearly = growth ** (365.25 / (result.end - result.start).days) - 1
    drawdown = (equity / equity.cummax() - 1).min()
    beta = excess.cov(market) / market.var()
    expected = {
        "total_return": growth - 1,
        "annual_return": growth ** (year / len(returns)) - 1,
        "volatility": returns.std() * year**0.5,
        "sharpe": excess.mean() / excess.std() * year**0.5,
        "sortino": excess.mean() / (excess.clip(upper=0) ** 2).mean() ** 0.5 * year**0.5,
        "calmar": (growth ** (year / len(returns)) - 1) / -drawdown,
        "max_drawdown": drawdown,
        "alpha": (1 + (excess - beta * market).mean()) ** year - 1,
        "beta": beta,
    }
    figures = result.summary["strategy"]
    assert figures[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
    assert figures["annual_return"] == pytest.approx(yearly, rel=0.01)


def test_26_weeks_at_0_6_percent_are_36_percent_a_year():
    closes = 100 * 1.006 ** np.arange(27)
    bars = bars_of(closes, np.r_[100, closes[:-1]], freq="W")
    summary = run(bars, strategy="buy-and-hold", start=bars.index[0], cost_bps=0).summary
    assert summary.loc["annual_return", "strategy"] == pytest.approx(0.366, abs=0.002)


def test_a_short_sample_has_no_yearly_return():
    result = run(random_walk([(600, 0.001, 0.001)], freq="s"))
    assert result.summary.loc[["annual_return", "calmar", "alpha"]].isna().all(axis=None)
    assert kinds_of(result)[-1] == "short_window"


def test_cash_earns_the_risk_free_rate_from_the_start_and_has_no_sharpe_ratio():
    weights = dict.fromkeys(("bull_weight", "flat_weight"), 0)
    result = run(BARS, risk_free=0.05, start="2001-01-02", end="2002-01-02", params=weights)
    figures = result.to_dict()["strategy"]
    assert figures["total_return"] == pytest.approx(1.05 ** (365 / 365.25) - 1)
    assert (figures["sharpe"], figures["sortino"], figures["trades"]) == (None, None, 0)
    # It names no cause, such as the warm-up.
    assert of_kind(result, "never_traded") == ["The strategy never traded."]


def test_closes_only_fill_at_the_next_close_and_say_so():
    result = run(BARS["close"], strategy="buy-and-hold")
    assert result.trades["price"].tolist() == [BARS["close"].iloc[141]]
    assert of_kind(result, "closes_only")


def test_ruin_stops_the_run():
    result = scripted(bars_of([10, 10, 15, 26, 5, 5]), [-1] * 6, cash=1000, cost_bps=0)
    assert result.bars["equity"].tolist() == pytest.approx([1000, 1000, 500, 0])
    assert (result.ruined, result.shortfall) == (True, pytest.approx(600))
    assert result.summary.loc["total_return", "strategy"] == -1
    assert result.regimes["pnl"].sum() == pytest.approx(-1000)
    assert of_kind(result, "ruin")


@pytest.mark.quick_cases("700-*")
@pytest.mark.parametrize(("count", "warm_up"), [(2000, 250), (700, 140)])
def test_the_warm_up_is_fixed(count, warm_up):
    bars = random_walk([(count, 0, 0.01)])
    results = [run(bars, params={"window": window}) for window in (10, 100)]
    assert results[0].start == results[1].start == bars.index[warm_up]
    assert results[0].bars["benchmark"].equals(results[1].bars["benchmark"])


def test_a_signal_that_needs_longer_moves_the_start_and_says_so():
    result = run(BARS, detector="sma")
    assert result.start == BARS.index[199]
    assert kinds_of(result)[0] == "start_moved_for_warm_up"
    assert "needs 200 bars" in result.notes[0]
    assert "from 2000-07-17 to 2000-10-06" in result.notes[0]
    assert result.bars[["equity", "benchmark"]].iloc[0].tolist() == [100_000, 100_000]


def test_bars_before_the_start_warm_the_signal_up():
    result = run(BARS, detector="minps", start="2001-03", end="2001-11")
    assert (result.start, result.end) == (pd.Timestamp("2001-03-01"), pd.Timestamp("2001-11-30"))
    expected = model_output(BARS["close"], "minps")["2001-03":"2001-11"]
    pd.testing.assert_frame_equal(result.bars[expected.columns], expected, check_freq=False)
    table = signal_table(BARS, detector="minps", start="2001-03", end="2001-11")
    pd.testing.assert_frame_equal(table.lines, expected, check_freq=False)


def test_an_end_date_takes_in_its_whole_day():
    bars = random_walk([(200, 0, 0.01)], freq="h")
    assert run(bars, end="2000-01-08").end == pd.Timestamp("2000-01-08 23:00")
    assert run(bars, end="2000-01-08T10:30").end == pd.Timestamp("2000-01-08 10:00")


def test_a_window_of_other_bars_than_the_files_has_its_own_year():
    monthly = random_walk([(600, 0, 0.01)], start="1950", freq="ME")
    result = run(pd.concat([monthly, BARS]), start="2000-06")
    assert result.periods_per_year == pytest.approx(261, abs=1)


def test_a_long_window_does_not_count_the_saturdays_of_earlier_years():
    days = pd.date_range("1945", "1965")
    days = days[(days.day_of_week < 5) | ((days.day_of_week == 5) & (days.year < 1953))]
    bars = random_walk([(len(days), 0, 0.01)]).set_axis(days)
    result = run(bars, start="1955", engine="ledger")
    assert result.periods_per_year == pytest.approx(365.25 * 5 / 7, abs=0.2)
    (note,) = of_kind(result, "bars_per_year")
    assert "261 bars a year, against 282" in note


def test_a_negative_price_is_refused_with_its_date_unless_outside_the_window():
    bars = BARS.copy()
    bars.loc["2001-04-20", ["low", "close"]] = -37.0
    with pytest.raises(BacktestError, match=r"negative on 2001-04-20.*--end.*--start"):
        run(bars)
    assert run(bars, end="2001-04-19").orders["filled"] > 0
    assert math.isfinite(run(bars, start="2001-04-23").summary.loc["sharpe", "strategy"])


def test_too_few_bars():
    with pytest.raises(NotEnoughBarsError, match="at least 21 bars, and there are 20"):
        run(BARS[:20])
    assert len(run(BARS[:21]).bars) == 2


class Crossover(bt.Strategy):
    params = {"period": 30, "share": 0.9}

    def __init__(self):
        self.cross = bt.ind.CrossOver(self.data.close, bt.ind.SMA(period=self.p.period))

    def next(self):
        if self.cross[0]:
            self.order_target_percent(target=self.p.share * (self.cross[0] > 0))


def test_a_plain_strategy_earns_what_it_does_in_its_own_cerebro():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=BARS))
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(commission=0.0005)
    cerebro.addstrategy(Crossover, period=15)
    cerebro.run()
    result = run(BARS, strategy=Crossover, params={"period": 15}, start="2000")
    assert result.bars["equity"].iloc[-1] == pytest.approx(cerebro.broker.getvalue(), rel=1e-12)
    assert result.regimes.loc["unlabelled", "bars"] == 4
    assert result.regimes["pnl"].sum() == pytest.approx(cerebro.broker.getvalue() - 100_000)


def test_a_plain_strategys_rejected_orders_are_reported():
    result = run(BARS, strategy=Crossover, params={"share": 1.0})
    assert result.orders["rejected"] > 0
    (note,) = of_kind(result, "orders_rejected")
    assert "not enough cash" in note


def test_a_strategy_that_changes_the_broker_cannot_falsify_the_report():
    class Generous(Crossover):
        def start(self):
            self.broker.setcash(5000)
            self.broker.setcommission(commission=0)
            self.broker.set_coc(True)

    class Saver(bt.Strategy):
        def next(self):
            self.broker.add_cash(1000)

    result = run(BARS, strategy=Generous)
    assert result.settings["cash"] == result.bars["benchmark"].iloc[0] == 5000
    assert kinds_of(result)[:2] == ["own_costs", "cheat_on_close"]
    with pytest.raises(BacktestError, match="would count as profit"):
        run(BARS, strategy=Saver)


def test_a_strategys_own_signal_labels_its_regimes():
    class Own(bt.Strategy):
        def __init__(self):
            self.market = RegimeSignal(detector="mysd")

    expected = model_output(BARS["close"], "mysd")["regime"][140:]
    assert run(BARS, strategy=Own).bars["regime"].tolist() == expected.tolist()
    with pytest.raises(BacktestError, match="detector would have no effect"):
        run(BARS, strategy=Own, detector="minps")


def test_progress_covers_signals_and_trading():
    calls = []
    run(random_walk([(1000, 0, 0.01)]), progress=lambda *call: calls.append(call))
    assert calls == [
        (stage, done, 1000) for stage in ("Signals", "Trading") for done in (500, 1000)
    ]
