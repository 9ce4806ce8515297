"""From bars to what a classifier learns: features, and whether the next close was higher."""

import math
from typing import NamedTuple

from driftrader.detectors.toolkit.parameters import flag, one_of
from driftrader.signals.predictors.features import Indicators

FORMS = ("relative", "raw", "paper")
_LONGEST_SHORT_BAR = 60.001 / 86_400
_SHORTEST_NIGHT = 1 / 24
Features = dict[str, float]


class Step(NamedTuple):
    lesson: tuple[Features, bool] | None  # The bar before, now that its label is known.
    features: Features | None  # This bar's, to predict from. None during a warm-up.


class Examples:
    """Turns each bar into a `Step`.

    Args:
        features: "relative" to the close, "raw", or "paper": raw, and with an unchanged close
            labelled as not up. Under the other two there is no lesson in an unchanged close.
        restart: Whether to start afresh on each new date. None does so after a gap of an hour or
            more, if bars are a minute long or less.
    """

    def __init__(self, features: str = "relative", restart: bool | None = None) -> None:
        self.features = one_of("features", features, FORMS)
        self.restart = None if restart is None else flag("restart", restart)
        self._time: float | None = None
        self._shortest_step = math.inf
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._indicators = Indicators(relative=self.features == "relative")
        self._last: tuple[Features, float] | None = None

    def update(self, time: float, high: float, low: float, close: float) -> Step:
        """`time` is a Backtrader day number, and `close` a positive price."""
        if self._begins_session(time):
            self._start_afresh()
        # A feed of closes has no high or low.
        high, low = (
            (high if close < high < math.inf else close),
            (low if 0 < low < close else close),
        )
        features = self._indicators.update(high, low, close)
        last, self._last = self._last, None if features is None else (features, close)
        if last is None or (close == last[1] and self.features != "paper"):
            return Step(None, features)
        return Step((last[0], close > last[1]), features)

    def _begins_session(self, time: float) -> bool:
        before, self._time = self._time, time
        if before is None:
            return False
        self._shortest_step = min(self._shortest_step, time - before)
        if int(time) == int(before):
            return False
        if self.restart is not None:
            return self.restart
        return self._shortest_step <= _LONGEST_SHORT_BAR and time - before >= _SHORTEST_NIGHT
