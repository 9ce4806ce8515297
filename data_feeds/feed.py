"""A fast Backtrader feed over clean bars."""

import math
from array import array
from collections.abc import Container, Sequence
from typing import Any, cast

import numpy as np

from driftrader.data_feeds._backtrader import bt
from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.frequency import bar_size
from driftrader.data_feeds.prices import PriceData, logger, read_prices
from driftrader.data_feeds.reading.values.currencies import meanings_of
from driftrader.data_feeds.times import day_numbers, format_time

_TIMEFRAMES = {
    "microsecond": (bt.TimeFrame.MicroSeconds, 1),
    "second": (bt.TimeFrame.Seconds, 1),
    "minute": (bt.TimeFrame.Minutes, 1),
    "hour": (bt.TimeFrame.Minutes, 60),
    "day": (bt.TimeFrame.Days, 1),
    "week": (bt.TimeFrame.Weeks, 1),
    "month": (bt.TimeFrame.Months, 1),
    "year": (bt.TimeFrame.Years, 1),
}


def timeframe_of(data: PriceData) -> dict[str, int]:
    count, unit = bar_size(data.bars.index)
    timeframe, multiple = _TIMEFRAMES[unit]
    return {"timeframe": timeframe, "compression": count * multiple}


class PriceFeed(bt.feed.DataBase):  # type: ignore[misc]
    """A feed over the frame that `load_prices` returns, or over anything that it can read.

    The timeframe and compression come from the bars unless they are given. Times stay local:
    beside a feed from another zone, give each its `tzinput`.

    Params:
        stamped_at_end: Set it if each bar's stamp is its end, and it stands beside shorter bars.

    >>> from driftrader.data_feeds import random_walk
    >>> feed = PriceFeed(dataname=random_walk([(9, 0, 0.01)], freq="5min"))
    >>> bt.TimeFrame.getname(feed.p.timeframe, 5), feed.p.compression
    ('Minutes', 5)
    """

    params = {"timeframe": None, "compression": None, "stamped_at_end": False}
    starts_late = False
    # What strategies ask of how its source was read.
    utc_offsets: Sequence[tuple[int, int]] = ()
    stated_currency: tuple[str | None, frozenset[str]] | None = None
    times_without_open: Container[float] | None = None

    def __init__(self, dataname: Any = None, **unknown: Any) -> None:
        # Backtrader has already taken the keywords that it knows, `dataname` among them.
        if unknown:
            raise TypeError(f"PriceFeed takes no {', '.join(unknown)}. Does it go to load_prices?")
        data = self.p.dataname if dataname is None else dataname
        if not isinstance(data, PriceData):
            data = read_prices(data)
            for note in data.findings.repair_notes:
                logger.warning("%s: %s", data.source, note)
        bars = data.bars
        times = day_numbers(bars.index)
        if len(tied := np.flatnonzero(np.diff(times) <= 0)):
            raise DataError(
                f"{data.source}: the bars at {format_time(bars.index[tied[0]])} are closer than "
                "Backtrader's clock can tell apart, about 10 microseconds. Resample them."
            )
        self._columns = {name: array("d", bars[name].to_numpy().tobytes()) for name in bars.columns}
        self._columns["datetime"] = self.stamps = array("d", times.tobytes())
        self.utc_offsets, self._missing_opens = data.findings.offsets, data.findings.missing_opens
        self.stated_currency = data.currency, meanings_of(data.currency)
        for name in set(self.getlinealiases()) & set(data.extras) - set(self._columns):
            column = data.extras[name].reindex(bars.index).to_numpy(np.float64)
            self._columns[name] = array("d", column.tobytes())

        if self.p.timeframe is None:
            judged = timeframe_of(data)
            self.p.timeframe = judged["timeframe"]
            self.p.compression = self.p.compression or judged["compression"]
        self.p.compression = self.p.compression or 1

    @classmethod
    def with_extras(cls, data: PriceData, **params: Any) -> "PriceFeed":
        """A feed on which each of the file's other numeric columns is a line."""
        taken = {*dir(cls), *dir(cls.lines)}
        names, metaclass = tuple(n for n in data.extras if n not in taken), cast(Any, type(cls))
        kind = metaclass(cls.__name__, (cls,), {"lines": names, "__module__": __name__})
        feed: PriceFeed = (kind if names else cls)(dataname=data, **params)
        return feed

    def opens_and_closes(self) -> tuple[Any, Any, Any, list[int]]:
        """All its times, opens and closes, and the rows whose source had no open."""
        times, opens, closes = (np.asarray(self._columns[n]) for n in ("datetime", "open", "close"))
        return times, opens, closes, self._missing_opens

    def start(self) -> None:
        super().start()
        self._next_row = 0
        self._buffers = list(self.lines)

    def _load(self) -> bool:
        row = self._next_row
        if row == len(self._columns["datetime"]):
            return False
        for name, column in self._columns.items():
            getattr(self.lines, name)[0] = column[row]
        self._next_row += 1
        return True

    def preload(self) -> None:
        """Fill whole lines at once, unless something has to see each bar as it loads."""
        if self._filters or self._tzinput or self.lines.datetime.extension:
            super().preload()
            return
        times = self._columns["datetime"]
        first = int(np.searchsorted(times, self.fromdate, "left"))
        stop = max(first, int(np.searchsorted(times, self.todate, "right")))
        for name in self.getlinealiases():
            column = self._columns.get(name)
            blank = array("d", [np.nan]) * (stop - first)
            getattr(self.lines, name).array.extend(blank if column is None else column[first:stop])
        if self.starts_late:  # Until then, line[0] wraps round. It must not find the last bar.
            for line in self.lines:
                if line is not self.lines.datetime and len(line.array):
                    line.extend(line.array[0], size=1)
        self._next_row = len(times)
        self.home()

    # Backtrader's general versions of the next three took a third of a backtest's time.

    def __len__(self) -> int:
        length: int = self.lines.lines[0].lencount
        return length

    def advance_peek(self) -> float:
        times = self._buffers[self.DateTime]
        has_more = times.lencount < len(times.array) - times.extension
        return float(times.array[times._idx + 1]) if has_more else math.inf

    def advance(self, size: int = 1, datamaster: Any = None, ticks: bool = True) -> None:
        close, low, high, open_, volume, interest, _, *added_by_subclass = self._buffers
        if size != 1 or datamaster is not None or close.useislice or added_by_subclass:
            super().advance(size, datamaster, ticks)
            return
        for line in self._buffers:
            line._idx += 1
            line.lencount += 1
        if not ticks:
            return
        row = close._idx
        if row >= len(close.array):
            self._tick_nullify()
            return
        self.tick_open, self.tick_high = open_.array[row], high.array[row]
        self.tick_low, self.tick_volume = low.array[row], volume.array[row]
        self.tick_close = self.tick_last = close.array[row]
        self.tick_openinterest = interest.array[row]
