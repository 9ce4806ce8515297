"""The 14 technical indicators of the RCARF paper's Table 1, one bar at a time.

All but the A/D oscillator follow TA-Lib, which the paper used, and like it give 0 on a
flat window.
"""

from collections import deque
from operator import mul

from driftrader.detectors.window import ROUNDING

WARM_UP_BARS = 35  # Discarded after each start, as in the paper.
_PERIOD = 10
_AVERAGES = (5, 10, 20)
_STOCHASTIC_D = 3
_MACD_FAST, _MACD_SLOW = 12, 26
_LEVELS = [f"{kind}{bars}" for kind in ("sma", "wma") for bars in _AVERAGES]
_DIFFERENCES = ["momentum", "macd"]
_OSCILLATORS = ["stochastic_k", "stochastic_d", "rsi", "williams_r", "ad", "cci"]
FEATURE_NAMES = [*_LEVELS, *_DIFFERENCES, *_OSCILLATORS]
_OSCILLATOR_DIGITS, _RATIO_DIGITS = 4, 10


class Indicators:
    """With `relative`, those that have the unit of price are measured against the close."""

    def __init__(self, relative: bool) -> None:
        self._relative = relative
        self._bars = 0
        self._closes: deque[float] = deque(maxlen=_MACD_SLOW)
        self._highs: deque[float] = deque(maxlen=_PERIOD)
        self._lows: deque[float] = deque(maxlen=_PERIOD)
        self._typical: deque[float] = deque(maxlen=_PERIOD)
        self._stochastics: deque[float] = deque(maxlen=_STOCHASTIC_D)
        self._gain = self._loss = self._fast = self._slow = 0.0

    def update(self, high: float, low: float, close: float) -> dict[str, float] | None:
        """Take in a bar, and return its features once the warm-up is over."""
        self._bars += 1
        previous = self._closes[-1] if self._closes else close
        self._closes.append(close)
        self._highs.append(high)
        self._lows.append(low)
        self._typical.append((high + low + close) / 3)
        highest, lowest = max(self._highs), min(self._lows)
        self._stochastics.append(100 * _ratio(close - lowest, highest - lowest, close))
        self._smooth_changes(close - previous)
        self._smooth_closes(close)
        if self._bars <= WARM_UP_BARS:
            return None

        closes = list(self._closes)
        features = {f"sma{bars}": sum(closes[-bars:]) / bars for bars in _AVERAGES}
        for bars in _AVERAGES:
            weighted = sum(map(mul, closes[-bars:], range(1, bars + 1)))
            features[f"wma{bars}"] = weighted / (bars * (bars + 1) // 2)
        features |= {
            "momentum": close - closes[-1 - _PERIOD],
            "macd": self._fast - self._slow,
            "stochastic_k": self._stochastics[-1],
            "stochastic_d": sum(self._stochastics) / _STOCHASTIC_D,
            "rsi": 100 * _ratio(self._gain, self._gain + self._loss, close),
            "williams_r": 100 * _ratio(close - highest, highest - lowest, close),
            "ad": _ratio(high - previous, high - low, close),
            "cci": self._cci(close),
        }
        return _relative_to(close, features) if self._relative else features

    def _smooth_changes(self, change: float) -> None:
        """Wilder's averages, which begin as the mean of the first changes."""
        kept = 1 if self._bars <= _PERIOD + 1 else 1 - 1 / _PERIOD
        self._gain = kept * self._gain + max(change, 0) / _PERIOD
        self._loss = kept * self._loss + max(-change, 0) / _PERIOD

    def _smooth_closes(self, close: float) -> None:
        """Both of MACD's averages begin on one bar, as the plain mean of their own period."""
        if self._bars == _MACD_SLOW:
            self._slow = sum(self._closes) / _MACD_SLOW
            self._fast = sum(list(self._closes)[-_MACD_FAST:]) / _MACD_FAST
        elif self._bars > _MACD_SLOW:
            self._slow += 2 / (_MACD_SLOW + 1) * (close - self._slow)
            self._fast += 2 / (_MACD_FAST + 1) * (close - self._fast)

    def _cci(self, close: float) -> float:
        mean = sum(self._typical) / _PERIOD
        deviation = sum(abs(price - mean) for price in self._typical) / _PERIOD
        return _ratio(self._typical[-1] - mean, deviation, close) / 0.015


def _ratio(part: float, whole: float, close: float) -> float:
    return part / whole if whole > ROUNDING * close else 0.0


def _relative_to(close: float, features: dict[str, float]) -> dict[str, float]:
    """Rounded, since the last digits vary with the unit of price, and could tell ties apart."""
    relative = {name: round(features[name] / close - 1, _RATIO_DIGITS) for name in _LEVELS}
    relative |= {name: round(features[name] / close, _RATIO_DIGITS) for name in _DIFFERENCES}
    return relative | {name: round(features[name], _OSCILLATOR_DIGITS) for name in _OSCILLATORS}
