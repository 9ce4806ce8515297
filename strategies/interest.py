"""What cash earns between two times, at one rate or by a file of rates."""

from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import number
from driftrader.signals.periods import DAY, DAY_OF_1970, MONTH, WEEK, Period, certain_ends

DAYS_PER_YEAR = 365.25
LONGEST_CARRY = 183  # Days.
_RECENT = 20  # Daily returns, whose mean is carried: one alone may or may not hold a weekend.


class Interest:
    """Times are day numbers, at which a day's bar stands at the end of its date.

    Args:
        risk_free: A yearly rate, or what `read_rates` returns.

    Attributes:
        starts, ends: For a file, the stretch that each of its rows speaks for.
    """

    def __init__(self, risk_free: Any) -> None:
        self.varies = hasattr(risk_free, "rates")
        self._is_return = self.varies and risk_free.is_return
        if not self.varies:
            name = "risk_free (--risk-free; 0.02 is 2% a year)"
            self._rate = number(name, risk_free, above=-1, below=1)
            return
        rates = (
            risk_free.rates if self._is_return else getattr(risk_free, "yearly", risk_free.rates)
        )
        dates = rates.index.to_numpy().astype("datetime64[D]").astype(np.float64) + DAY_OF_1970
        is_monthly = risk_free.period == "month"
        ends, logs = (
            certain_ends(dates, Period(MONTH) if is_monthly else DAY),
            np.log1p(rates.to_numpy()),
        )
        if risk_free.is_return:
            earlier = np.append(ends[0] - (WEEK if risk_free.period == "week" else 1), ends[:-1])
            self.starts, self.ends = dates if is_monthly else np.maximum(earlier, ends - WEEK), ends
            own = logs / (ends - self.starts)
            recent = np.ones(_RECENT if risk_free.period == "day" else 1)
            carried = (np.convolve(logs, recent) / np.convolve(ends - self.starts, recent))[
                : len(own)
            ]
        else:
            length = {"day": 1.0, "week": WEEK, "month": 31.0}[risk_free.period]
            self.starts = ends
            self.ends = np.minimum(ends + length, np.append(ends[1:], np.inf))
            own = carried = logs / DAYS_PER_YEAR
        self._never_lapse = getattr(risk_free, "are_changes", False)
        self._knots = np.column_stack([self.starts, self.ends]).ravel()
        self._slopes = np.column_stack([own, carried]).ravel()
        self._sums = np.append(0.0, np.cumsum(self._slopes[:-1] * np.diff(self._knots)))

    def returns(self, stamps: Floats, years: Floats, period: Period) -> Floats:
        """From each of `stamps` to the next, which is `years` later."""
        if not self.varies:
            return np.asarray((1 + self._rate) ** years - 1, np.float64)
        closes = self.closing_times(stamps, period)
        ends = closes[1:] if self._is_return else closes[:-1] + years * DAYS_PER_YEAR
        return np.asarray(np.expm1(self._growth(ends) - self._growth(closes[:-1])), np.float64)

    def closing_times(self, stamps: Floats, period: Period) -> Floats:
        if period.is_intraday:
            return stamps
        # A month's own return goes to that month's bar, wherever in it the stamp lies.
        return (
            certain_ends(stamps, period.by_the_calendar)
            if period.is_monthly and self._is_return
            else np.floor(stamps) + 1
        )

    def uncovered(self, times: Floats) -> Floats:
        """For each time, the days since the file last spoke. Infinite before its first rate."""
        rows = np.searchsorted(self.starts, times, "right") - 1
        since = 0.0 if self._never_lapse else np.maximum(times - self.ends[rows], 0.0)
        return np.where(rows < 0, np.inf, since)

    def _growth(self, times: Any) -> Any:
        rows = np.maximum(np.searchsorted(self._knots, times, "right") - 1, 0)
        return self._sums[rows] + self._slopes[rows] * (times - self._knots[rows])
