"""What decides that a model must be trained again."""

from collections import deque
from collections.abc import Callable
from typing import Any

from driftrader.detectors.conformal.detector import ConformalMartingale
from driftrader.detectors.inputs import Input
from driftrader.detectors.stand_ins import quickened
from driftrader.detectors.toolkit.parameters import ParameterError

# Takes a close and the error of its forecast, which is None while new rows are being collected.
# Returns how many rows, up to this one, belong to a new concept: 0 without an alarm.
Trigger = Callable[[float, float | None], int]

_LARGE_ERROR = 2  # Times the recent MAPE.


class NotApplicableError(ParameterError):
    """The detector cannot take the values of this input."""


class Always:
    """Continuous learning."""

    def __init__(self, rows: int) -> None:
        self._rows = rows

    def __call__(self, close: float, error: float | None) -> int:
        return self._rows


class _Detecting:
    def __init__(self, detector: Any) -> None:
        self._detector = quickened(detector)
        self.martingale = detector if isinstance(detector, ConformalMartingale) else None
        self._warns = hasattr(detector, "warning_detected")
        self._warnings = 0  # In a row.

    def _show(self, value: float) -> int:
        detector = self._detector
        try:
            detector.update(value)
        except ValueError as error:
            raise NotApplicableError(
                f"{type(detector).__name__} cannot take this input ({error}). Use units=relative."
            ) from error
        if detector.drift_detected:
            warnings, self._warnings = self._warnings, 0
            return self.martingale.scores_since_onset if self.martingale else warnings + 1
        self._warnings = self._warnings + 1 if self._warns and detector.warning_detected else 0
        return 0


class OnData(_Detecting):
    """The detector sees what `watch` makes of each close. If it `rests`, not during collection."""

    def __init__(self, detector: Any, watch: Input, rests: bool) -> None:
        super().__init__(detector)
        self._watch, self._rests = watch, rests

    def __call__(self, close: float, error: float | None) -> int:
        value = self._watch(close)
        return 0 if value is None or (self._rests and error is None) else self._show(value)


class OnError(_Detecting):
    """The detector sees the present model's recent MAPE, or as `events` whether it erred by far
    more than that."""

    def __init__(self, detector: Any, window: int, events: bool, digits: int | None) -> None:
        super().__init__(detector)
        self._errors: deque[float] = deque(maxlen=window)
        self._events, self._digits = events, digits

    def __call__(self, close: float, error: float | None) -> int:
        if error is None:
            return 0
        errors = self._errors
        errors.append(error)
        value = sum(errors) / len(errors)
        if self._digits is not None:
            value, error = round(value, self._digits), round(error, self._digits)
        if not (value or self._digits is None):
            return 0  # No error yet, which has no logarithm, and is no news.
        rows = self._show(float(error > _LARGE_ERROR * value) if self._events else value)
        if rows:
            errors.clear()
        return rows
