"""The trend of the bars since the last change began."""

from array import array

import numpy as np

from driftrader.detectors import window
from driftrader.detectors.base import Lines, classify_slope
from driftrader.detectors.toolkit.arrays import Cells, Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, step

_TREND = np.dtype([("_min_bars", "i8"), ("_count", "i8"), ("_mean", "f8"), ("_comoment", "f8")])


class SegmentTrend:
    """The least-squares slope of the current segment, or of the last `min_bars` if it is shorter.

    Values are numbered from 0 in the order they arrive.
    """

    def __init__(self, min_bars: int) -> None:
        self._min_bars = min_bars
        self._history = array("d")
        self._recent = window.Window(min_bars)
        self.restart(0)

    def __len__(self) -> int:
        return len(self._history)

    def push(self, value: float) -> None:
        self._history.append(value)
        _push(self, self._recent, value)

    def restart(self, first: int) -> None:
        """Begin a segment at the value numbered `first`."""
        _restart(self, self._recent, self._history, first)

    def slope(self) -> float | None:
        """The change per bar, or None before `min_bars` values have arrived."""
        return _slope(self, self._recent) if len(self._history) >= self._min_bars else None


def scan_trends(
    logs: Floats, min_bars: int, threshold: float, lines: Lines, knows_onset: bool
) -> None:
    """Fill the regime of `lines` from their alarms and warnings. A detector that `knows_onset`
    would have warned, so a change without a warning began at its alarm."""
    trends = np.array([(min_bars, 0, 0.0, 0.0)], _TREND)
    recent = window.scan_window(min_bars, len(logs))
    _scan_trends(
        trends, recent, logs, threshold, knows_onset, lines.drift, lines.warning, lines.regime
    )


@step
def change_began(alarm: int, warnings: int, min_bars: int) -> int:
    """The bar at which the change began, given the unbroken run of `warnings` before its alarm."""
    return alarm - warnings if warnings else max(0, alarm - min_bars)


@step
def _fit(trend: Records, value: float) -> None:
    # Welford's update: the newest position lies count / 2 past the mean of those before it.
    trend._count += 1
    trend._mean += (value - trend._mean) / trend._count
    trend._comoment += trend._count / 2 * (value - trend._mean)


@step
def _push(trend: Records, recent: window.AnyWindow, value: float) -> None:
    _fit(trend, value)
    if trend._count < trend._min_bars:  # Only a short segment needs the window.
        window.push(recent, value)


@step
def _restart(trend: Records, recent: window.AnyWindow, history: Cells, first: int) -> None:
    trend._count, trend._mean, trend._comoment = 0, 0.0, 0.0
    for value in history[first:]:
        _fit(trend, value)
    if trend._count < trend._min_bars:
        window.clear(recent)
        for value in history[-trend._min_bars :]:
            window.push(recent, value)


@step
def _slope(trend: Records, recent: window.AnyWindow) -> float:
    if trend._count < trend._min_bars:
        return window.slope(recent)
    count = float(trend._count)
    slope: float = 12 * trend._comoment / (count * (count * count - 1))
    return slope


@entry_point
def _scan_trends(
    trends: Records,
    recent: window.ScanWindow,
    logs: Floats,
    threshold: float,
    knows_onset: bool,
    drift: Floats,
    warning: Floats,
    regime: Floats,
) -> None:
    trend, warnings = trends[0], 0
    for bar, value in enumerate(logs):
        _push(trend, recent, value)
        if drift[bar]:
            began = bar - warnings if knows_onset else change_began(bar, warnings, trend._min_bars)
            _restart(trend, recent, logs[: bar + 1], began)
        warnings = warnings + 1 if warning[bar] else 0
        if bar + 1 >= trend._min_bars:
            regime[bar] = classify_slope(_slope(trend, recent), threshold)
