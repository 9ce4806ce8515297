"""RegimeSignal in each of Backtrader's modes, as a strategy sees it bar by bar."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import PriceFeed, random_walk
from driftrader.detectors import DETECTORS, MINPS
from driftrader.signals import NotEnoughBarsError, RegimeSignal
from driftrader.strategies import RegimeStrategy
from tests.helpers import MODES, boom_and_crash, cerebro_with, model_output

BARS = boom_and_crash()
WEEKLY = BARS["close"].resample("W-FRI").last()


class Watcher(bt.Strategy):
    """Keeps each distinct view of the signal that it had, by the number of the input's bar."""

    params = {"source": lambda self: self.data, "detector": "minps"}

    def __init__(self):
        self.signal = RegimeSignal(self.p.source(self), detector=self.p.detector)
        self.views = {}
        self.first_next = None

    def prenext(self):
        if len(self.signal):
            view = tuple(np.nan_to_num([line[0] for line in self.signal.lines], nan=-9))
            self.views.setdefault(len(self.signal), set()).add(view)

    def next(self):
        self.first_next = self.first_next or len(self.signal)
        self.prenext()


def watch(cerebro, **params):
    cerebro.addstrategy(Watcher, **params)
    return cerebro.run()[0]


def assert_saw(watcher, expected):
    assert expected["drift"].sum() > 0
    every_line = expected.reindex(columns=RegimeSignal.lines.getlinealiases())
    rows = every_line.fillna(-9).itertuples(index=False)
    assert watcher.views == {bar: {tuple(row)} for bar, row in enumerate(rows, start=1)}


@pytest.mark.quick_cases("default-*")
@pytest.mark.parametrize("detector", [name for name in DETECTORS if name != "never"])
@pytest.mark.parametrize("mode", ["default", "exactbars"])
def test_every_detector_gives_its_models_lines(detector, mode):
    watcher = watch(cerebro_with(BARS, **MODES[mode]), detector=detector)
    assert_saw(watcher, model_output(BARS["close"], detector))
    assert watcher.first_next == {"sma": 200, "hmm": 200, "volatility": 200, "jump": 501}.get(
        detector, 20
    )


class NextOnlyDouble(bt.Indicator):
    lines = ("double",)

    def next(self):
        self.lines.double[0] = 2 * self.data[0]


SOURCES = {
    "feed": (lambda self: self.data, BARS["close"]),
    "line": (lambda self: self.data.open, BARS["open"]),
    "sum": (lambda self: self.data.high + self.data.low, BARS["high"] + BARS["low"]),
    "delay": (lambda self: self.data.close(-3), BARS["close"].shift(3)),
    "indicator": (lambda self: bt.ind.SMA(period=7), BARS["close"].rolling(7).mean()),
    "its line": (lambda self: bt.ind.SMA(period=7).sma, BARS["close"].rolling(7).mean()),
    "next-only": (lambda self: NextOnlyDouble(self.data), 2 * BARS["close"]),
}


@pytest.mark.quick_cases("*-exactbars")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("source", SOURCES)
def test_any_input_in_any_mode(mode, source):
    make, values = SOURCES[source]
    watcher = watch(cerebro_with(BARS, **MODES[mode]), source=make)
    assert_saw(watcher, model_output(values, "minps"))
    assert watcher.first_next == 20 + values.isna().sum()


@pytest.mark.quick_cases("feed-default", "close-step")
@pytest.mark.parametrize("mode", ["default", "step", "no-preload"])
@pytest.mark.parametrize("source", ["feed", "close", "average"])
def test_two_calendars(mode, source):
    every_day = random_walk([(1100, 0, 0.01)], start="1999-11-01", freq="D")
    make = {
        "feed": lambda self: self.data1,
        "close": lambda self: self.data1.close,
        "average": lambda self: bt.ind.SMA(self.data1, period=2),
    }[source]
    closes = BARS["close"].rolling(2).mean() if source == "average" else BARS["close"]
    watcher = watch(cerebro_with(every_day, BARS, **MODES[mode]), source=make)
    assert_saw(watcher, model_output(closes, "minps"))


@pytest.mark.parametrize("mode", ["default", "step", "exactbars"])
def test_resampled_alone(mode):
    cerebro = cerebro_with(**MODES[mode])
    cerebro.resampledata(PriceFeed(dataname=BARS), timeframe=bt.TimeFrame.Weeks)
    assert_saw(watch(cerebro, detector="mytandd"), model_output(WEEKLY))


@pytest.mark.quick_cases("0-*")
@pytest.mark.parametrize(("feed", "closes"), [(0, BARS["close"]), (1, WEEKLY)])
def test_daily_beside_its_weekly_resample(feed, closes):
    cerebro = cerebro_with(BARS)
    cerebro.resampledata(cerebro.datas[0], timeframe=bt.TimeFrame.Weeks)
    watcher = watch(cerebro, source=lambda self: self.datas[feed])
    assert_saw(watcher, model_output(closes, "minps"))


@pytest.mark.quick_cases("*-default")
@pytest.mark.parametrize("mode", ["default", "exactbars"])
@pytest.mark.parametrize("average", [False, True])
def test_replay_learns_from_finished_bars_only(mode, average):
    cerebro = cerebro_with(**MODES[mode])
    cerebro.replaydata(PriceFeed(dataname=BARS), timeframe=bt.TimeFrame.Weeks)
    source = (lambda self: bt.ind.SMA(period=2)) if average else (lambda self: self.data.close)
    watcher = watch(cerebro, source=source)
    finished = model_output(WEEKLY.rolling(2).mean() if average else WEEKLY, "minps")
    assert_saw(watcher, finished.shift())
    assert watcher.first_next == 21 + average


def test_backtraders_own_feeds(tmp_path):
    BARS.to_csv(tmp_path / "bars.csv")
    columns = {"dtformat": "%Y-%m-%d", "openinterest": -1}
    for feed in (
        bt.feeds.PandasData(dataname=BARS),
        bt.feeds.GenericCSVData(dataname=str(tmp_path / "bars.csv"), **columns),
    ):
        cerebro = bt.Cerebro()
        cerebro.adddata(feed)
        assert_saw(watch(cerebro), model_output(BARS["close"], "minps"))


def test_an_indicator_with_only_next_does_not_see_our_future():
    class Reader(bt.Strategy):
        def __init__(self):
            self.double = NextOnlyDouble(RegimeSignal())

    cerebro = cerebro_with(BARS)
    cerebro.addstrategy(Reader)
    doubled = cerebro.run()[0].double.array
    np.testing.assert_array_equal(doubled, 2 * model_output(BARS["close"])["regime"])


def test_add_signal_trades_on_the_regime():
    cerebro = cerebro_with(BARS)
    cerebro.add_signal(bt.SIGNAL_LONG, RegimeSignal, detector="minps", window=10)
    cerebro.addanalyzer(bt.analyzers.Transactions)
    traded = list(cerebro.run()[0].analyzers.transactions.get_analysis())
    regime = model_output(BARS["close"], "minps", window=10)["regime"]
    held = regime.map({1: 1, -1: 0}).ffill().shift().fillna(0)
    assert len(traded) > 2
    assert traded == list(held.index[held.diff().fillna(0) != 0])


class FinalValue(bt.Analyzer):
    def stop(self):
        self.rets["value"] = self.strategy.broker.getvalue()


@pytest.mark.quick_cases("2-True")
@pytest.mark.pool
@pytest.mark.parametrize(("cpus", "optreturn"), [(1, True), (2, True), (2, False)])
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:.*fork")
def test_optstrategy_equals_single_runs(cpus, optreturn):
    shared = MINPS()
    cerebro = cerebro_with(BARS, maxcpus=cpus, optreturn=optreturn)
    cerebro.optstrategy(RegimeStrategy, detector=[shared, "mytandd", shared], window=[10, 30])
    cerebro.addanalyzer(FinalValue)
    results = [(run.p.window, run.analyzers[0].rets["value"]) for (run,) in cerebro.run()]

    expected = []
    for detector in ("minps", "mytandd", "minps"):
        for window in (10, 30):
            single = cerebro_with(BARS)
            single.addstrategy(RegimeStrategy, detector=detector, window=window)
            expected.append((window, single.run()[0].broker.getvalue()))
    assert results == expected
    assert len(set(results)) == 4
    assert not shared._recent.values


@pytest.mark.parametrize("mode", ["default", "step"])
def test_too_few_bars_says_how_many(mode):
    with pytest.raises(NotEnoughBarsError, match="at least 200 bars, and there are 50"):
        watch(cerebro_with(BARS[:50], **MODES[mode]), detector="sma")


def test_too_few_bars_without_preloading_is_a_warning_at_the_end():
    with pytest.warns(UserWarning, match="at least 200 bars, and there are 50"):
        watch(cerebro_with(BARS[:50], preload=False), detector="sma")


def test_a_nan_in_a_users_feed_silences_nothing():
    bars = BARS.copy()
    bars.iloc[100] = np.nan
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=bars))
    lines = watch(cerebro, detector="adwin").signal.lines
    assert pd.Series(lines.drift.array)[350:].any()


def test_ring_buffers_with_two_calendars_are_warned_of():
    class Reading(bt.Strategy):
        def __init__(self):
            RegimeSignal(self.data1)

    def run_with(second):
        cerebro = cerebro_with(boom_and_crash(), second, exactbars=1)
        cerebro.addstrategy(Reading)
        cerebro.run()

    run_with(boom_and_crash(2))  # A warning would be an error here.
    with pytest.warns(UserWarning, match="Use exactbars=-1"):
        run_with(boom_and_crash(2)[::3])
