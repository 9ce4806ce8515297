"""With `history=`, a Cerebro that starts late gives the lines of the whole series."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import PriceFeed, random_walk
from driftrader.detectors import DETECTORS, HMM, ParameterError
from driftrader.signals import (
    DirectionSignal,
    FactorSignal,
    ForecastSignal,
    LabelSignal,
    RegimeModel,
    RegimeSignal,
    VolatilitySignal,
)
from tests.helpers import MODES

BARS = random_walk([(200, 0.002, 0.008), (120, -0.003, 0.02)] * 2, seed=3)
CUT = 560
LABELS = pd.Series(np.where(np.arange(len(BARS)) // 45 % 2, "calm", "wild"), BARS.index)
SIGNALS = {name: (RegimeSignal, {"detector": name}) for name in DETECTORS} | {
    "forest": (DirectionSignal, {"n_models": 3, "horizon": 3}),
    "batch": (DirectionSignal, {"model": "icm", "n_trees": 3, "train_size": 60}),
    "forecast": (ForecastSignal, {"detector": "minps"}),
    "yearly volatility": (VolatilitySignal, {}),
    "labels": (LabelSignal, {"labels": LABELS}),
}
IN_EVERY_MODE = ["hmm", "icm", "forest", "forecast", "yearly volatility", "labels"]


class Live(bt.feed.DataBase):
    """It says nothing of its bars until they come."""

    def __init__(self, bars):
        self._rows = bars.itertuples()

    def islive(self):
        return True

    def _load(self):
        if (row := next(self._rows, None)) is None:
            return False
        self.lines.datetime[0] = bt.date2num(row.Index.to_pydatetime())
        for name in ("open", "high", "low", "close", "volume"):
            getattr(self.lines, name)[0] = getattr(row, name)
        return True


def pandas_feed(bars):
    return bt.feeds.PandasData(dataname=bars)


def seen(make, feeds, replayed=None, **mode):
    """The signal's lines, as the strategy's `next` saw them last on each bar."""
    found = {}

    class Reader(bt.Strategy):
        def __init__(self):
            self.signal = make(self)

        def next(self):
            found[self.data.datetime[0]] = [line[0] for line in self.signal.lines]

    cerebro = bt.Cerebro(stdstats=False, **mode)
    for feed in feeds:
        cerebro.replaydata(feed, timeframe=replayed) if replayed else cerebro.adddata(feed)
    cerebro.addstrategy(Reader)
    cerebro.run()
    return pd.DataFrame.from_dict(found, orient="index")


def lines_of(name, feed, mode=None, **more):
    kind, keywords = SIGNALS[name]
    return seen(lambda _: kind(**keywords, **more), [feed], **mode or {})


def assert_goes_on(name, make_feed, mode=None, history=BARS[:CUT], bars=BARS, cut=CUT):
    whole = lines_of(name, make_feed(bars), mode)
    rest = lines_of(name, make_feed(bars[cut:]), mode, history=history)
    pd.testing.assert_frame_equal(rest, whole[cut - len(bars) :], check_exact=True)


@pytest.mark.quick_cases("mytandd", "forecast", "labels")
@pytest.mark.parametrize("name", SIGNALS)
def test_history_and_the_rest_equal_the_whole(name):
    assert_goes_on(name, pandas_feed)
    assert_goes_on(name, lambda bars: Live(bars=bars), history=BARS)


@pytest.mark.quick_cases("hmm-default", "labels-exactbars")
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
@pytest.mark.parametrize("name", IN_EVERY_MODE)
def test_in_every_mode_it_is_cut_at_the_first_bar(name, mode):
    later = BARS.mul(np.where(np.arange(len(BARS)) > CUT, 3, 1), axis=0)
    assert_goes_on(name, pandas_feed, mode, history=later)


def test_without_it_the_lines_differ():
    whole, rest = (lines_of("never", pandas_feed(one)) for one in (BARS, BARS[CUT:]))
    assert not rest.equals(whole[-len(rest) :])


@pytest.mark.thorough
@pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
def test_a_short_history_shortens_the_warm_up(mode):
    whole = lines_of("sma", pandas_feed(BARS), mode)
    pd.testing.assert_frame_equal(
        lines_of("sma", pandas_feed(BARS[150:]), mode, history=BARS), whole
    )


@pytest.mark.parametrize("adjusts", [False, True])
def test_a_file_is_adjusted_if_the_feed_is(tmp_path, adjusts):
    factors = np.linspace(0.5, 1, len(BARS))
    BARS.assign(adj_close=BARS["close"] * factors).to_csv(path := tmp_path / "all.csv")
    bars = BARS.mul(factors, axis=0) if adjusts else BARS
    whole = lines_of("yearly volatility", PriceFeed(dataname=bars))
    rest = lines_of("yearly volatility", PriceFeed(dataname=bars[CUT:]), history=path)
    np.testing.assert_allclose(rest, whole[-len(rest) :])


def test_days_that_are_stamped_at_their_end_are_not_learned_twice(tmp_path):
    def csv_feed(bars):
        bars.to_csv(path := tmp_path / f"{len(bars)}.csv")
        return bt.feeds.GenericCSVData(dataname=str(path), dtformat="%Y-%m-%d", openinterest=-1)

    whole = lines_of("yearly volatility", csv_feed(BARS))
    rest = lines_of("yearly volatility", csv_feed(BARS[CUT:]), history=BARS)
    np.testing.assert_allclose(rest, whole[-len(rest) :])


@pytest.mark.parametrize("is_a_file", [False, True])
@pytest.mark.parametrize("make_feed", [pandas_feed, lambda bars: Live(bars=bars)])
def test_hours_in_a_zone_are_cut_at_the_same_moment(tmp_path, make_feed, is_a_file):
    hours = pd.date_range("2024-02-20", periods=len(BARS), freq="h", tz="America/New_York")
    bars = BARS.set_axis(hours)
    bars.to_csv(path := tmp_path / "hours.csv")
    whole = lines_of("yearly volatility", make_feed(bars))
    rest = lines_of("yearly volatility", make_feed(bars[CUT:]), history=path if is_a_file else bars)
    np.testing.assert_allclose(rest, whole[-len(rest) :])


def test_under_replay_the_history_has_the_longer_bars():
    weeks = BARS.resample("W-FRI").last()

    def replayed(bars, **more):
        signal = lambda _: RegimeSignal(detector="sma", window=5, min_bars=5, **more)  # noqa: E731
        return seen(signal, [pandas_feed(bars)], replayed=bt.TimeFrame.Weeks)

    rest = replayed(BARS[CUT:], history=weeks)
    pd.testing.assert_frame_equal(rest, replayed(BARS)[CUT - len(BARS) :])
    with pytest.raises(ParameterError, match="bars of the feed's size"):
        replayed(BARS[CUT:], history=BARS)


def test_a_line_and_a_feature_take_their_own_columns():
    bars = BARS.assign(volume=np.random.default_rng(0).uniform(1, 9, len(BARS)))

    def lines(bars, **more):
        def make(own):
            lines = {"extra_features": [own.data.volume], "n_models": 3}
            return DirectionSignal(own.data.open, **lines, **more)

        return seen(make, [pandas_feed(bars)])

    pd.testing.assert_frame_equal(lines(bars[CUT:], history=bars), lines(bars)[CUT - len(BARS) :])
    with pytest.raises(ParameterError, match="no column 'volume'"):
        lines(bars[CUT:], history=bars.drop(columns="volume"))


def test_another_feeds_line_is_not_taken_from_the_first_feeds_history():
    def make(own):
        return DirectionSignal(extra_features=[own.data1.volume], history=BARS)

    with pytest.raises(ParameterError, match=r"no column 'other\.volume'"):
        seen(make, [pandas_feed(BARS[CUT:]), pandas_feed(BARS[CUT:])])


@pytest.mark.quick_cases("ME-mode0")
@pytest.mark.parametrize("mode", [{}, {"runonce": False}, {"preload": False}])
@pytest.mark.parametrize("freq", ["B", "ME"])
def test_factors_go_on_too(mode, freq):
    count = 900 if freq == "B" else 70
    every = [random_walk([(count, 0, 0.02)], seed=seed, freq=freq) for seed in range(3)]
    cut = count * 4 // 5
    whole = seen(lambda _: FactorSignal(), map(pandas_feed, every), **mode)
    for history in (every, pd.concat([one["close"] for one in every], axis=1, keys=list("abc"))):
        feeds = [pandas_feed(one[cut:]) for one in every]
        rest = seen(lambda _, history=history: FactorSignal(history=history), feeds, **mode)
        pd.testing.assert_frame_equal(rest, whole[cut:])
    assert rest[0].any()


def test_a_number_is_still_the_martingales_own_history():
    def make(_):
        signal = RegimeSignal(detector="icm", history=50)
        assert signal.settings["history"] == 50
        return signal

    assert len(seen(make, [pandas_feed(BARS[:40])])) == 21


@pytest.mark.parametrize(
    ("history", "message"), [(BARS[:300], "long before the feed"), (2 * BARS, "another close")]
)
def test_a_history_that_does_not_join_the_feed_gets_a_warning(history, message):
    with pytest.warns(UserWarning, match=message):
        lines_of("sma", pandas_feed(BARS[CUT:]), history=history)


def test_probability_is_that_of_the_hidden_markov_model():
    model, expected = HMM(), []
    for close in BARS["close"]:
        model.update(close)
        expected.append(model.probability)
    lines = lines_of("hmm", pandas_feed(BARS))
    np.testing.assert_array_equal(lines[5], expected[199:])
    np.testing.assert_array_equal(lines[0] == -1, lines[5] > 0.5)
    times = 738_000 + np.arange(len(BARS))
    scanned = RegimeModel("hmm").with_probability().scan(times, BARS["close"].to_numpy())
    np.testing.assert_allclose(scanned[-1][199:], expected[199:], atol=1e-12)
    assert lines[4].isna().all()
    assert lines_of("icm", pandas_feed(BARS))[5].isna().all()
    assert len(RegimeModel("hmm").update(738_000, 1.0)) == 4
