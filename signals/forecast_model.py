"""From a sliding-window learner to a forecast of the next close, one bar at a time."""

import math
from typing import Any

from driftrader.detectors.window import ROUNDING
from driftrader.signals.bar_frequency import BARS_TO_JUDGE, judge_periods_per_year
from driftrader.signals.predictors.forecasting.recipe import Recipe
from driftrader.signals.predictors.forecasting.sliding import SlidingLearner

_NO_SIGNAL = (0, math.nan, 0)
_NOT_READY = (math.nan,) * 3


class ForecastModel:
    """The model behind `ForecastSignal`, which documents the parameters.

    >>> model = ForecastModel("lr", detector="never")
    >>> for day in range(model.warm_up):
    ...     direction, forecast, drift = model.update(738_000 + day, 100.0 + day)
    >>> direction, round(forecast, 2)
    (1, 133.0)
    """

    lines = ("direction", "forecast", "drift")
    inputs = ("close",)

    def __init__(self, learner: Any = None, **parameters: Any) -> None:
        self._recipe = Recipe(**({} if learner is None else {"learner": learner}), **parameters)
        self.name = self._recipe.learner
        self.warm_up = self._recipe.warm_up
        self._first_bars: list[tuple[float, float]] = []
        self._sliding: SlidingLearner | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return self._recipe.settings

    def update(self, time: float, close: float) -> tuple[float, ...]:
        """Take in a finished bar and return its `lines`. `time` is a Backtrader day number."""
        if not 0 < close < math.inf:
            return _NOT_READY if self._sliding is None else _NO_SIGNAL
        if self._sliding is None:
            self._first_bars.append((time, close))
            if len(self._first_bars) < self.warm_up:
                return _NOT_READY
            self._sliding = self._start()
        forecast = self._sliding.update(close)
        drift = self._sliding.drift and not self._recipe.is_continuous
        if forecast is None or not math.isfinite(forecast):
            return 0, math.nan, drift
        move = forecast / close - 1
        return (move > ROUNDING) - (move < -ROUNDING), forecast, drift

    def _start(self) -> SlidingLearner:
        """The first bars wait until their times have settled the length of a year."""
        if self._recipe.periods_per_year is None:
            times = [time for time, _ in self._first_bars[:BARS_TO_JUDGE]]
            self._recipe.periods_per_year = judge_periods_per_year(times)
        sliding = self._recipe.build()
        for _, close in self._first_bars[:-1]:
            sliding.update(close)
        return sliding
