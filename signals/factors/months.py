"""From the closes of several series, on any calendars, to the returns of finished months."""

import datetime
import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from driftrader.signals.factors.base import Month

_SHORTEST_MONTHLY_STEP = datetime.timedelta(days=20)


def _month_of(time: datetime.datetime) -> int:
    return 12 * time.year + time.month - 1


class MonthlyCloses:
    """One series' last close in each month, on its own local clock."""

    def __init__(self) -> None:
        self.closes: dict[int, float] = {}
        self._times: deque[datetime.datetime] = deque(maxlen=3)

    def add(self, time: datetime.datetime, close: float) -> None:
        if 0 < close < math.inf and not (self._times and time <= self._times[-1]):
            self._times.append(time)
            self.closes[_month_of(time)] = close

    @property
    def latest(self) -> datetime.datetime | None:
        return self._times[-1] if self._times else None

    @property
    def is_monthly(self) -> bool:
        steps = [later - earlier for earlier, later in pairwise(self._times)]
        return bool(steps) and min(steps) >= _SHORTEST_MONTHLY_STEP

    def is_out_of_step_with(self, clock: "MonthlyCloses") -> bool:
        """Whether this series is running, but its bars do not end with the monthly clock's."""
        ours, theirs = self.latest, clock.latest
        if not (ours and theirs and clock.is_monthly):
            return False
        return ours.date() != theirs.date() and _month_of(ours) >= _month_of(theirs) - 1

    def has_finished(self, month: int, now: datetime.datetime) -> bool:
        """A monthly bar finishes its month. Of shorter bars, none is known to be the last."""
        if _month_of(now) > month or not self.closes.keys() & {month - 1, month}:
            return True
        return self.is_monthly and month in self.closes

    def return_in(self, month: int) -> float:
        return self.closes.get(month, math.nan) / self.closes.get(month - 1, math.nan) - 1


class MonthMatcher:
    """Hands out each month once, when it has finished for every series."""

    def __init__(self, count: int) -> None:
        self.series = [MonthlyCloses() for _ in range(count)]
        self._next_month: int | None = None

    def finished_months(self, now: list[datetime.datetime]) -> Iterator[tuple[int, Month]]:
        """Yield months as 202403, with their returns. `now` is on each series' own clock."""
        if self._next_month is None:
            self._next_month = _month_of(now[0])
        while (month := self._next_month) <= _month_of(now[0]) and all(
            one.has_finished(month, time) for one, time in zip(self.series, now, strict=True)
        ):
            self._next_month += 1
            year, months_into_year = divmod(month, 12)
            returns = tuple(one.return_in(month) for one in self.series)
            yield 100 * year + months_into_year + 1, returns
