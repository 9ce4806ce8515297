"""Earlier bars, which a signal's model learns before those of its feed."""

import math
import warnings
from collections.abc import Container, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals._backtrader import bt
from driftrader.signals.feed_clock import FeedClock
from driftrader.signals.periods import (
    ROUNDING,
    certain_ends,
    day_numbers,
    judge_period,
    longest_pause,
)

_OTHER_PRICE, _OTHER_SIZE = 1e-4, 1.5
_OF_A_RANGE = ("high", "low")


def take_history(parameters: dict[str, Any], of_the_model: Container[str]) -> Any:
    """Out of a signal's keywords. A number is for a model with a `history`, such as "icm"."""
    if "history" in of_the_model and isinstance(parameters.get("history"), Number):
        return None
    return parameters.pop("history", None)


class History:
    """
    Args:
        given: A frame or a Series on times, which is taken as it is, or a price file.
        columns: The names of those that the model takes. Case is ignored.
    """

    def __init__(self, given: Any, columns: Sequence[str], feed: Any) -> None:
        self._clock, self._names = FeedClock(feed), columns
        self._file = None if _is_on_times(given) else given
        frame, offsets = _as_it_is(given, columns) if self._file is None else _read(given)
        self._columns, self._times = _columns_of(frame, columns), day_numbers(frame.index)
        self._period = judge_period(self._times)
        self._is_in_utc = self._period.is_intraday and offsets is not None and _keeps_utc(feed)
        if self._is_in_utc:
            self._times = self._times - offsets
        self._require_same_size(feed)

    def count_before(self, stamp: float | None) -> int:
        """`stamp` is that of the feed's first bar, or None if that is not known yet."""
        if stamp is None:
            return len(self._times)
        (end,) = certain_ends(np.array([self._time_of(stamp)]), self._period)
        return int(np.searchsorted(certain_ends(self._times, self._period), end - ROUNDING))

    def before(self, stamp: float, first: Sequence[float] = ()) -> list[list[float]]:
        """The times, as the feed would have stamped them, and the columns. `first` has the values
        of the feed's first bar."""
        count, time = self.count_before(stamp), self._time_of(stamp)
        if not count:
            _warn("history has no bar before the feed's first.")
        elif time - self._times[count - 1] > longest_pause(self._period):
            last = bt.num2date(self._times[count - 1]).date()
            _warn(f"history ends on {last}, long before the feed begins, so bars are missing.")
        if count < len(self._times) and abs(self._times[count] - time) < self._period.days:
            self._require_same_prices(count, dict(zip(self._names, first, strict=False)))
        times = self._times[:count] + (stamp - time)
        return [times.tolist(), *(one[:count].tolist() for one in self._columns)]

    def _time_of(self, stamp: float) -> float:
        return stamp if self._is_in_utc else self._clock.time_of(stamp)

    def _require_same_size(self, feed: Any) -> None:
        """A feed counts as daily unless it is told otherwise, so that says nothing."""
        is_known = len(self._clock.times) > 1 or feed._timeframe != bt.TimeFrame.Days
        own, other = self._period.days, self._clock.period.days
        is_unlike = max(own, other) > _OTHER_SIZE * min(own, other)
        if is_unlike and (is_known or feed.resampling) and other and len(self._times) > 2:
            raise ParameterError("history must have bars of the feed's size, and these are not.")

    def _require_same_prices(self, row: int, first: Mapping[str, float]) -> None:
        """A file is read with its adjusted close, which the feed may not have used."""
        if "close" not in first:
            return

        def agrees(columns: list[Floats]) -> bool:
            own = columns[self._names.index("close")][row]
            return math.isclose(own, first["close"], rel_tol=_OTHER_PRICE)

        if agrees(self._columns):
            return
        if self._file is not None and not hasattr(self._file, "read"):
            raw = _columns_of(_read(self._file, adjust=False)[0], self._names)
            if len(raw[0]) == len(self._times) and agrees(raw):
                self._columns = raw
                return
        _warn("history has another close than the feed on the feed's first bar.")


def _warn(text: str) -> None:
    warnings.warn(f"{text} The lines will not be those of the whole series.", stacklevel=1)


def _is_on_times(given: Any) -> bool:
    return hasattr(getattr(given, "index", None), "to_pydatetime") and (
        getattr(given, "columns", given.index).nlevels == 1
    )


def _as_it_is(given: Any, names: Sequence[str]) -> tuple[Any, Any]:
    """On its own clock, and how many days that is ahead of UTC if it has a zone."""
    frame = given.sort_index()
    if frame.ndim == 1:
        frame = frame.to_frame(names[-1] if len(set(names)) == 1 else "close")
    if frame.index.tz is None:
        return frame, None
    own = frame.tz_localize(None)
    return own, day_numbers(own.index) - day_numbers(frame.index.tz_convert(None))


def _read(source: Any, adjust: bool = True) -> tuple[Any, Any]:
    # The reader loads pandas, which a Cerebro without a file does not need.
    from driftrader.data_feeds.prices import PriceData, read_prices

    if isinstance(source, int | float | list | tuple | Mapping):
        raise ParameterError(f"history must be a frame of bars or a price file, not {source!r}.")
    data = source if isinstance(source, PriceData) else read_prices(source, adjust=adjust)
    frame = data.bars.join(data.extras)
    if not data.findings.offsets:
        return frame, None
    changes, offsets = np.array(data.findings.offsets).T
    rows = np.searchsorted(changes, frame.index.to_numpy().view(np.int64), "right") - 1
    return frame, offsets[np.maximum(rows, 0)] / 86_400e9


def _columns_of(frame: Any, names: Sequence[str]) -> list[Floats]:
    known = {str(name).casefold(): name for name in reversed(frame.columns)}
    found = []
    for name in names:
        key = "close" if name in _OF_A_RANGE and name not in known else name.casefold()
        if key not in known:
            raise ParameterError(
                f"history has no column {name!r}, which the signal reads. It has "
                f"{', '.join(map(str, frame.columns))}."
            )
        found.append(frame[known[key]].to_numpy(float, na_value=np.nan))
    return found


def _keeps_utc(feed: Any) -> bool:
    """Backtrader does, unless it is handed times that have no zone."""
    index = getattr(feed.p.dataname, "index", None)
    is_a_frame = hasattr(index, "to_pydatetime")
    return FeedClock(feed).has_zone or not (is_a_frame or isinstance(feed.p.dataname, str))
