"""Regimes from elsewhere: given labels as an indicator, and a line that is read on another feed."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals import periods
from driftrader.signals.base import OnlineSignal, source_feed

__all__ = [
    "REGIME_NAMES",
    "UNLABELLED",
    "KnownValue",
    "LabelSignal",
    "are_months",
    "coded",
    "label_names",
]

UNLABELLED = 2  # Before a detector is ready, under a strategy that did not wait for it.
_BY_NUMBER = {str(code): name for code, name in REGIME_NAMES.items()}


def label_names(labels: Iterable[str]) -> dict[int, str]:
    """The number that stands for each label in a line. Bull, flat and bear keep theirs."""
    found = set(labels)
    usual = {code: name for code, name in REGIME_NAMES.items() if name in found}
    others = sorted(
        found - set(usual.values()), key=lambda name: (len(name) * name.isdigit(), name)
    )
    return usual | dict(enumerate(others, UNLABELLED + 1)) if others else dict(REGIME_NAMES)


def coded(labels: Any) -> tuple[Floats, Floats, dict[int, str]]:
    """The times, the numbers and their names, of what `read_labels` gives or of a Series."""
    series = getattr(labels, "labels", labels)
    if not hasattr(getattr(series, "index", None), "to_pydatetime") or not series.count():
        raise ParameterError("labels must come from read_labels, or be a Series on times.")
    series = series.dropna().sort_index()
    series = series.astype("category")  # Categories that it has already, used or not, are kept.
    positions, values = series.cat.codes.to_numpy(), series.cat.categories
    texts = [f"{one:g}" if isinstance(one, float) else str(one) for one in values]
    usual = {name: name for name in REGIME_NAMES.values()}
    usual |= _BY_NUMBER if series.name == "regime" else {}
    texts = [usual.get(text.lower(), text) for text in texts]
    names = label_names(texts)
    codes = np.array([next(code for code in names if names[code] == text) for text in texts], float)
    counts = series.index.tz_localize(None).as_unit("ns").asi8
    days, rest = np.divmod(counts, 86_400 * 10**9)
    return (days + periods.DAY_OF_1970) + rest / (86_400 * 10**9), codes[positions], names


def are_months(labels: Any) -> bool:
    """Whether the reader found them dated as 2020-03 is."""
    return (
        hasattr(labels, "findings") and labels.findings.form.get("date_format") == "year and month"
    )


class _LabelModel:
    name, inputs, warm_up = "labels", (), 1
    lines = ("regime", "drift", "warning", "age")

    def __init__(self, labels: Any, feed: Any) -> None:
        self._times, self._codes, self.names = coded(labels)
        self._feed, self._clock = feed, periods.period_of(feed)
        self._period = periods.period_of_labels(
            self._times, periods.stamps_of(feed), are_months(labels)
        )
        self._ends = periods.certain_ends(self._times, self._period)
        self._regime, self._age = math.nan, -1
        self.settings = {"detector": self.name}

    def update(self, time: float) -> tuple[float, ...]:
        now = periods.local_time(self._feed, time)
        row = periods.rows_by(self._times, self._ends, now, self._period, self._clock)
        if row < 0:
            return (math.nan,) * len(self.lines)
        changed = self._age >= 0 and self._codes[row] != self._regime
        self._regime, self._age = float(self._codes[row]), 0 if changed else self._age + 1
        return self._regime, changed, False, self._age


class LabelSignal(OnlineSignal):
    """Your own regimes, on the bars of a feed. A label counts once its own bar has certainly ended.

    Its lines are those of `RegimeSignal`, and are NaN before the first label. `names` says which
    label each value of `regime` stands for.

    Params:
        labels: What `read_labels` returns, or a Series of labels on their times.

    >>> import backtrader as bt, pandas as pd
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class Mine(bt.Strategy):
    ...     def __init__(self):
    ...         labels = pd.Series(["calm", "wild"], pd.to_datetime(["2000-01-03", "2000-01-05"]))
    ...         self.mood = LabelSignal(labels=labels)
    ...     def next(self):
    ...         print(self.data.datetime.date(), self.mood.names[self.mood.regime[0]])
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(3, 0, 0.01)])))
    >>> _ = cerebro.addstrategy(Mine), cerebro.run()
    2000-01-03 calm
    2000-01-04 calm
    2000-01-05 wild
    """

    lines: Any = _LabelModel.lines
    params = {"labels": None}
    plotlines: Any = {"age": {"_plotskip": True}}

    def __init__(self, *extra: Any, **unknown: Any) -> None:
        if extra or unknown:  # Backtrader has already taken the input, and `labels`.
            raise TypeError("LabelSignal takes a feed and labels=..., and nothing else.")
        model = _LabelModel(self.p.labels, source_feed(self.data))
        self.names = model.names
        super().__init__(model)


class KnownValue:
    """A line of one feed, as it may be used on the bars of `clock`. Call it on every bar."""

    def __init__(self, line: Any, feed: Any, clock: Any) -> None:
        self._line, self._feed, self._clock = line, feed, clock
        self._periods = periods.period_of(feed), periods.period_of(clock)
        self._waiting: deque[tuple[Floats, float]] = deque()
        self._bars, self._value = 0, math.nan

    def __call__(self) -> float:
        feed, clock = self._feed, self._clock
        if len(feed) > self._bars:
            self._bars = len(feed)
            stamp = np.array([periods.local_time(feed, feed.datetime[0])])
            self._waiting.append((stamp, self._line[0]))
        while self._waiting and len(clock):
            now = np.array([periods.local_time(clock, clock.datetime[0])])
            (own, other), stamp = self._periods, self._waiting[0][0]
            # A resampled bar is handed over only once it is complete.
            if not feed.resampling and periods.known_rows(stamp, own, now, other)[0] < 0:
                break
            self._value = self._waiting.popleft()[1]
        return self._value
