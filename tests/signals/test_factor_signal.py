"""`FactorSignal` and `FactorRotation` in a user's own Cerebro."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import PriceFeed, random_walk
from driftrader.signals import FactorSignal
from driftrader.signals.factors import METHODS, PEM
from driftrader.strategies import FactorRotation
from tests.helpers import MODES, cerebro_with

QUICK = PEM(top_mode=2, averages=(1, 3), stable_weights=(1, 1, 1), reactive_weights=(1,))
SHARES = [random_walk([(650, 0, 0.01)], seed=seed) for seed in range(2)]
COIN = random_walk([(900, 0, 0.01)], seed=5, start="1999-11-20", freq="D")
LATE = random_walk([(400, 0, 0.03)], seed=6, start="2000-12-12")


class Reader(bt.Strategy):
    params = {"method": QUICK, "inputs": lambda feeds: feeds}

    def __init__(self):
        self.signal = FactorSignal(*self.p.inputs(self.datas), method=self.p.method)
        self.seen = {}

    def prenext(self):
        self.next()

    def next(self):
        if len(self.data):
            self.seen[pd.Timestamp(self.data.datetime.date(0))] = [x[0] for x in self.signal.lines]


def lines_of(cerebro, **parameters):
    cerebro.addstrategy(Reader, **parameters)
    names = ["direction", "factor", "evaluator", "forecast", "month"]
    return pd.DataFrame.from_dict(cerebro.run()[0].seen, orient="index", columns=names)


def expected_picks(frames):
    """From each finished month to the pick after it, by pandas' months."""
    closes = pd.concat([bars["close"].resample("ME").last() for bars in frames], axis=1, sort=True)
    method, picks = QUICK.clone(), {0: (0, np.nan)}
    for month, returns in closes["2000":].pct_change(fill_method=None).iterrows():
        method.update(returns)
        picks[100 * month.year + month.month] = method.pick[::-1] if method.pick else (0, np.nan)
    return picks


def assert_picks(lines, frames):
    picks = expected_picks(frames)
    assert lines["factor"].nunique() == len(frames)
    np.testing.assert_array_equal(
        lines[["direction", "factor"]], [picks[m] for m in lines["month"]]
    )


@pytest.mark.quick_cases("one calendar-default", "three-step")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("others", [[], [COIN, LATE]], ids=["one calendar", "three"])
def test_daily_feeds_decide_on_the_first_bar_of_a_month_from_the_months_before(mode, others):
    if mode == "exactbars" and others:
        pytest.skip("Backtrader itself miscounts under exactbars=1 with two calendars")
    lines = lines_of(cerebro_with(*SHARES, *others, **MODES[mode]))["2000-02":]
    months_before = (lines.index.to_period("M") - 1).strftime("%Y%m").astype(int)
    assert lines["month"].tolist() == months_before.tolist()
    assert_picks(lines, SHARES + others)


@pytest.mark.quick_cases("*-default")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("stamp", ["ME", "MS", "BME"])
def test_monthly_bars_decide_on_their_own_close_whatever_their_timeframe_says(mode, stamp):
    cerebro = cerebro_with(**MODES[mode])
    for bars in SHARES:
        cerebro.adddata(bt.feeds.PandasData(dataname=bars.resample(stamp).last()))
    lines = lines_of(cerebro)[1:]
    assert lines["month"].tolist() == lines.index.strftime("%Y%m").astype(int).tolist()
    assert_picks(lines, SHARES)


@pytest.mark.parametrize("way", ["resampledata", "replaydata"])
def test_months_that_backtrader_makes(way):
    cerebro = cerebro_with()
    for bars in SHARES:
        getattr(cerebro, way)(PriceFeed(dataname=bars), timeframe=bt.TimeFrame.Months)
    assert_picks(lines_of(cerebro), SHARES)


@pytest.mark.quick_cases("*-default")
@pytest.mark.parametrize("mode", ["default", "step"])
@pytest.mark.parametrize(
    "inputs",
    [
        lambda feeds: [],
        lambda feeds: [feed.close for feed in feeds],
        lambda feeds: [bt.ind.SMA(feed, period=1) for feed in feeds],
    ],
)
def test_other_inputs(mode, inputs):
    assert_picks(lines_of(cerebro_with(*SHARES, **MODES[mode]), inputs=inputs), SHARES)


@pytest.mark.quick_cases("pem")
@pytest.mark.parametrize("name", METHODS)
def test_later_bars_change_nothing_earlier(name):
    frames = [random_walk([(1100, 0, 0.01)], seed=seed) for seed in range(3)]
    whole = lines_of(cerebro_with(*frames), method=name)[:1000]
    changed = [pd.concat([bars[:1000], bars[1000:] * (2 + i)]) for i, bars in enumerate(frames)]
    assert whole["direction"].any()
    for others in (changed, [bars[:1000] * 1000 for bars in frames]):
        pd.testing.assert_frame_equal(lines_of(cerebro_with(*others), method=name)[:1000], whole)


@pytest.mark.parametrize("stamps", [("BME", "ME"), ("ME", "BME"), ("ME", "MS")])
def test_monthly_bars_with_different_dates_are_reported(stamps):
    frames = [bars.resample(stamp).last() for bars, stamp in zip(SHARES, stamps, strict=True)]
    with pytest.warns(UserWarning, match="do not all end on"):
        lines_of(cerebro_with(*frames))


def test_a_clock_that_ends_early_is_reported():
    with pytest.warns(UserWarning, match="clock ended on 2001-07-13"):
        lines_of(cerebro_with(SHARES[0][:400], SHARES[1]))


def test_too_few_months_are_reported():
    with pytest.warns(UserWarning, match="at least 36 monthly returns, and there are 28"):
        assert not lines_of(cerebro_with(*SHARES), method="pem")["direction"].any()


class Recorded(FactorRotation):
    def notify_order(self, order):
        if order.status == order.Completed:
            self.days = [*getattr(self, "days", []), pd.Timestamp(bt.num2date(order.executed.dt))]


@pytest.mark.parametrize("method", [QUICK, "average"])
def test_the_rotation_trades_on_a_months_second_open_and_waits_for_no_late_feed(method):
    cerebro = cerebro_with(*SHARES, LATE)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(Recorded, method=method)
    (strategy,) = cerebro.run()
    second_days = SHARES[0].index.to_series().groupby(SHARES[0].index.to_period("M")).nth(1)
    assert set(strategy.days) <= set(second_days)
    assert strategy.days[0] < LATE.index[0]
    assert any(strategy.datas[2] in weights for _, weights in strategy.targets)
    assert not strategy.rejected_orders


@pytest.mark.thorough
@pytest.mark.pool
def test_a_sweep_gives_the_same_on_one_cpu_and_two():
    def sweep(cpus):
        cerebro = cerebro_with(*SHARES, maxcpus=cpus)
        cerebro.addanalyzer(bt.analyzers.Returns)
        cerebro.optstrategy(FactorRotation, method=[QUICK], long_only=[False, True])
        return [
            (one.p.long_only, one.analyzers[0].get_analysis()["rtot"]) for (one,) in cerebro.run()
        ]

    one_cpu = sweep(1)
    assert one_cpu == sweep(2)
    assert one_cpu[0][1] != one_cpu[1][1]
