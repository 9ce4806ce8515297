"""The paper's three detectors, against plain versions and the paper's counts."""

import math
import statistics

import numpy as np
import pytest
from river import datasets, drift, tree

from driftrader.data_feeds import load_prices
from driftrader.detectors import MINPS, SMA, Clock, MySD, MyTanDD, ParameterError


def flags(detector, values):
    seen = []
    for value in values:
        detector.update(value)
        seen.append("drift" if detector.drift_detected else "warn" * detector.warning_detected)
    return seen


def plain_min_deviation(values, distance):
    seen, since_alarm = [], []
    for value in values:
        since_alarm.append(value)
        windows = [since_alarm[i - 20 : i] for i in range(20, len(since_alarm) + 1)]
        ratio = 0
        if len(windows) > 1:
            ratio = distance(value, windows) / np.std(windows, axis=1).min()
        seen.append("drift" if ratio > 3 else "warn" * bool(ratio > 2))
        if ratio > 3:
            since_alarm = []
    return seen


@pytest.mark.parametrize(
    ("detector", "distance"),
    [
        (MINPS(), lambda x, windows: abs(x - statistics.mean(windows[0]))),
        (MINPS(mean="moving"), lambda x, windows: abs(x - statistics.mean(windows[-1]))),
        (MySD(), lambda x, windows: statistics.pstdev(windows[-1])),
    ],
)
def test_deviation_detectors_match_a_plain_version(detector, distance):
    values = (100 + np.random.default_rng(3).normal(size=800).cumsum()).tolist()
    expected = plain_min_deviation(values, distance)
    assert {"drift", "warn"} <= set(expected)
    assert flags(detector.clone(), values) == expected


@pytest.mark.parametrize("angle", [None, 6])
def test_mytandd_matches_a_plain_version(angle):
    prices = 270 * np.exp(np.random.default_rng(4).normal(0, 0.01, 800).cumsum())
    detector = MyTanDD(angle=angle)
    window, label, alarms = [], None, 0
    for price in prices:
        window = [*window, price][-20:]
        alarm = False
        if len(window) == 20:
            if angle is None:
                steepness = np.polyfit(range(20), np.log(window), 1)[0] * 252 / 0.10
            else:
                steepness = math.degrees(math.atan(np.polyfit(range(20), window, 1)[0])) / 6
            new = 1 if steepness > 1 else -1 if steepness < -1 else 0
            alarm, label = label not in (None, new), new
            window = [] if alarm else window
        detector.update(price)
        assert (detector.regime, detector.drift_detected) == (label, alarm)
        alarms += alarm
    assert alarms > 10


@pytest.mark.parametrize("detector", [MINPS, MySD])
def test_a_tick_after_equal_prices_is_no_alarm(detector):
    assert "drift" not in flags(detector(), [100.1] * 60 + [100.11, 100.1, 100.1, 100.1])


@pytest.mark.parametrize(
    ("file", "start", "end", "published"),
    [
        ("SPY_1993_2026.csv", "2015-12-14", "2020-12-11", (23, 22, 11)),
        ("KBE_2005_2026.csv", "2016-01-03", "2021-01-03", (21, 22, 11)),
    ],
)
def test_concept_counts_are_near_the_papers(market_data, file, start, end, published):
    closes = load_prices(market_data / "daily" / file, adjust=False)["close"][start:end].tolist()
    for detector, expected in zip((MyTanDD(angle=6), MINPS(), MySD()), published, strict=True):
        # The paper's detector sees nothing while its learner collects 30 rows of 3 closes.
        concepts, resume, warned = 1, 33, None
        for bar, close in enumerate(closes):
            if bar >= resume:
                detector.update(close)
                if detector.drift_detected:
                    concepts, resume = concepts + 1, (warned or bar) + 33
                warned = (warned or bar) if detector.warning_detected else None
        assert abs(concepts - expected) <= 3, (type(detector), concepts)


def test_sma_labels_by_the_side_of_the_average():
    detector, labels = SMA(window=3), []
    for price in [1, 2, 3, 1, 2, 9]:  # The averages are 2, 2, 2 and 4.
        detector.update(price)
        labels.append((detector.regime, detector.drift_detected))
    assert labels[2:] == [(1, False), (-1, True), (-1, False), (1, True)]


def test_clock_alarms_on_schedule():
    assert [i for i, flag in enumerate(flags(Clock(), [1] * 400), 1) if flag] == [126, 252, 378]


def test_mytandd_says_that_it_skips_values_without_a_logarithm():
    with pytest.warns(UserWarning, match="set angle"):
        MyTanDD().update(0)


@pytest.mark.parametrize("detector", [MINPS(), MySD(), MyTanDD(angle=1)])
def test_they_work_in_rivers_tools(detector):
    class Counted(tree.HoeffdingTreeClassifier):
        clones = 0

        def clone(self, *args, **kwargs):
            Counted.clones += 1
            return super().clone(*args, **kwargs)

    model = drift.DriftRetrainingClassifier(
        Counted(), detector.clone({"window": 50}), train_in_background=False
    )
    for row, (x, y) in enumerate(datasets.synth.SEA(seed=1).take(3000)):
        model.learn_one(x, y if row < 2500 else not y)
    assert Counted.clones > 0


@pytest.mark.parametrize("window", [1, 0, -5, 2.5, "20", None, True, math.nan])
def test_a_bad_window_is_refused(window):
    with pytest.raises(ParameterError, match="window must be a whole number of at least 2"):
        MINPS(window=window)
