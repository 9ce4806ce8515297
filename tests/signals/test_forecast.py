"""`ForecastSignal`, the forecast strategy, and what must hold for every registered learner."""

import pickle

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from river import linear_model as river_linear
from sklearn.ensemble import ExtraTreesRegressor

from driftrader.backtests import run, signal_table
from driftrader.data_feeds import PriceFeed
from driftrader.detectors import DETECTORS
from driftrader.signals import ForecastModel, ForecastSignal, ParameterError
from driftrader.signals.predictors.forecasting.recipe import FORECAST_DEFAULTS
from driftrader.signals.predictors.forecasting.registry import LEARNERS
from tests.helpers import MODES, bars_of, boom_and_crash, cerebro_with, cli
from tests.ledger import ledger

SMOOTH = boom_and_crash()[250:]
TICKS = (SMOOTH / 2).round(0)
LINES = list(ForecastModel.lines)


def small(learner):
    return {"max_iter": 10} if learner == "mlp" else {}


def backtest(bars, learner):
    return run(bars, learner=learner, params=small(learner), start=bars.index[40], short=True).bars


def lines_of(bars, learner="lr", pickling=False, **parameters):
    model, lines = ForecastModel(learner, **small(learner), **parameters), []
    for position, (time, close) in enumerate(bars["close"].items()):
        if pickling and position % 41 == 5:
            model = pickle.loads(pickle.dumps(model))
        lines.append(model.update(time.toordinal(), close))
    return pd.DataFrame(lines, bars.index, LINES, dtype=float)


@pytest.mark.parametrize("learner", LEARNERS)
class TestEveryLearner:
    @pytest.mark.quick_cases("lr", "yc")
    def test_later_bars_change_nothing_earlier(self, learner):
        whole = backtest(SMOOTH, learner).loc[: SMOOTH.index[249]]
        for following in (SMOOTH[:0], SMOOTH[250:] * 3):
            earlier = backtest(pd.concat([SMOOTH[:250], following]), learner)[: len(whole)]
            pd.testing.assert_frame_equal(earlier, whole, check_exact=True, check_freq=False)

    @pytest.mark.quick_cases("ticks-lr", "ticks-min")
    @pytest.mark.parametrize("bars", [SMOOTH, TICKS], ids=["smooth", "ticks"])
    def test_the_unit_of_price_does_not_matter(self, learner, bars):
        one, scaled = (backtest(bars * unit, learner) for unit in (1, 1000))
        assert one["target"].any() != (learner == "yc")
        same = ["direction", "drift", "target", "equity"]
        pd.testing.assert_frame_equal(one[same], scaled[same], rtol=1e-9)
        np.testing.assert_allclose(1000 * one["forecast"], scaled["forecast"])

    def test_pickling_in_mid_stream_changes_nothing(self, learner):
        assert lines_of(SMOOTH, learner, pickling=True).equals(lines_of(SMOOTH, learner))

    def test_a_missing_price_is_as_if_the_bar_were_not_there(self, learner):
        gaps = SMOOTH.index[[3, 100, 101]]
        lines = lines_of(
            SMOOTH.assign(close=SMOOTH["close"].mask(SMOOTH.index.isin(gaps))), learner
        )
        assert lines.drop(gaps).equals(lines_of(SMOOTH.drop(gaps), learner))
        assert lines.loc[gaps[1:], "direction"].tolist() == [0, 0]

    @pytest.mark.parametrize("source", ["data", "mape"])
    def test_flat_prices_give_no_signal_and_no_alarm(self, learner, source):
        lines = lines_of(bars_of([12.3] * 100), learner, input=source)
        assert lines[32:].to_numpy().tolist() == [[0, 12.3, 0]] * 68


@pytest.mark.quick_cases("*-mape")
@pytest.mark.parametrize("source", ["data", "mape"])
@pytest.mark.parametrize("detector", [*DETECTORS, "continuous"])
def test_no_detector_depends_on_the_unit(detector, source):
    one, scaled = (lines_of(TICKS * unit, detector=detector, input=source) for unit in (1, 1000))
    pd.testing.assert_frame_equal(one.assign(forecast=1000 * one["forecast"]), scaled, rtol=1e-9)


def test_raw_units_do():
    one, scaled = (lines_of(SMOOTH * unit, units="raw")["drift"] for unit in (1, 1000))
    assert not one.equals(scaled)


class Scripted:
    """Warns on values 50 to 59, and alarms on 60, 70 and 150."""

    def __init__(self):
        self.seen, self.drift_detected, self.warning_detected = -1, False, False

    def update(self, x):
        self.seen += 1
        self.drift_detected = self.seen in (60, 70, 150)
        self.warning_detected = 50 <= self.seen < 60


def test_training_starts_at_the_warning_and_the_old_model_serves_meanwhile():
    rising = bars_of(100 + np.arange(200))
    lines = lines_of(rising, "min", detector=Scripted, units="raw").reset_index(drop=True)
    assert lines["forecast"].drop_duplicates().dropna().to_dict() == {32: 103, 79: 150, 179: 250}
    assert np.flatnonzero(lines["drift"] == 1).tolist() == [60, 150]  # 70 fell in a collection.


def test_min_can_predict_the_last_training_close_instead():
    rising = bars_of(100 + np.arange(200))
    lines = lines_of(rising, "min", detector=Scripted, units="raw", predicts="last")
    forecasts = lines["forecast"].reset_index(drop=True).drop_duplicates().dropna()
    assert forecasts.to_dict() == {32: 132, 79: 179, 179: 279}
    with pytest.raises(ParameterError, match="Choose from: least, last"):
        ForecastModel("min", predicts="first")


class Reader(bt.Strategy):
    def __init__(self):
        self.signal, self.seen = ForecastSignal(self.data, learner="brr"), []

    def next(self):
        self.seen.append([line[0] for line in self.signal.lines])


@pytest.mark.quick_cases("PriceFeed-step", "PandasData-exactbars")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("feed", [PriceFeed, bt.feeds.PandasData])
def test_the_same_lines_in_every_mode(mode, feed):
    cerebro = cerebro_with(**MODES[mode])
    cerebro.adddata(feed(dataname=SMOOTH))
    cerebro.addstrategy(Reader)
    assert (
        cerebro.run()[0].seen == signal_table(SMOOTH, learner="brr").lines[32:].to_numpy().tolist()
    )


@pytest.mark.parametrize("margin", [0, 0.01])
def test_the_strategy_acts_on_moves_beyond_the_margin(margin):
    bars = run(SMOOTH, learner="lr", short=True, params={"margin": margin}).bars
    move = bars["forecast"] / bars["close"] - 1
    targets = np.sign(move).where(move.abs() > margin).ffill().fillna(0).tolist()
    assert bars["target"].tolist() == targets
    np.testing.assert_allclose(bars["equity"], ledger(bars, targets, 100_000, 0.0005))


def test_a_users_regressor_is_cloned_and_seeded():
    trees = ExtraTreesRegressor(2)
    one, same, other = (lines_of(SMOOTH[:90], trees, seed=seed) for seed in (None, 0, 1))
    assert one.equals(same)
    assert not one.equals(other)
    assert (hasattr(trees, "estimators_"), trees.random_state) == (False, None)
    online = lines_of(SMOOTH, river_linear.LinearRegression())["forecast"]
    assert (online / SMOOTH["close"] - 1).abs().median() < 0.2


@pytest.mark.parametrize("name", [*FORECAST_DEFAULTS, "hidden", "max_iter", "window"])
def test_every_parameter_is_checked(name):
    with pytest.raises(ParameterError, match=name):
        ForecastModel(**{"learner": "mlp", name: "many"})


def test_from_the_shell(tmp_path):
    SMOOTH.to_csv(path := tmp_path / "prices.csv")
    shown = cli("run", path, "--learner", "brr", "--detector", "continuous").stdout
    assert all(words in shown for words in ("forecast (brr, continuous)", "Hit rate"))
    assert cli("signals", path, "--learner", "lr").stdout.startswith(
        "time,direction,forecast,drift\n"
    )
    for arguments, message in [
        ("run --learner lr --model arf", "--learner has no effect on direction"),
        ("run --learner lr --set windw=9", "Did you mean 'window'?"),
        ("run --learner lr --detector ddm --set units=raw", "DDM cannot take this input"),
        ("run --detector continuous", "Unknown detector"),
        ("signals --learner lr --model arf", "not both"),
    ]:
        result = cli(*arguments.split(), path)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
