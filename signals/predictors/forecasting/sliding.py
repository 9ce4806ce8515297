"""The sliding-window learner: the paper's Figure 1, one close at a time."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from driftrader.signals.predictors.forecasting.learners import Learner, Rule
from driftrader.signals.predictors.forecasting.triggers import Trigger


@dataclass(slots=True)
class Seconds:
    learning: float = 0.0
    predicting: float = 0.0
    detecting: float = 0.0


class SlidingLearner:
    """Trains on the first `train_size` rows, and again on as many from each change on.

    An alarm that comes while those are being collected is passed over.

    Args:
        lags: How many closes a forecast is made from.
        relative: Whether forecasts must not depend on the unit of price.
        serves_stale: Whether the old model goes on forecasting until the new one is ready.

    Attributes:
        forecast: Of the next close. None while there is no model.
        drift: Whether the latest close began a new collection.
        models: How many have been trained.
    """

    def __init__(
        self,
        learner: Learner,
        trigger: Trigger,
        lags: int,
        train_size: int,
        relative: bool,
        serves_stale: bool,
    ) -> None:
        self.learner, self.trigger = learner, trigger
        self._lags, self._train_size = lags, train_size
        self._relative, self._serves_stale = relative, serves_stale
        self._closes: list[float] = []
        self._rule: Rule | None = None
        self._collecting_from: int | None = lags
        self.forecast: float | None = None
        self.drift = False
        self.models = 0
        self.seconds = Seconds()

    def update(self, close: float) -> float | None:
        """Take in a positive close, and return the `forecast`."""
        closes, seconds, first = self._closes, self.seconds, self._collecting_from
        closes.append(close)
        is_current = first is None and self.forecast is not None
        began = perf_counter()
        rows = self.trigger(close, abs(self.forecast - close) / close if is_current else None)  # type: ignore[operator]
        detected = perf_counter()
        seconds.detecting += detected - began
        self.drift = is_current and rows > 0
        if self.drift:
            first = self._collecting_from = max(self._lags, len(closes) - rows)
            self._rule = self._rule if self._serves_stale else None
        if first is not None and len(closes) - first >= self._train_size:
            self._train(first)
            began, detected = detected, perf_counter()
            seconds.learning += detected - began
        self.forecast = None if self._rule is None else self._rule(closes[-self._lags :])
        seconds.predicting += perf_counter() - detected
        return self.forecast

    def _train(self, first: int) -> None:
        closes = np.array(self._closes[first - self._lags :])
        self._rule = self.learner.train(closes, self._lags, self._relative)
        self._collecting_from = None
        self.models += 1
