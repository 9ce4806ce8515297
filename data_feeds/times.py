"""Times in the forms that Backtrader and our output use."""

from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_BACKTRADER_1970 = 719_163
_END_OF_DAY = 1 - 2e-9  # As a day number, any later time would pass for the next midnight.
NANOSECONDS_PER_DAY = 86_400 * 10**9
_IN_NANOSECONDS = np.dtype("datetime64[ns]")


def nanoseconds(index: "pd.Index[pd.Timestamp]") -> NDArray[np.int64]:
    if index.dtype == _IN_NANOSECONDS:  # Asking for its values takes ten times as long.
        return cast(pd.DatetimeIndex, index).asi8
    return index.values.astype(_IN_NANOSECONDS, copy=False).view(np.int64)


def day_numbers(index: "pd.Index[pd.Timestamp]") -> NDArray[np.float64]:
    """Backtrader's times: days since the year 1, with the time of day as the fraction."""
    days, rest = np.divmod(nanoseconds(index), NANOSECONDS_PER_DAY)
    fractions = np.minimum(rest / NANOSECONDS_PER_DAY, _END_OF_DAY)
    return np.asarray((days + _BACKTRADER_1970) + fractions, dtype=np.float64)


def format_time(time: pd.Timestamp) -> str:
    """ISO 8601, as a plain date at midnight."""
    return time.date().isoformat() if time == time.normalize() else time.isoformat()


def format_times(index: "pd.Index[pd.Timestamp]") -> NDArray[np.str_]:
    """ISO 8601, all to the same precision: the least that loses nothing."""
    counts = nanoseconds(index)
    times = counts.view("datetime64[ns]")
    for unit, length in (("D", NANOSECONDS_PER_DAY), ("s", 10**9), ("ms", 10**6), ("us", 10**3)):
        if not (counts % length).any():
            return np.datetime_as_string(times.astype(f"datetime64[{unit}]"))
    return np.datetime_as_string(times)
