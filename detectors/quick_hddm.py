"""River's two HDDMs where they look only for a rise, alarm for alarm. They keep plain numbers,
where river copies an object at each new low. The tests are those of Frias-Blanco et al. (2015)."""

import math
from functools import partial

import numpy as np

from driftrader.detectors.base import Lines
from driftrader.detectors.toolkit.arrays import Floats, Records
from driftrader.detectors.toolkit.compiling import entry_point, step

_MEAN_FIELDS = (
    *("_surprise", "_to_drift", "_to_warn"),
    *("_count", "_mean", "_count_at_low", "_mean_at_low", "_lowest_bound"),
)
_MEAN_STATE = np.dtype([(name, "f8") for name in _MEAN_FIELDS])


class QuickHDDMA:
    """Hoeffding's test of the mean so far against the mean up to where that was lowest."""

    def __init__(self, drift_confidence: float, warning_confidence: float) -> None:
        self._surprise = math.log(1.0 / drift_confidence)
        self._to_drift = math.log(2.0 / drift_confidence)
        self._to_warn = math.log(2.0 / warning_confidence)
        self.drift_detected = self.warning_detected = False
        self._count = self._mean = self._count_at_low = self._mean_at_low = 0.0
        self._lowest_bound = math.inf

    def update(self, x: float) -> None:
        self.drift_detected, self.warning_detected = _judge_mean(self, self.drift_detected, x)

    def _scan(self, values: Floats, lines: Lines) -> None:
        states = np.array([tuple(getattr(self, name) for name in _MEAN_FIELDS)], _MEAN_STATE)
        _scan_means(states, values, lines.drift, lines.warning)


@step
def _judge_mean(state: Records, is_afresh: bool, x: float) -> tuple[bool, bool]:
    """Return whether `x` is an alarm of `QuickHDDMA`, and whether it is a warning."""
    if is_afresh:
        state._count = 0.0
        state._mean = 0.0
        state._lowest_bound = math.inf
    count = state._count + 1
    mean = state._mean + 1.0 / count * (x - state._mean)
    state._count = count
    state._mean = mean
    bound = mean + math.sqrt(1.0 / (2 * count) * state._surprise)
    if bound <= state._lowest_bound:
        state._lowest_bound = bound
        state._count_at_low = count
        state._mean_at_low = mean
        return False, False
    spread = (count - state._count_at_low) / state._count_at_low * (1.0 / count) / 2
    rise = mean - state._mean_at_low
    if rise >= math.sqrt(spread * state._to_drift):
        return True, False
    return False, rise >= math.sqrt(spread * state._to_warn)


@entry_point
def _scan_means(states: Records, values: Floats, drift: Floats, warning: Floats) -> None:
    for bar in range(len(values)):
        is_afresh = bar > 0 and drift[bar - 1] > 0
        drift[bar], warning[bar] = _judge_mean(states[0], is_afresh, values[bar])


class QuickHDDMW:
    """McDiarmid's test of the weighted mean since its lowest point against that at the point."""

    def __init__(
        self, drift_confidence: float, warning_confidence: float, lambda_val: float
    ) -> None:
        from river.stats import EWMean  # Slow to import.

        self._new_mean = partial(EWMean, lambda_val)
        self._to_drift = math.log(1 / drift_confidence)
        self._to_warn = math.log(1 / warning_confidence)
        self._newest, self._older = lambda_val * lambda_val, (1 - lambda_val) ** 2
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.drift_detected = self.warning_detected = False
        self._all, self._squares = self._new_mean(), 1.0  # Those of the weights.
        self._lowest_bound = math.inf

    def update(self, x: float) -> None:
        if self.drift_detected:
            self._start_afresh()
        self._all.update(x)
        mean = self._all.get()
        squares = self._squares = self._newest + self._older * self._squares
        bound = mean + math.sqrt(squares * self._to_drift / 2)
        if bound < self._lowest_bound:
            self._lowest_bound, self._mean_at_low, self._squares_at_low = bound, mean, squares
            self._since, self._squares_since = self._new_mean(), 1.0
            self.warning_detected = False
            return
        self._since.update(x)
        self._squares_since = self._newest + self._older * self._squares_since
        rise, spread = (
            self._since.get() - self._mean_at_low,
            self._squares_at_low + self._squares_since,
        )
        self.drift_detected = rise > math.sqrt(spread * self._to_drift / 2)
        self.warning_detected = not self.drift_detected and rise > math.sqrt(
            spread * self._to_warn / 2
        )

    def _scan(self, values: Floats, lines: Lines) -> None:
        weights = self._all.fading_factor, self._newest, self._older
        limits = self._to_drift, self._to_warn
        _scan_weighted_means(values, *weights, *limits, lines.drift, lines.warning)


@entry_point
def _scan_weighted_means(
    values: Floats,
    fading: float,
    newest: float,
    older: float,
    to_drift: float,
    to_warn: float,
    drift: Floats,
    warning: Floats,
) -> None:
    """Flag what `QuickHDDMW.update` would. A weighted mean starts at its first value."""
    start = 0
    low = 0  # The bar of the lowest bound.
    mean = mean_at_low = mean_since = 0.0
    squares = squares_at_low = squares_since = 1.0
    lowest_bound = math.inf
    for bar in range(len(values)):
        x = values[bar]
        mean = x if bar == start else fading * x + (1 - fading) * mean
        squares = newest + older * squares
        bound = mean + math.sqrt(squares * to_drift / 2)
        if bound < lowest_bound:
            lowest_bound = bound
            low = bar
            mean_at_low = mean
            squares_at_low = squares
            squares_since = 1.0
            continue
        mean_since = x if bar == low + 1 else fading * x + (1 - fading) * mean_since
        squares_since = newest + older * squares_since
        rise = mean_since - mean_at_low
        spread = squares_at_low + squares_since
        if rise > math.sqrt(spread * to_drift / 2):
            drift[bar] = 1
            start = bar + 1
            squares = 1.0
            lowest_bound = math.inf
        elif rise > math.sqrt(spread * to_warn / 2):
            warning[bar] = 1
