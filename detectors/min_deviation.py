"""The part that MINPS and mySD share."""

import abc
import math

import numpy as np

from driftrader.detectors import window as windows
from driftrader.detectors.base import CLEARLY, Detector, Lines
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, step
from driftrader.detectors.toolkit.parameters import number, whole_number
from driftrader.detectors.window import AnyWindow, ScanWindow, Window

DEVIATION, FROM_FROZEN_MEAN, FROM_MOVING_MEAN = range(3)  # What a distance is.
_STATE = np.dtype(
    [
        (name, "f8")
        for name in ("warning_threshold", "drift_threshold", "_least_deviation", "_centre")
    ]
)


class MinDeviationDetector(Detector):
    """Measures a distance in units of s_min, the window's least deviation since the last alarm."""

    def __init__(
        self, window: int = 20, warning_threshold: float = 2.0, drift_threshold: float = 3.0
    ) -> None:
        super().__init__()
        self.window = whole_number("window", window, at_least=2)
        self.warning_threshold = number("warning_threshold", warning_threshold, above=0)
        self.drift_threshold = number("drift_threshold", drift_threshold, above=0)
        self._recent = Window(self.window)
        self._least_deviation, self._centre = math.inf, 0.0

    @property
    @abc.abstractmethod
    def _distance(self) -> int:
        """Which distance is compared with s_min."""

    def _observe(self, x: float) -> None:
        self._drift_detected, self._warning_detected = _judge(self, self._recent, self._distance, x)

    def _scan(self, values: Floats, lines: Lines) -> None:
        states = np.array([(self.warning_threshold, self.drift_threshold, math.inf, 0.0)], _STATE)
        recent = windows.scan_window(self.window, len(values))
        _scan_flags(states, recent, self._distance, values, lines.drift, lines.warning)


@step
def _judge(state: Records, recent: AnyWindow, kind: int, x: float) -> tuple[bool, bool]:
    """Whether `x` is an alarm, and whether it is a warning."""
    if not windows.push(recent, x):
        return False, False
    distance = deviation = windows.deviation(recent)
    if kind != DEVIATION:
        if kind == FROM_MOVING_MEAN or windows.has_just_filled(recent):
            state._centre = windows.mean(recent)
        distance = abs(x - state._centre)
    had_minimum = state._least_deviation < math.inf
    # A minimum of zero would make an alarm of any tick after a run of equal prices.
    if 0 < deviation < state._least_deviation:
        state._least_deviation = deviation
    if not had_minimum:
        return False, False
    distance /= CLEARLY
    if distance > state.drift_threshold * state._least_deviation:
        windows.clear(recent)
        state._least_deviation = math.inf
        return True, False
    return False, bool(distance > state.warning_threshold * state._least_deviation)


@entry_point
def _scan_flags(
    states: Records, recent: ScanWindow, kind: int, values: Floats, drift: Floats, warning: Floats
) -> None:
    state = states[0]
    for bar in range(len(values)):
        drift[bar], warning[bar] = _judge(state, recent, kind, values[bar])
