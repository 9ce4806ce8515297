"""The financial detectors and their regimes over a whole array, compiled, for sweeps.

These repeat the rules of `mytandd`, `min_deviation` and `signals.regime_model`, which stay plain
Python so that a single backtest compiles nothing. A property test holds the two equal.
"""

import math

import numpy as np

from driftrader.detectors.min_deviation import CLEARLY
from driftrader.detectors.minps import MINPS
from driftrader.detectors.mysd import MySD
from driftrader.detectors.mytandd import MyTanDD
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.compiling import entry_point, inlined
from driftrader.detectors.window import ROUNDING

_DEVIATION, _FROZEN_MEAN, _MOVING_MEAN = range(3)  # What a distance is.


def can_scan(detector: object, watch: str) -> bool:
    """Not a subclass, which may have other rules."""
    if type(detector) is MyTanDD:
        return watch == "price"
    return type(detector) in (MINPS, MySD) and watch in ("price", "log-price")


def scan_regimes(
    detector: object, prices: Floats, watch: str, min_bars: int, threshold: float
) -> Floats:
    """The rows regime, drift, warning and age, as from a new `detector`."""
    lines = np.zeros((4, len(prices)))
    regime, drift, warning, age = lines
    prices, logs = np.array(prices, dtype=np.float64), np.empty(len(prices))
    _take_logs(prices, logs)
    if isinstance(detector, MyTanDD):
        values = logs if detector.angle is None else prices
        _scan_tangents(values, detector.window, detector.threshold, regime, drift)
    elif isinstance(detector, MINPS | MySD):
        kind = _DEVIATION
        if isinstance(detector, MINPS):
            kind = _FROZEN_MEAN if detector.mean == "frozen" else _MOVING_MEAN
        limits = detector.warning_threshold, detector.drift_threshold
        values = prices if watch == "price" else logs
        _scan_deviations(values, detector.window, kind, *limits, drift, warning)
        _label_trends(logs, drift, warning, min_bars, threshold, regime)
    bars = np.arange(len(prices))
    age[:] = bars - np.maximum.accumulate(bars * drift)
    return lines


@entry_point
def _take_logs(prices: Floats, logs: Floats) -> None:
    """NumPy's logarithm differs from Python's in the last bit."""
    for bar, price in enumerate(prices):
        logs[bar] = math.log(price)


@entry_point
def _scan_tangents(
    values: Floats, window: int, threshold: float, regime: Floats, drift: Floats
) -> None:
    label, next_judged = math.nan, window - 1
    for bar in range(len(values)):
        if bar >= next_judged:
            found = _classify(_slope(values[bar + 1 - window : bar + 1]), threshold)
            if found != label and not math.isnan(label):
                drift[bar], next_judged = 1, bar + window
            label = found
        regime[bar] = label


@entry_point
def _scan_deviations(
    values: Floats,
    window: int,
    kind: int,
    warn_at: float,
    alarm_at: float,
    drift: Floats,
    warning: Floats,
) -> None:
    first_judged, least, centre = window - 1, math.inf, 0.0
    for bar in range(window - 1, len(values)):
        if bar < first_judged:
            continue
        mean, deviation = _mean_and_deviation(values[bar + 1 - window : bar + 1])
        if bar == first_judged or kind == _MOVING_MEAN:
            centre = mean
        distance = (deviation if kind == _DEVIATION else abs(values[bar] - centre)) / CLEARLY
        had_minimum = least < math.inf
        if 0 < deviation < least:
            least = deviation
        if had_minimum and distance > alarm_at * least:
            drift[bar], first_judged, least = 1, bar + window, math.inf
        elif had_minimum and distance > warn_at * least:
            warning[bar] = 1


@entry_point
def _label_trends(
    logs: Floats, drift: Floats, warning: Floats, min_bars: int, threshold: float, regime: Floats
) -> None:
    count, mean, comoment, warned = 0, 0.0, 0.0, 0
    for bar in range(len(logs)):
        first = bar
        if drift[bar]:
            first = bar - warned if warned else max(0, bar - min_bars)
            count, mean, comoment = 0, 0.0, 0.0
        for value in logs[first : bar + 1]:
            count += 1
            mean += (value - mean) / count
            comoment += count / 2 * (value - mean)
        warned = warned + 1 if warning[bar] else 0
        if count >= min_bars:
            regime[bar] = _classify(12 * comoment / (count * (float(count) * count - 1)), threshold)
        elif bar + 1 >= min_bars:
            regime[bar] = _classify(_slope(logs[bar + 1 - min_bars : bar + 1]), threshold)


@inlined
def _classify(slope: float, threshold: float) -> float:
    return 1.0 * (slope > threshold) - 1.0 * (slope < -threshold)


@inlined
def _slope(values: Floats) -> float:
    size, total = len(values), 0.0
    for position, value in enumerate(values):
        total += (2 * position + 1 - size) * value
    slope = 6 * total / (size * (float(size) * size - 1))
    return slope if abs(slope) > ROUNDING * abs(values[-1]) else 0.0


@inlined
def _mean_and_deviation(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / len(values)
    for value in values:
        squares += (value - mean) ** 2
    deviation = math.sqrt(squares / len(values))
    return mean, deviation if deviation > ROUNDING * abs(mean) else 0.0
