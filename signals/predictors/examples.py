"""From bars to what a classifier learns: features, and whether a later close was higher."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from driftrader.detectors.toolkit.parameters import ParameterError, flag, one_of, whole_number
from driftrader.signals.predictors.features import FEATURE_NAMES, Indicators

FORMS = ("relative", "raw", "paper", "none")
_LONGEST_SHORT_BAR = 60.001 / 86_400
_SHORTEST_NIGHT = 1 / 24
Features = dict[str, float]


class Step(NamedTuple):
    lesson: tuple[Features, bool] | None  # An earlier bar, now that its label is known.
    features: Features | None  # This bar's, to predict from. None during a warm-up.


class Examples:
    """Turns each bar into a `Step`.

    Args:
        features: "relative" to the close, "raw", or "paper": raw, and with an unchanged close
            labelled as not up. Under the others there is no lesson in an unchanged close. "none"
            leaves only the extra ones.
        restart: Whether to start afresh on each new date. None does so after a gap of an hour or
            more, if bars are a minute long or less.
        horizon: The bars over which a label tells the move.
        extra: The names of further features. One that is missing on a bar is NaN.
    """

    def __init__(
        self,
        features: str | None = "relative",
        restart: bool | None = None,
        horizon: int = 1,
        extra: Sequence[str] = (),
    ) -> None:
        self.features = one_of("features", "none" if features is None else features, FORMS)
        self.horizon = whole_number("horizon", horizon, at_most=1_000_000)
        # A user's own rsi stands beside ours.
        self.extra = [f"{name} (extra)" if name in FEATURE_NAMES else name for name in extra]
        if self.features == "none" and not extra:
            raise ParameterError("features=none leaves nothing to learn from. Add a --feature.")
        self.restart = None if restart is None else flag("restart", restart)
        self._time: float | None = None
        self._shortest_step = math.inf
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._indicators = Indicators(relative=self.features == "relative")
        self._waiting: deque[tuple[Features | None, float]] = deque(maxlen=self.horizon)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_last" in state:  # As releases 0.2.0 and 0.3.0 pickled it.
            waiting = deque(filter(None, [state.pop("_last")]), 1)
            state |= {"horizon": 1, "extra": [], "_waiting": waiting}
        vars(self).update(state)

    @property
    def names(self) -> list[str]:
        return self.extra if self.features == "none" else [*FEATURE_NAMES, *self.extra]

    def update(self, time: float, high: float, low: float, close: float, *extra: float) -> Step:
        """`time` is a Backtrader day number, and `close` a positive price."""
        if self._begins_session(time):
            self._start_afresh()
        # A feed of closes has no high or low.
        high, low = (
            (high if close < high < math.inf else close),
            (low if 0 < low < close else close),
        )
        features = self._indicators.update(high, low, close)
        if features is not None and self.extra:
            features = self._with_extra(features, extra)
        earlier, then = self._waiting[0] if len(self._waiting) == self.horizon else (None, close)
        self._waiting.append((features, close))
        if earlier is None or (close == then and self.features != "paper"):
            return Step(None, features)
        return Step((earlier, close > then), features)

    def _with_extra(self, own: Features, values: Sequence[float]) -> Features | None:
        """None if nothing is known of the bar."""
        known = [one if math.isfinite(one) else math.nan for one in values]
        extra = dict(zip(self.extra, known, strict=True))
        if self.features != "none":
            return own | extra
        return None if all(map(math.isnan, known)) else extra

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
