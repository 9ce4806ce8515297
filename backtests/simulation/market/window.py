"""The bars that a backtest covers."""

import datetime
import re

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Span, When
from driftrader.data_feeds import PriceData
from driftrader.data_feeds.times import format_time
from driftrader.signals import NotEnoughBarsError

WARM_UP_BARS = 250
_AS_RETURNS_DO = 0.2  # The share of negative numbers.

_ISO = re.compile(r"\d{4}(-\d\d?(-\d\d?([ T]\d\d?:\d\d(:\d\d(\.\d+)?)?)?)?)?|\d{8}")


def select_range(index: "pd.Index[pd.Timestamp]", span: Span) -> tuple[int, int]:
    """The positions of the first bar in the range, and of the one after its last.

    A year, month or day counts whole, at either end.
    """
    start, end = span.start, span.end
    first = 0 if start is None else int(index.searchsorted(_period("--start", start)[0], "left"))
    stop = len(index) if end is None else int(index.searchsorted(_period("--end", end)[1], "right"))
    if first >= stop:
        limits = {"--start": start, "--end": end}
        asked = " ".join(f"{flag} {when}" for flag, when in limits.items() if when is not None)
        raise BacktestError(
            f"No bars are left by {asked}. The data runs from {format_time(index[0])} to "
            f"{format_time(index[-1])}; choose a range inside that."
        )
    return first, stop


def after_the_warm_up(times: "pd.Index[pd.Timestamp]", span: Span) -> tuple[int, int]:
    """Return the positions of the first decision bar, and of the bar after the last."""
    first, stop = select_range(times, span)
    return min(WARM_UP_BARS, stop // 5) if span.start is None else first, stop


def choose_window(data: PriceData, span: Span) -> tuple[int, int]:
    """Return the bars `after_the_warm_up`, once it is checked that they can be traded."""
    times = data.times
    first, stop = after_the_warm_up(times, span)
    if stop - first < 2:
        raise NotEnoughBarsError(
            f"A backtest needs at least 2 bars, one to decide on and one to trade on, and there is "
            f"only {format_time(times[first])}. Use more data, or widen --start and --end."
        )
    if data.lowest_price > 0:
        return first, stop
    opens = data.column("open")[first:stop]
    closes = data.column("close")[first:stop]
    negative = first + np.flatnonzero((opens < 0) | (closes < 0))
    if len(negative):
        earliest, latest = (format_time(times[negative[i]]) for i in (0, -1))
        advice = f"Use --end before {earliest}, or --start after {latest}."
        if len(negative) > _AS_RETURNS_DO * len(closes):
            advice += " If the numbers are returns, give --returns percent or --returns fraction."
        raise BacktestError(
            f"The price is negative on {earliest}, and a weight has no meaning across that. "
            + advice
        )
    return first, stop


def _period(flag: str, when: When) -> tuple[np.datetime64, np.datetime64]:
    if isinstance(when, datetime.datetime):
        text = format_time(pd.Timestamp(when).tz_localize(None))
    else:
        text = str(when).strip()
    try:
        if not _ISO.fullmatch(text):
            raise ValueError(text)
        exact = ":" in text
        period = pd.Period(text, "us" if exact else None)
        first, after = (edge.to_timestamp() for edge in (period, period + 1))
    except ValueError:
        raise BacktestError(
            f"{flag} {text!r} is not a date. Write it as 2020, 2020-03, 2020-03-31 or "
            "2020-03-31T15:30."
        ) from None
    last = after - pd.Timedelta(1, "us")
    # The limits of nanosecond times lie beyond any price.
    low, high = pd.Timestamp("1678"), pd.Timestamp("2262")
    earliest, latest = (min(max(edge, low), high).as_unit("ns") for edge in (first, last))
    return earliest.to_datetime64(), latest.to_datetime64()
