"""The monthly choice among factors, as a Backtrader indicator."""

import datetime
import math
import sys
import warnings
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals.base import ModelIndicator, NotEnoughBarsError, require_bars, source_feed
from driftrader.signals.factors.months import MonthMatcher
from driftrader.signals.factors.registry import (
    DEFAULT_METHOD,
    make_method,
    method_name,
    method_parameters,
)
from driftrader.signals.history import History

_LONGEST_MONTH = datetime.timedelta(days=31)


class FactorSignal(ModelIndicator):
    """Picks one of several feeds, forward or contrary, once a month.

    Each input is a price: of a fund, or of a factor's compounded returns. With none named, they are
    all the strategy's feeds. They are matched by date, and the first is the clock, so it should
    cover the whole run. A feed is passed over while it has too few months.

    Monthly bars decide on their own close. Shorter bars decide on the first bar of the next month,
    since only that shows the month to be over.

    Lines:
        direction: 1 for forward, -1 for contrary, 0 until the method is ready.
        factor: The position of the picked input, from 0. NaN for none, or for all in equal parts.
        evaluator: 0 for the stable one, 1 for the reactive one. NaN for a method that has none.
        forecast: The position of the one that was followed, in `forecast_names`.
        month: The last finished month, as 202403. 0 before the first.

    Params:
        method: A name from `driftrader list`, or a `FactorMethod`. An instance is cloned.
        history: A list with that of each input, as for `RegimeSignal`, or a frame with a column of
            closes for each. All are cut at the first feed's first bar.

    Any other keyword goes to the method: `FactorSignal(method="pem", long_only=True)`.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> for drift in (0.001, -0.03):
    ...     bars = random_walk([(48, drift, 0.002)], freq="ME")
    ...     _ = cerebro.adddata(PriceFeed(dataname=bars))
    >>> cerebro.addindicator(FactorSignal, method="pem")
    >>> (signal,) = cerebro.run()[0].getindicators()
    >>> signal.factor[0], signal.direction[0]  # Short the second feed.
    (1.0, -1.0)
    """

    lines: Any = ("direction", "factor", "evaluator", "forecast", "month")
    params = {"method": DEFAULT_METHOD}
    plotlines = {name: {"_plotskip": True} for name in ("evaluator", "forecast", "month")}
    _mindatas = sys.maxsize  # How many of its owner's feeds Backtrader gives it by default.

    def __init__(self, *extra: Any, history: Any = None, **parameters: Any) -> None:
        if extra:  # Backtrader has already taken the inputs.
            raise TypeError("Give FactorSignal its feeds one by one, and name its parameters.")
        self.warn_of_ring_buffers()
        self._method = make_method(self.p.method, parameters)
        self.forecast_names = tuple(self._method.forecast_names)
        self.settings = {"method": method_name(self._method), **method_parameters(self._method)}
        self._feeds = [source_feed(source) for source in self.datas]
        self._closes = [
            source.lines.close if source is feed else source.lines[0]
            for source, feed in zip(self.datas, self._feeds, strict=True)
        ]
        self._matcher = MonthMatcher(len(self.datas))
        self._month = self._months_learned = 0
        self._decided_at = -math.inf
        self._warned = False
        self._values: tuple[float, ...] = ()
        self._histories = [] if history is None else self._one_for_each(history)
        self.check_at_the_end(self._require_months)

    def _one_for_each(self, history: Any) -> list[History]:
        if hasattr(history, "columns"):
            history = [history[name] for name in history.columns]
        if not isinstance(history, list | tuple) or len(history) != len(self._feeds):
            raise ParameterError(
                f"history must be a list of {len(self._feeds)} frames or files, one for each "
                "input, or a frame with a column for each."
            )
        return [History(one, ["close"], own) for one, own in zip(history, self._feeds, strict=True)]

    def _learn_history(self, first: float) -> None:
        if self._histories:
            times, closes = zip(*(one.before(first) for one in self._histories), strict=True)
            self._histories = []
            for position, row in enumerate(self._walk(times, closes, len(times[0]))[1]):
                for time, close in zip(times[position][row:], closes[position][row:], strict=True):
                    self._add(position, time, close)

    def next(self) -> None:
        self._learn_history(self._feeds[0].datetime[0])
        for position, feed in enumerate(self._feeds):
            if len(feed) and len(self.datas[position]):
                self._add(position, feed.datetime[0], self._closes[position][0])
        # Backtrader also calls for the other feeds' bars, which must not rewrite ours.
        if (now := self._feeds[0].datetime[0]) > self._decided_at:
            self._decided_at = now
            self._values = self._decide(now)
        for line, value in zip(self.lines, self._values, strict=False):
            line[0] = value

    def once(self, start: int, end: int) -> None:
        times = [feed.lines.datetime.array[: feed.buflen()] for feed in self._feeds]
        self._learn_history(times[0][0])
        results, _ = self._walk(times, [one.array for one in self._closes], end)
        for position, own in enumerate(times):  # So that a clock that ends early is noticed.
            self._add(position, own[-1], self._closes[position].array[len(own) - 1])
        for line, values in zip(self.lines, zip(*results, strict=True), strict=False):
            line.array[:end] = array("d", values)

    def _walk(
        self, times: Sequence[Sequence[float]], closes: Sequence[Sequence[float]], end: int
    ) -> tuple[list[tuple[float, ...]], list[int]]:
        """The lines on so many of the clock's bars, and how many of each series' that took."""
        # In step mode, a feed's bars before the clock's first are not seen either.
        rows = [max(0, bisect_right(own, times[0][0]) - 1) if end else 0 for own in times]
        results = []
        for now in times[0][:end]:
            for position, own in enumerate(times):
                while (row := rows[position]) < len(own) and own[row] <= now:
                    self._add(position, own[row], closes[position][row])
                    rows[position] += 1
            results.append(self._decide(now))
        return results, rows

    def _add(self, position: int, time: float, close: float) -> None:
        self._matcher.series[position].add(self._feeds[position].num2date(time), close)

    def _decide(self, now: float) -> tuple[float, ...]:
        method = self._method
        for month, returns in self._matcher.finished_months([f.num2date(now) for f in self._feeds]):
            self._month = month
            self._months_learned += not all(map(math.isnan, returns))
            method.update(returns)
        clock, *others = self._matcher.series
        if not self._warned and any(other.is_out_of_step_with(clock) for other in others):
            self._warned = True
            warnings.warn(
                f"FactorSignal's monthly bars do not all end on {self._feeds[0].num2date(now)}. "
                "In such a month the pick comes a month late, or an order misses its bar. Give it "
                "the daily feeds, or stamp every month's bars with one date.",
                stacklevel=1,
            )
        factor, sign = method.pick or (None, 0)
        values = sign, factor, method.evaluator, method.forecast, self._month
        return tuple(math.nan if value is None else float(value) for value in values)

    def _require_months(self) -> None:
        clock = self._matcher.series[0].latest
        ends = [series.latest for series in self._matcher.series if series.latest]
        if clock and max(ends) > clock + _LONGEST_MONTH:
            raise NotEnoughBarsError(
                f"FactorSignal's clock ended on {clock.date()}, so no pick was "
                "made after that. The clock is the first feed: give one that covers the whole run."
            )
        require_bars("FactorSignal", self._method.warm_up, self._months_learned, "monthly returns")

    def _plotlabel(self) -> list[str]:
        return [self.settings["method"]]
