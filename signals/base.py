"""The indicator base that gives a model each finished bar once, in every mode of Backtrader."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from driftrader.signals._backtrader import bt
from driftrader.signals.batch import SignalModel, run_model
from driftrader.signals.feed_clock import stamps_of
from driftrader.signals.history import History
from driftrader.signals.known_value import KnownValue


class NotEnoughBarsError(ValueError):
    """There are fewer bars than the warm-up takes.

    >>> from driftrader.signals import RegimeSignal
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(5, 0, 0.01)])))
    >>> cerebro.addindicator(RegimeSignal, detector="sma")
    >>> try:
    ...     cerebro.run()
    ... except NotEnoughBarsError as error:
    ...     print(error.needed)
    200
    """

    needed = 0


def require_bars(who: str, needed: int, available: int, unit: str = "bars") -> None:
    if available < needed:
        error = NotEnoughBarsError(
            f"{who} needs at least {needed:,} {unit}, and there are {available:,}. "
            "Use more data or a shorter window."
        )
        error.needed = needed
        raise error


def source_feed(source: Any) -> Any:
    """The data feed whose bars drive `source`, which is a feed, a line or an indicator."""
    while not isinstance(source, bt.AbstractDataBase):
        if isinstance(source, bt.LineSeriesStub):
            source = source.lines[0]
        else:
            clock = getattr(source, "_clock", None)
            source = source._owner if clock is None else clock
    return source


def name_of_line(line: Any) -> str | None:
    """Its name in its feed or indicator, if it has one."""
    lines: Any = getattr(line._owner, "lines", ())
    named = zip(lines.getlinealiases(), lines, strict=False) if hasattr(lines, "lines") else ()
    return next((name for name, one in named if one is line), None)


class _WarmUpCheck(bt.Analyzer):  # type: ignore[misc]
    """Indicators are not told when a run ends. Analyzers are."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check

    def stop(self) -> None:
        try:
            self._check()
        except NotEnoughBarsError as error:
            warnings.warn(str(error), stacklevel=1)


class ModelIndicator(bt.Indicator):  # type: ignore[misc]
    """An indicator whose `next` and `once` both cover every bar, those of the warm-up too."""

    def warn_of_ring_buffers(self) -> None:
        """With them, Backtrader cannot take back the bar of a feed that has run ahead."""
        cerebro = bt.metabase.findowner(self, bt.Strategy).env
        stamps = [
            stamps_of(feed)
            for feed in cerebro.datas
            if int(cerebro.p.exactbars) > 0 and not feed._clone
        ]
        if len(stamps) > 1 and not all(
            len(one) and np.array_equal(one, stamps[0]) for one in stamps
        ):
            warnings.warn(
                "With exactbars=1, Backtrader gives wrong bars to a feed whose calendar is not "
                "that of the others, and its signals are then wrong. Use exactbars=-1.",
                stacklevel=1,
            )

    def check_at_the_end(self, check: Callable[[], None]) -> None:
        """Warn when the run ends, if `check` then raises `NotEnoughBarsError`."""
        bt.metabase.findowner(self, bt.Strategy)._addanalyzer_slave(_WarmUpCheck, check)

    def prenext(self) -> None:
        self.next()

    def oncestart(self, start: int, end: int) -> None:
        """Nothing: `once` covers the warm-up too."""

    def advance(self, size: int = 1) -> None:
        # Backtrader's own check stalls here when the reader is an indicator with only next(),
        # which would then see our final value on every bar. Strategies check before they call.
        self.lines.advance(size)


class OnlineSignal(ModelIndicator):
    """An indicator whose lines come from a model that learns bar by bar.

    A subclass declares `lines`, and passes its model to this constructor. The model stays
    private: in Backtrader's default mode it has seen the whole file before the strategy's first
    bar, and only the lines are point-in-time. It learns any `history` first, and after its own
    inputs it is given those of the `features`, which are lines by their names.

    Under replay a bar is known to be finished only when the next one begins, so the lines of the
    bar that is forming hold the values of the bar before it.

    >>> from driftrader.signals import RegimeModel
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class Trend(OnlineSignal):
    ...     lines = RegimeModel().lines
    ...     def __init__(self):
    ...         super().__init__(RegimeModel(detector="never"))
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(60, 0.01, 0.002)])))
    >>> cerebro.addindicator(Trend)
    >>> cerebro.run()[0].getindicators()[0].regime[0]
    1.0
    """

    def __init__(
        self, model: SignalModel, history: Any = None, features: Mapping[str, Any] | None = None
    ) -> None:
        self.warn_of_ring_buffers()
        self._model = model
        self._feed = source_feed(self.data)
        is_feed = self.data is self._feed
        # A single line or an indicator stands in for all the prices that the model takes.
        self._columns = [self._feed.lines.datetime] + [
            getattr(self.data.lines, name) if is_feed else self.data.lines[0]
            for name in model.inputs
        ]
        self._columns += map(self._on_our_bars, (features or {}).values())
        # A model may leave out some of the lines.
        is_by_name = set(model.lines) <= set(self.lines.getlinealiases())
        self._filled = [
            getattr(self.lines, name) if is_by_name else line
            for name, line in zip(model.lines, self.lines, strict=False)
        ]
        self._first_bar = self._minperiod  # An indicator given as input has a warm-up of its own.
        self._bars_seen = 0
        self._forming: list[float] | None = None
        self._values: tuple[float, ...] = (math.nan,) * len(model.lines)
        self._history, learned = None, 0
        if history is not None:
            own = name_of_line(self.data.lines[0]) or "close"
            names = model.inputs if is_feed else [own] * len(model.inputs)
            self._history = History(history, [*names, *(features or {})], self._feed)
            learned = self._history.count_before(self._first_stamp())
        self.addminperiod(max(1, model.warm_up + bool(self._feed.replaying) - learned))
        self._needed = self.lines[0]._minperiod
        if self._feed.buflen():
            require_bars(type(self).__name__, self._needed, self._feed.buflen())
        else:  # Without preloading, nobody knows how many bars there are until they end.
            self.check_at_the_end(self._require_bars_seen)

    @property
    def settings(self) -> dict[str, Any]:
        """Every parameter in force, the detector's or classifier's included."""
        return self._model.settings

    def _plotlabel(self) -> list[str]:
        return [self._model.name]

    def _require_bars_seen(self) -> None:
        require_bars(type(self).__name__, self._needed, len(self._feed))

    def _on_our_bars(self, line: Any) -> Any:
        feed = source_feed(line)
        return line if feed is self._feed else KnownValue(line, feed, self._feed, lapses=True)

    def _first_stamp(self) -> float | None:
        """That of the first bar which the model will get, if it can be known before the run."""
        if self._feed.buflen() >= self._first_bar:
            return float(self._feed.lines.datetime.array[self._first_bar - 1])
        stamps = stamps_of(self._feed)
        stamps = stamps[stamps >= self._feed.fromdate]
        return float(stamps[self._first_bar - 1]) if len(stamps) >= self._first_bar else None

    def _learn_history(self, first_bar: Sequence[float]) -> None:
        if self._history is not None:
            is_forming = self._feed.replaying
            earlier = self._history.before(first_bar[0], () if is_forming else first_bar[1:])
            if earlier[0]:
                self._values = tuple(line[-1] for line in run_model(self._model, *earlier))
            self._history = None

    def next(self) -> None:
        # With exactbars, a line hands back whatever type its feed gave it.
        bar = [float(one() if isinstance(one, KnownValue) else one[0]) for one in self._columns]
        if (bars := len(self)) < self._first_bar:
            return
        # Backtrader also calls with no new bar: for another feed's bars, and for replayed ticks.
        if bars > self._bars_seen:
            self._learn_history(bar)
            self._bars_seen = bars
            finished = self._forming if self._feed.replaying else bar
            if finished is not None:
                self._values = self._model.update(*finished)
        self._forming = bar
        for line, value in zip(self._filled, self._values, strict=False):
            line[0] = float(value)

    def once(self, start: int, end: int) -> None:
        require_bars(type(self).__name__, self._needed, end)
        bars = slice(self._first_bar - 1, end)
        columns = [
            one.at_once(bars).tolist() if isinstance(one, KnownValue) else one.array[bars]
            for one in self._columns
        ]
        self._learn_history([one[0] for one in columns])
        for line, values in zip(self._filled, run_model(self._model, *columns), strict=False):
            line.array[bars] = values
