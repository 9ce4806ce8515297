import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import run
from driftrader.detectors import MyTanDD, ParameterError
from driftrader.signals import RegimeModel
from driftrader.signals.bar_frequency import judge_periods_per_year
from tests.helpers import bars_of, boom_and_crash, model_output


class Scripted:
    """A detector with no base class, whose flags are fixed in advance."""

    def __init__(self, alarms, warnings=()):
        self.alarms, self.warnings = alarms, warnings
        self.bar = -1
        self.drift_detected = False

    def update(self, x):
        self.bar += 1
        self.drift_detected = self.bar in self.alarms
        self.warning_detected = self.bar in self.warnings


def test_the_label_is_the_trend_since_the_change_began():
    closes = bars_of(100 * np.exp(np.random.default_rng(5).normal(0, 0.01, 400).cumsum()))["close"]
    lapsed, long_warning, short_warning = range(60, 70), range(160, 200), range(297, 300)
    detector = Scripted([100, 200, 300], [*lapsed, *long_warning, *short_warning])
    began = np.select([np.arange(400) >= bar for bar in (300, 200, 100)], [297, 160, 80], 0)
    slopes = []
    for bar in range(19, 400):
        segment = np.log(closes.iloc[min(began[bar], bar - 19) : bar + 1])
        slopes.append(np.polyfit(range(len(segment)), segment, 1)[0] * 252)

    for band in (0.03, 0.10, 0.3):
        lines = model_output(closes, detector, watch="price", band=band)
        assert lines[:19].isna().all(axis=None)
        assert lines["regime"][19:].tolist() == list(np.sign(slopes) * (np.abs(slopes) > band))
    assert np.flatnonzero(lines["drift"] == 1).tolist() == [100, 200, 300]
    assert lines["warning"].sum() == 53
    assert lines["age"].iloc[[19, 99, 100, 105]].tolist() == [19, 99, 0, 5]
    assert detector.bar == -1


@pytest.mark.parametrize("detector", ["mytandd", "never"])
@pytest.mark.parametrize(("freq", "year"), [("B", 252), ("D", 365), ("W", 52), ("ME", 12)])
def test_the_band_is_yearly_on_any_calendar(detector, freq, year):
    for slope, regime in [(0.11, 1), (0.09, 0), (-0.09, 0), (-0.11, -1)]:
        closes = bars_of(np.exp(np.arange(30) * slope / year), freq=freq)["close"]
        assert model_output(closes, detector)["regime"].iloc[-1] == regime
    assert model_output(closes, detector, periods_per_year=year / 2)["regime"].iloc[-1] == 0


def sessions(clocks):
    return [f"{day.date()} {c}" for day in pd.bdate_range("2021-01-04", periods=9) for c in clocks]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.bdate_range("2020-12-21", periods=24).delete([4, 9]), 252),
        (pd.date_range("2021-01-04", periods=20, freq="QE"), 4),
        (pd.date_range("2021-01-04 09:30", periods=20, freq="min"), 252 * 390),
        (pd.date_range("2021-01-04 09:30", periods=20, freq="s"), 252 * 23_400),
        (pd.date_range("2021-01-04 00:00", periods=20, freq="h"), 252 * 24),
        (pd.date_range("2021-01-02 00:00", periods=20, freq="15min"), 365 * 96),
        (pd.DatetimeIndex(sessions([f"{hour}:30" for hour in range(9, 16)])), 252 * 7),
    ],
)
def test_periods_per_year_snap_to_a_standard(times, expected):
    days = [time.toordinal() + (time - time.normalize()).total_seconds() / 86400 for time in times]
    assert judge_periods_per_year(days[:20]) == expected


def test_an_instance_gives_what_its_name_gives():
    closes = boom_and_crash()["close"].set_axis(pd.date_range("2001", periods=700, freq="W"))
    by_name = model_output(closes, "mytandd", window=30, band=0.2)
    pd.testing.assert_frame_equal(model_output(closes, MyTanDD(window=30, band=0.2)), by_name)
    assert not by_name.equals(model_output(closes, "mytandd", window=30))


def test_the_seed_reaches_a_random_detector():
    closes = boom_and_crash()["close"]
    first, again, other = (model_output(closes, "kswin", seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_negative_price_is_skipped_with_a_warning():
    with pytest.warns(UserWarning, match="zero or less"):
        lines = model_output(bars_of([*range(10, 40), -5, 41])["close"])
    assert lines["regime"][19:].eq(1).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bnd": 1}, "Did you mean 'band'"),
        ({"band": -1}, "band must be a number of at least 0"),
        ({"watch": "returns"}, "Unknown watch"),
        ({"detector": "ddm", "watch": "price"}, "counts 0/1 events"),
        ({"periods_per_year": 0}, "periods_per_year"),
        ({"min_bars": 1}, "min_bars"),
    ],
)
def test_bad_parameters_are_refused_at_once(arguments, message):
    with pytest.raises(ParameterError, match=message):
        RegimeModel(**arguments)


def test_the_martingales_evidence_is_a_line_and_its_onset_begins_the_segment():
    closes = boom_and_crash()["close"]
    lines, logs = model_output(closes, "icm", r=1.5, min_bars=2), np.log(closes.to_numpy())
    alarm = np.flatnonzero(lines["drift"] == 1)[0]
    assert alarm == np.flatnonzero(lines["evidence"] > 2)[0]
    onset = np.flatnonzero(lines["evidence"][:alarm] < np.log10(1.5))[-1] + 1
    model = RegimeModel("icm", r=1.5, min_bars=2)
    for time, close in closes[: alarm + 5].items():
        model.update(time.toordinal(), close)
    since = logs[onset : alarm + 5]
    assert model._trend.slope() == pytest.approx(np.polyfit(range(len(since)), since, 1)[0])
    assert run(boom_and_crash(), detector="icm").bars["evidence"].max() > 2
    assert "evidence" not in run(boom_and_crash()).bars
